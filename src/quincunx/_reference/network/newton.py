"""A Newton step for the flows and heads of a network, taken together."""

import numpy as np

from quincunx._kernel_data.circuit import DAMPING_DECAY, DAMPING_THRESHOLD, PLAIN_ITERATIONS
from quincunx._types import Flags, Floats, Indices

_DENSE = 150  # unknowns; up to here a dense solve is quicker than setting up a sparse one


def newton_step(
    joins: Indices, free: Flags, slope: Floats, excess: Floats, surplus: Floats, admittance: Floats | None = None
) -> tuple[Floats, Floats]:
    """The changes in the links' flows and the nodes' heads that remove each `excess` of head and `surplus` of flow.

    A link's loss grows by its `slope`, and a `free` node sheds flow by its `admittance`. Eliminating the flows would
    divide by the slopes, which vanish in still and in frictionless links. A singular system gives NaN.
    The excess and the surplus may each have a column for each of several problems.
    """
    links = len(joins)
    size = len(joins) + int(free.sum())
    link, side = np.nonzero(free[joins])
    node = links + (np.cumsum(free) - 1)[joins[link, side]].astype(np.intp)
    rows = np.concatenate((np.arange(size), link, node))
    columns = np.concatenate((np.arange(size), node, link))
    shed = np.zeros(size - links) if admittance is None else admittance[free]
    values = np.concatenate((slope, -shed, 2.0 * side - 1, 2.0 * side - 1))
    right_side = np.concatenate((excess, -surplus[free]))
    try:
        if size <= _DENSE:
            matrix = np.zeros((size, size))
            matrix[rows, columns] = values
            step = np.linalg.solve(matrix, right_side)
        else:
            from scipy.sparse import csc_matrix, linalg

            step = linalg.splu(csc_matrix((values, (rows, columns))), relax=1, panel_size=1).solve(right_side)
    except (np.linalg.LinAlgError, RuntimeError):
        step = np.full(right_side.shape, np.nan)
    rise = np.zeros(surplus.shape)
    rise[free] = step[links:]
    return step[:links], rise


class Damping:
    """The `least_slope` for each link's next step.

    Tangents can leap to and fro for ever across the steep part of a law. So after the plain iterations, a link that
    turns back by much of its last change is given twice its slope. That decays, more slowly after each leap.
    """

    def __init__(self, links: int) -> None:
        self.least_slope = np.zeros(links)
        self._last_change = np.zeros(links)
        self._decay = np.full(links, DAMPING_DECAY)

    def note(self, iteration: int, slope: Floats, change: Floats) -> None:
        if iteration >= PLAIN_ITERATIONS:
            turns = (change * self._last_change < 0) & (2 * abs(change) > abs(self._last_change))
            leaps = turns & (abs(change) * slope > DAMPING_THRESHOLD)
            self.least_slope[:] = np.where(leaps, 2 * slope, (1 - self._decay) * self.least_slope)
            self._decay[leaps] /= 1.5
        self._last_change[:] = change
