"""A valve that holds its set pressure until it is wide open: ``head = elevation + max(set_head, drag q^2)``."""

from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Law, Loss, with_drag
from quincunx._reference.network.laws.regulator import Regulator
from quincunx._types import Floats


@dataclass
class ReliefValve(Law):
    elevation: Floats
    set_head: Floats
    drag: Floats

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        drag = np.where(self.drag * flow * abs(flow) > self.set_head, self.drag, 0)
        return Loss(self.elevation + np.maximum(self.set_head, drag * flow * flow), 2 * drag * abs(flow), drag)


@dataclass
class TimedReliefValve(Regulator):
    """Its area is in proportion to its travel. After a step that ends below `low_head`, it opens as fast as it can."""

    elevation: Floats
    set_head: Floats
    low_head: Floats
    open_drag: Floats

    def drag_at(self, travel: Floats) -> Floats:
        return self.open_drag / (travel * travel)

    def error(self, flow: Floats, head: Floats) -> tuple[Floats, Floats]:
        pressure = head[0] - self.elevation
        return self.set_head - pressure, 2 * abs(pressure)

    def reach(self) -> tuple[Floats, Floats]:
        least, most = super().reach()
        return np.where(self.step.last_head[0] - self.elevation < self.low_head, most, least), most

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        return with_drag(self.elevation, 0, self.drag, flow)
