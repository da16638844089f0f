"""Samples between the nodes of a grid, in space or in time.

The interpolant is the cubic through four nodes, with its curvature limited by the second differences of six.
Where those disagree in sign, as beside a front or a kink, it is the straight line. So it is at least third
order on smooth data, and passes its two neighbours only at a smooth peak.
"""

from collections.abc import Callable

import numpy as np

from quincunx._types import Floats, Indices

WIDTH = 6
_TILE = 2**13  # values interpolated at a time, which bounds the temporaries
_ON_A_NODE = 1e-9  # of a cell


class Sampling:
    """Where `samples` fall among `count` nodes, and which nodes they need.

    `position` gives the coordinates of nodes by index, and `cell` the node at or before each sample. With a
    `width` of 2 the interpolation is linear.
    """

    def __init__(
        self, samples: Floats, cell: Indices, position: Callable[[Indices], Floats], count: int, width: int = WIDTH
    ) -> None:
        self._samples, self._position, self._width = samples, position, min(width, count)
        cell = np.clip(cell, 0, count - 2)
        left, right = position(cell), position(cell + 1)
        slack = _ON_A_NODE * (right - left) + 4 * np.spacing(abs(samples))
        on_right = samples >= right - slack
        self._between = ~on_right & (samples > left + slack)
        self._cell = cell + on_right

        window = np.clip(cell + 1 - self._width // 2, 0, count - self._width)
        self._first = np.where(self._between, window, self._cell)
        spread = _distinct(window[self._between])[:, None] + np.arange(self._width)
        #: The nodes needed, ascending.
        self.needed: Indices = _distinct(np.concatenate((self._cell, spread.ravel())))
        #: Whether the samples are just the nodes needed, in order.
        self.direct = not self._between.any() and np.array_equal(self._cell, self.needed)
        self._last = np.maximum.accumulate(self._first + self._between * (self._width - 1))

    def complete(self, node: int) -> int:
        """How many samples, from the first on, need no node after this one."""
        return int(np.searchsorted(self._last, node, side="right"))

    def apply(self, values: Floats, offset: int, start: int, out: Floats) -> None:
        """Fill ``out[k, :]`` with sample ``start + k``, given ``values[k, :]`` at ``needed[offset + k]``."""
        across = min(out.shape[1], _TILE)
        down = max(1, _TILE // across)
        for top in range(0, len(out), down):
            which = slice(start + top, start + min(top + down, len(out)))
            rows = np.searchsorted(self.needed, self._first[which]) - offset
            between = np.flatnonzero(self._between[which])
            window = np.arange(self._width)[:, None]
            first = self._first[which][between]
            nodes, cell = self._position(first + window), self._cell[which][between] - first
            for side in range(0, out.shape[1], across):
                tile = values[rows, side : side + across]
                if between.size:
                    y = values[rows[between] + window, side : side + across]
                    tile[between] = _limited_cubic(nodes[..., None], y, cell, self._samples[which][between, None])
                out[top : top + down, side : side + across] = tile


def _distinct(indices: Indices) -> Indices:
    ordered = np.sort(indices)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _limited_cubic(z: Floats, y: Floats, cell: Indices, at: Floats) -> Floats:
    """Interpolate y(z), indexed [node, sample, :], at points between nodes ``cell`` and ``cell + 1``."""

    def pick(table: Floats, shift: int) -> Floats:
        return table[np.clip(cell + shift, 0, len(table) - 1), np.arange(len(cell))]

    slopes = np.diff(y, axis=0) / np.diff(z, axis=0)
    left, right = pick(y, 0), pick(y, 1)
    value = left + (at - pick(z, 0)) * pick(slopes, 0)
    if len(y) < WIDTH:
        return value

    curvatures = np.diff(slopes, axis=0) / (z[2:] - z[:-2])
    weight = (at - pick(z, -1)) / (pick(z, 2) - pick(z, -1))
    cubic = (1 - weight) * pick(curvatures, -1) + weight * pick(curvatures, 0)
    limited = np.clip(cubic, 2 * np.minimum(curvatures.max(axis=0), 0), 2 * np.maximum(curvatures.min(axis=0), 0))
    value += (at - pick(z, 0)) * (at - pick(z, 1)) * limited

    peak = (pick(slopes, -1) > 0) != (pick(slopes, 1) > 0)
    return np.where(peak, value, np.clip(value, np.minimum(left, right), np.maximum(left, right)))
