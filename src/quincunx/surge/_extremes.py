"""The highest and lowest heads at every point of a network, and where the worst pressures are."""

from typing import Any

import numpy as np

from quincunx._types import Floats
from quincunx.surge._model import Model
from quincunx.waves._line import GRAVITY

HIGHEST, LOWEST = 0, 1
_TIE = 1e-4  # Pa


class Extremes:
    """`head`, `time` and `pressure` are indexed [HIGHEST or LOWEST, point]; the other arrays by point."""

    def __init__(self, model: Model, found: Floats) -> None:
        network, fluid = model.network, model.case.fluid
        self._model = model
        self.specific_weight = fluid.density * GRAVITY
        self.vapour_pressure = fluid.vapour_pressure - fluid.atmospheric_pressure  # gauge
        self.x = model.along_pipes(np.outer(network.length, [0, 1]))
        self.elevation = model.along_pipes(network.elevation[network.joins])
        self.initial = model.initial_state()[0]
        self.head, self.time = found[:2], found[2:]
        self.pressure = self.specific_weight * (self.head - self.elevation)

    def worst(self, which: int, start: int = 0, stop: int | None = None) -> int:
        """The point of highest or lowest pressure in a range. Of equals, the one that reached it first."""
        excess = self.pressure[which, start:stop] * (1 if which == HIGHEST else -1)
        return start + int(np.where(excess >= excess.max() - _TIE, self.time[which, start:stop], np.inf).argmin())

    def pipe_of(self, point: int) -> int:
        return int(np.searchsorted(self._model.first_point, point, side="right")) - 1

    def value(self, which: int, point: int) -> dict[str, Any]:
        return {name: float(getattr(self, name)[which, point]) for name in ("pressure", "head", "time")}

    def place(self, point: int) -> dict[str, Any]:
        """The pipe, the distance along it, and the node if there is one."""
        k = self.pipe_of(point)
        pipe, (start, end) = self._model.case.links[k], self._model.end_points[k]
        node = pipe.from_node if point == start else pipe.to_node if point == end else None
        return {"node": node, "pipe": pipe.id, "x": float(self.x[point])}

    def below_vapour_pressure(self) -> list[str]:
        """The pipes in which the pressure fell that low."""
        lowest = np.minimum.reduceat(self.pressure[LOWEST], self._model.first_point[:-1])
        return [self._model.case.links[k].id for k in np.flatnonzero(lowest < self.vapour_pressure).tolist()]
