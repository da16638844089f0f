"""A network's pipes on the grid of a time step."""

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.limits import require_memory
from quincunx._kernel_data.lines import Lines, impedance_waves, relations
from quincunx._kernel_data.pipes import SHORT, Liquid
from quincunx._types import Floats, Indices
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import Steady
from quincunx.surge._model.time_step import cells

MOST_REACHES = 10**8
_BYTES_A_POINT = {"steady": 300, "quasi-steady": 350, "unsteady": 600}  # the sweep, and the envelopes made from it


class Points:
    """The points of some pipes, one after another."""

    def __init__(self, count: Indices) -> None:
        self.first: Indices = np.concatenate(([0], np.cumsum(count + 1)))
        #: The point at each end of each pipe, shape (pipes, 2).
        self.ends = np.column_stack((self.first[:-1], self.first[1:] - 1))

    def __len__(self) -> int:
        return int(self.first[-1])

    def along(self, at_ends: Floats, offset: float = 0.0) -> Floats:
        """Values at every point, or that far past it: linear between those at the pipes' ends, shape (pipes, 2)."""
        return (
            np.interp(np.arange(len(self)) + offset, self.ends.ravel(), at_ends.ravel()) if len(self) else np.zeros(0)
        )


class Grid:
    """A pipe keeps its true impedance and its total friction. Only its delay is rounded, to whole steps.

    If that leaves none it is *lumped*. The others are the *lines* of the sweep, the short ones first.
    """

    def __init__(self, network: Network, time_step: float) -> None:
        self._network = network
        self.time_step = time_step
        with np.errstate(over="ignore"):
            count = cells(network.transit_time, time_step)
            what = f"a grid of {2 * count.sum():.3g} reaches for time_step = {time_step:g}"
            size = _BYTES_A_POINT[network.case.friction] * float(count.sum())
            require_memory(size, what, "Use a longer time_step")
        if 2 * count.sum() > MOST_REACHES:
            raise InputError(f"{what} is beyond the limit of {MOST_REACHES:.0e}. Use a longer time_step")
        self.cells: Indices = count.astype(np.intp)
        #: The delay of each pipe on the grid, less its true one.
        self.timing_error = count * time_step - network.transit_time
        self.timing_error[abs(self.timing_error) < 1e-12 * network.transit_time] = 0

        self.lumped: Indices = np.flatnonzero(count == 0)
        self.lines: Indices = np.argsort(np.digitize(count, (1, SHORT)), kind="stable")[len(self.lumped) :]
        self.points = Points(self.cells[self.lines])

    def sweep(self, steady: Steady, heads: Floats) -> tuple[Lines, Liquid, Floats, Floats]:
        """What the sweep needs, and its first heads and flows, given the `heads` at the ends of each pipe."""
        network = self._network
        lines = self.lines
        points = self.points
        count = self.cells[lines]
        losses = np.zeros((3, len(lines)))
        losses[2] = steady.drag[lines] / (2 * count)
        waves = impedance_waves(network.impedance[lines])

        floor = np.full((2, len(points)), -np.inf)
        if network.case.cavitation:
            boils = network.elevation[network.joins[network.pipe_links[lines]]] + network.vapour_head
            for parity in (0, 1):
                floor[parity] = exempted(points.along(boils, parity / 2), points.along(heads[lines], parity / 2))
        friction = steady.curves.of_lines(lines, 2.0 * count, self.time_step) if steady.curves else None
        return (
            Lines(self.time_step, count, *relations(waves, waves, losses)),
            Liquid(floor, friction),
            points.along(heads[lines]),
            np.repeat(steady.flow[network.pipe_links[lines]], count + 1),
        )


def exempted(floor: Floats, head: Floats) -> Floats:
    """No cavity opens at a point that starts below its floor: one would at once, with no event to cause it."""
    return np.where(head < floor + 1e-6, -np.inf, floor)
