"""A valve that holds its set pressure until it is wide open: ``head = elevation + max(set_head, drag q^2)``."""

from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Law, Loss
from quincunx._types import Floats


@dataclass
class ReliefValve(Law):
    elevation: Floats
    set_head: Floats
    drag: Floats

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        drag = np.where(self.drag * flow * abs(flow) > self.set_head, self.drag, 0)
        return Loss(self.elevation + np.maximum(self.set_head, drag * flow * flow), 2 * drag * abs(flow), drag)
