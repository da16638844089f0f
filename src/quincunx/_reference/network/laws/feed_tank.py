"""An open tank behind a check valve: ``area d(level)/dt = -q``, and the branch runs from the ground to its node.

A level below its bottom counts the air drawn in.
"""

from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Loss, Store
from quincunx._types import Floats


@dataclass
class FeedTank(Store):
    area: Floats
    bottom: Floats
    level: Floats
    flow: Floats  # into the tank, as results give it

    def capacity(self) -> Floats:
        return self.area

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        level = self.level - self.taken(flow) / self.area
        return self.throttled(flow, -np.maximum(level, self.bottom), np.where(level >= self.bottom, 1 / self.area, 0))

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"level": self.level - self.taken(flow) / self.area, "flow": 0 - flow}
