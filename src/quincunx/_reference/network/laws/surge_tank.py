"""An open shaft: ``area d(level)/dt = q``. It spills over its top. A level below its bottom counts the air drawn in."""

from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Loss, Store
from quincunx._types import Floats


@dataclass
class SurgeTank(Store):
    area: Floats
    bottom: Floats
    top: Floats
    level: Floats

    def capacity(self) -> Floats:
        return self.area

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        level = self.level + self.taken(flow) / self.area
        stiffness = np.where((self.bottom <= level) & (level <= self.top), 1 / self.area, 0)
        return self.throttled(flow, np.clip(level, self.bottom, self.top), stiffness)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"level": np.minimum(self.level + self.taken(flow) / self.area, self.top)}
