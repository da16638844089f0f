"""Where the samples of `t_eval` or `x_eval` fall on a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quincunx._driver.backend import kernel
from quincunx._inputs.checks import samples
from quincunx._types import Backend, Floats, Indices

WIDTH = 6  # nodes of the cubic interpolant
ON_A_NODE = 1e-9  # of a cell


class Sampling:
    """The samples `at` among `count` nodes, and the nodes that they need.

    `position` gives the coordinates of nodes by index, and `cell` is the node at or before each sample.
    """

    def __init__(
        self,
        at: Floats,
        cell: Indices,
        position: Callable[[Indices], Floats],
        count: int,
        backend: Backend,
        cubic: bool = True,
    ) -> None:
        self._interpolate = kernel(backend, "linear.interpolate").interpolate
        self._cubic = cubic and count >= WIDTH
        #: The nodes that a sample between two of them needs.
        self.width = WIDTH if self._cubic else 2
        cell = np.minimum(np.maximum(cell, 0), count - 2)
        left, right = position(cell), position(cell + 1)
        slack = ON_A_NODE * (right - left) + 1e-15 * abs(at)
        on_left = at <= left + slack
        on_right = at >= right - slack
        between = ~(on_left | on_right)
        self._at = np.where(between, at, np.where(on_right, right, left))

        cell += on_right
        first = np.where(between, np.minimum(np.maximum(cell + 1 - self.width // 2, 0), count - self.width), cell)
        windows = _distinct(first[between])[:, None] + np.arange(self.width)
        #: The nodes needed, ascending.
        self.needed: Indices = _distinct(np.concatenate((cell, windows.ravel())))
        #: Whether the samples are just the nodes needed, in order.
        self.direct = not windows.size and np.array_equal(cell, self.needed)
        self._z = position(self.needed)
        self._left = self.needed.searchsorted(cell)
        self._first = self._left - (cell - first)
        self._last = np.maximum.accumulate(self._first + between * (self.width - 1))

    def complete(self, known: int) -> int:
        """How many samples, from the first on, can be made from the first `known` of the nodes needed."""
        return int(self._last.searchsorted(known))

    def apply(self, values: Floats, offset: int, start: int, out: Floats) -> None:
        """Fill ``out[k, :]`` with sample ``start + k``, given ``values[k, :]`` at ``needed[offset + k]``."""
        which = slice(start, start + len(out))
        first = self._first[which] - offset
        left = self._left[which] - offset
        self._interpolate(self._z[offset:], values, first, left, self._at[which], self._cubic, out)


def across(x: Floats, x_eval: Any, backend: Backend) -> tuple[Floats, Indices, Sampling | None]:
    """The places of a result, the nodes they need, and the sampling if they are not just those nodes."""
    if x_eval is None:
        return x, np.arange(len(x)), None
    at = samples("x_eval", x_eval, x[0], x[-1])
    sampling = Sampling(at, x.searchsorted(at, side="right") - 1, x.__getitem__, len(x), backend)
    return at, sampling.needed, None if sampling.direct else sampling


def _distinct(indices: Indices) -> Indices:
    """`numpy.unique`, at a fraction of its cost on indices that are mostly in order."""
    ordered = np.sort(indices, kind="stable")
    return np.concatenate((ordered[:1], ordered[1:][ordered[1:] > ordered[:-1]]))
