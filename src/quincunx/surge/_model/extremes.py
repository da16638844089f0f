"""The highest and lowest heads at every point of a network, and where the worst pressures are."""

from typing import Any, NamedTuple

import numpy as np

from quincunx._driver.marching import Marcher
from quincunx._types import Flags, Floats, Indices
from quincunx.surge._model.grid import Points
from quincunx.surge._model.model import Model
from quincunx.surge._units.systems import UnitSystem

HIGHEST = 0
LOWEST = 1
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

    Attributes
    ----------
    head, time, pressure : ndarray
        Indexed [HIGHEST or LOWEST, point].
    x, elevation, initial, cavity : ndarray
        By point.
    readings, reading_times : ndarray
        The extremes of the circuit's readings, and their times, indexed [HIGHEST or LOWEST, reading].
    end, before_end : Snapshot
        The run as it ended, and as its last tenth began.
    """

    def __init__(self, model: Model, end: Snapshot, before_end: Snapshot) -> None:
        network = model.network
        grid = model.grid
        wiring = model.wiring
        on_lines, readings, cavities = end.extremes
        self._model = model
        self.end = end
        self.before_end = before_end
        self.readings = readings[:2]
        self.reading_times = readings[2:]
        self.points = Points(np.maximum(grid.cells, 1))
        self.first_node = size = len(self.points)
        nodes = len(model.case.nodes)

        def spread(at_nodes: Floats) -> Floats:
            return np.concatenate((self.points.along(at_nodes[wiring.pipe_nodes]), at_nodes[:nodes]))

        self.x = np.append(self.points.along(np.outer(network.length, [0, 1])), np.zeros(nodes))
        self.elevation = spread(wiring.elevation)
        self.initial = spread(wiring.head)

        found = np.empty((5, size + nodes))
        shift = np.repeat(self.points.first[grid.lines] - grid.points.first[:-1], grid.cells[grid.lines] + 1)
        from_lines = np.arange(len(grid.points)) + shift
        found[:4, from_lines] = on_lines
        found[4] = 0
        found[4, from_lines] = np.maximum(cavities.max(axis=0), np.roll(cavities[1], 1))
        at_nodes = np.concatenate((wiring.pipe_nodes.ravel(), np.arange(nodes)))
        ends = np.concatenate((self.points.ends.ravel(), size + np.arange(nodes)))
        found[:4, ends] = readings[:, at_nodes]
        found[4, ends] = np.maximum(found[4, ends], readings[HIGHEST, wiring.circuit.layout.cavity][at_nodes])
        self.head = found[:2]
        self.time = found[2:4]
        self.cavity = found[4]
        self.pressure = network.specific_weight * (self.head - self.elevation)
        self.head_before_end = np.empty_like(self.head)
        self.head_before_end[:, from_lines] = before_end.extremes[0][:2]
        self.head_before_end[:, ends] = before_end.extremes[1][:2, at_nodes]

        self._node = np.full(size + nodes, nodes)  # that a point lies at, if it is one of the case's
        self._node[ends] = np.minimum(at_nodes, nodes)

    def worst(self, which: int, in_pipes: bool = False) -> int:
        """The point of highest or lowest pressure. A reservoir counts only where a pipe leaves it."""
        excess = self._excess(which)
        excess[self.first_node :][self._model.network.is_fixed | in_pipes] = -np.inf
        return int(np.where(excess >= excess.max() - _TIE, self.time[which], np.inf).argmin())

    def worst_by_pipe(self, which: int) -> Indices:
        """The point of highest or lowest pressure in each. Of equals, it is the one that reached it first."""
        excess = self._excess(which)[: self.first_node]
        counts = np.diff(self.points.first)
        is_worst = excess >= np.repeat(self.by_pipe(np.maximum, excess), counts) - _TIE
        time = np.where(is_worst, self.time[which, : self.first_node], np.inf)
        earliest = np.flatnonzero(time == np.repeat(self.by_pipe(np.minimum, time), counts))
        return earliest[np.searchsorted(earliest, self.points.first[:-1])]

    def _excess(self, which: int) -> Floats:
        return np.asarray(self.pressure[which] * (1 if which == HIGHEST else -1))

    def pipe_of(self, points: Any) -> Any:
        return np.searchsorted(self.points.first, points, side="right") - 1

    def values(self, which: int, points: Any, units: UnitSystem) -> list[dict[str, Any]]:
        """The pressure, the head and the time of an extreme at each point."""
        columns = (units.pressure.of(self.pressure[which, points]), units.length.of(self.head[which, points]))
        rows = np.transpose([*columns, self.time[which, points]]).tolist()
        return [{"pressure": pressure, "head": head, "time": time} for pressure, head, time in rows]

    def places(self, points: Any, units: UnitSystem) -> list[dict[str, Any]]:
        """For each point: its node, if it is at one; and its pipe and the distance along that, if it is in one."""
        nodes = self._model.case.nodes
        pipes = self._model.network.pipes
        columns = (self._node[points].tolist(), self.pipe_of(points).tolist(), units.length.of(self.x[points]).tolist())
        return [
            {
                "node": nodes[k].id if k < len(nodes) else None,
                "pipe": pipes[j].id if j < len(pipes) else None,
                "x": x if j < len(pipes) else None,
            }
            for k, j, x in zip(*columns, strict=True)
        ]

    def place(self, point: Any, units: UnitSystem) -> dict[str, Any]:
        return self.places([point], units)[0]

    def extreme(self, which: int, point: Any, units: UnitSystem) -> dict[str, Any]:
        return self.values(which, [point], units)[0] | self.place(point, units)

    def by_pipe(self, ufunc: np.ufunc, values: Floats | Flags) -> Floats:
        """Values at the points, reduced over each pipe."""
        return np.asarray(ufunc.reduceat(values[: self.first_node], self.points.first[:-1]))
