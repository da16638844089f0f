"""A law that is written in Python, with a state y of any length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Law, Loss
from quincunx._types import Floats

#: (t, dt, impedance, flow, head, last head, last y) -> the loss, its slope, and the new y.
Tangent = Callable[[float, float, float, float, float, float, Floats], tuple[float, float, Floats]]


@dataclass
class Custom(Law):
    tangent: list[Tangent]
    y: list[Floats]

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        step = self.step
        head, slope, self._new_y = zip(
            *(
                tangent(step.t, step.dt, step.impedance[k], flow[k], drop[k], step.last_head[0, k], self.y[k])
                for k, tangent in enumerate(self.tangent)
            ),
            strict=True,
        )
        return Loss(np.array(head), np.array(slope))

    def commit(self, flow: Floats, head: Floats) -> dict[str, tuple[Floats, ...]]:
        return {"y": self._new_y}
