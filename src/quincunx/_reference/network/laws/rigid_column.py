"""A pipe too short to carry waves: ``loss = inertance dq/dt + resistance q + drag q|q|``, by the backward Euler rule.

Its storage is at its two nodes, so the flows at its ends differ from q by what each half stores.
"""

from dataclasses import dataclass

from quincunx._reference.network.laws.law import Law, Loss, with_drag
from quincunx._types import Floats


@dataclass
class RigidColumn(Law):
    inertance: Floats
    resistance: Floats
    drag: Floats
    half_storage: Floats
    start_flow: Floats
    end_flow: Floats

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        head = self.inertance * (flow - self.step.last_flow) / self.step.dt + self.resistance * flow
        return with_drag(head, self.inertance / self.step.dt + self.resistance, self.drag, flow)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        stored = self.half_storage * (head - self.step.last_head) / self.step.dt
        return {"start_flow": flow + stored[0], "end_flow": flow - stored[1]}
