"""A valve in the line: ``loss = drag q|q|``. The drag is infinite when it is shut."""

from dataclasses import dataclass

from quincunx._kernel_data.circuit import SHUT_DRAG
from quincunx._reference.network.laws.law import Law, Loss, with_drag
from quincunx._types import Floats


@dataclass
class Valve(Law):
    drag: Floats

    def begin(self) -> None:
        self.step.shut = self.drag > SHUT_DRAG

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        return with_drag(0, 0, self.drag, flow)
