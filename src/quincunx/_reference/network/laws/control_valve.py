"""A valve that holds a head or a flow: ``loss = drag q|q|``, with ``drag = offset + conductance(travel) ** -2``."""

from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import FLOW_CONTROL, REDUCING, REGULATING
from quincunx._reference.network.laws.law import Loss, with_drag
from quincunx._reference.network.laws.regulator import Regulator
from quincunx._types import Floats


@dataclass
class ControlValve(Regulator):
    control: Floats
    setting: Floats
    curve: list[Floats]  # a row of travels from 0 to 1, over one of conductances from 0. It is linear between them
    offset: Floats
    imposed_drag: Floats  # by whoever has taken charge of it

    def drag_at(self, travel: Floats) -> Floats:
        conductance = np.array([np.interp(each, *curve) for each, curve in zip(travel, self.curve, strict=True)])
        drag = np.maximum(self.offset + 1 / (conductance * conductance), 0)
        return np.where(self.imposed_drag == REGULATING, drag, self.imposed_drag)

    def error(self, flow: Floats, head: Floats) -> tuple[Floats, Floats]:
        start, end = head
        impedance = self.step.impedance
        by_head = np.where(self.control == REDUCING, end - self.setting, self.setting - start)
        holds_flow = self.control == FLOW_CONTROL
        error = np.where(holds_flow, impedance * (flow - self.setting), by_head)
        return error, np.where(holds_flow, impedance * abs(flow), 2 * abs(start - end))

    def reach(self) -> tuple[Floats, Floats]:
        conductance = 1 / np.sqrt(np.maximum(self.imposed_drag - self.offset, 0))
        imposed = [np.interp(each, *curve[::-1]) for each, curve in zip(conductance, self.curve, strict=True)]
        least, most = np.where(self.imposed_drag == REGULATING, super().reach(), imposed)
        return least, most

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        return with_drag(0, 0, self.drag, flow)
