"""The highest and lowest heads at every point of a network, and where the worst pressures are."""

from typing import Any, NamedTuple

import numpy as np

from quincunx._driver.marching import Marcher
from quincunx._types import Flags, Floats
from quincunx.surge._model.grid import Points
from quincunx.surge._model.model import Model

HIGHEST, LOWEST = 0, 1
_TIE = 1e-4  # Pa


class Snapshot(NamedTuple):
    """A run at one moment."""

    t: float
    readings: Floats
    settings: Floats
    extremes: tuple[Floats, Floats, Floats]  # as the kernel gives them

    @classmethod
    def of(cls, marcher: Marcher) -> "Snapshot":
        kernel = marcher.kernel
        return cls(marcher.t, kernel.readings.copy(), kernel.settings.copy(), kernel.extremes())


def last_tenth(steps: int) -> int:
    """The step from which a run is watched for signs that it is too short."""
    return steps * 9 // 10


class Extremes:
    """Of the `points` of every pipe, a lumped one having its two ends, and after them of each of the case's nodes.

    `head`, `time` and `pressure` are indexed [HIGHEST or LOWEST, point]; the other arrays by point. `readings` has
    the extremes of the circuit's. `end` is the run as it ended, and `before_end` as its last tenth began.
    """

    def __init__(self, model: Model, end: Snapshot, before_end: Snapshot) -> None:
        on_lines, readings, cavities = end.extremes
        self.end, self.before_end = end, before_end
        network, grid, wiring, nodes = model.network, model.grid, model.wiring, len(model.case.nodes)
        self._model, self.readings, self.points = model, readings, Points(np.maximum(grid.cells, 1))
        self.first_node = size = len(self.points)

        def spread(at_nodes: Floats) -> Floats:
            return np.concatenate((self.points.along(at_nodes[wiring.pipe_nodes]), at_nodes[:nodes]))

        self.x = np.append(self.points.along(np.outer(network.length, [0, 1])), np.zeros(nodes))
        self.elevation, self.initial = spread(wiring.elevation), spread(wiring.head)

        found = np.empty((5, size + nodes))
        shift = np.repeat(self.points.first[grid.lines] - grid.points.first[:-1], grid.cells[grid.lines] + 1)
        from_lines = np.arange(len(grid.points)) + shift
        found[:4, from_lines], found[4] = on_lines, 0
        found[4, from_lines] = np.maximum(cavities.max(axis=0), np.roll(cavities[1], 1))
        at_nodes = np.concatenate((wiring.pipe_nodes.ravel(), np.arange(nodes)))
        ends = np.concatenate((self.points.ends.ravel(), size + np.arange(nodes)))
        found[:4, ends] = readings[:, at_nodes]
        found[4, ends] = np.maximum(found[4, ends], readings[HIGHEST, wiring.circuit.layout.cavity][at_nodes])
        self.head, self.time, self.cavity = found[:2], found[2:4], found[4]
        self.head_before_end = np.empty_like(self.head)
        self.head_before_end[:, from_lines] = before_end.extremes[0][:2]
        self.head_before_end[:, ends] = before_end.extremes[1][:2, at_nodes]
        #: The points that are part of the pipework: all but the reservoirs, apart from where pipes leave them.
        self.in_pipework = np.append(np.ones(size, bool), ~wiring.circuit.fixed[:nodes])
        self.pressure = network.specific_weight * (self.head - self.elevation)

    def worst(self, which: int, start: int = 0, stop: int | None = None) -> int:
        """The point of highest or lowest pressure in a range. Of equals, the one that reached it first."""
        excess = self.pressure[which, start:stop] * (1 if which == HIGHEST else -1)
        if stop is None:
            excess[~self.in_pipework[start:]] = -np.inf
        return start + int(np.where(excess >= excess.max() - _TIE, self.time[which, start:stop], np.inf).argmin())

    def pipe_of(self, point: int) -> int:
        return int(np.searchsorted(self.points.first, point, side="right")) - 1

    def value(self, which: int, point: int) -> dict[str, Any]:
        return {name: float(getattr(self, name)[which, point]) for name in ("pressure", "head", "time")}

    def place(self, point: int) -> dict[str, Any]:
        """The pipe and the distance along it, if there is one; and the node, if there is one."""
        nodes = self._model.case.nodes
        if point >= self.first_node:
            return {"node": nodes[point - self.first_node].id, "pipe": None, "x": None}
        k = self.pipe_of(point)
        at = [
            node
            for node, end in zip(self._model.wiring.pipe_nodes[k], self.points.ends[k], strict=True)
            if end == point
        ]
        node = nodes[at[0]].id if at and at[0] < len(nodes) else None
        return {"node": node, "pipe": self._model.network.pipes[k].id, "x": float(self.x[point])}

    def by_pipe(self, ufunc: np.ufunc, values: Floats | Flags) -> Floats:
        """Values at the points, reduced over each pipe."""
        return np.asarray(ufunc.reduceat(values[: self.first_node], self.points.first[:-1]))
