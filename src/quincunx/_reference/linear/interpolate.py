"""A cubic interpolant that does not overshoot at a front.

In a cell scaled to 0..1, the value is ``y0 + z (y1 - y0) + z (z - 1) bend``. That is Newton's form of the cubic,
where the bend is a blend of two second divided differences.

It is the cubic through four nodes, with its curvature limited by the second differences of six. Where those
disagree in sign, as beside a front or a kink, it is the straight line. So it is at least third order on smooth
data, and passes its two neighbours only at a smooth peak.
"""

import numpy as np

from quincunx._types import Floats, Indices

WIDTH = 6


def interpolate(z: Floats, y: Floats, first: Indices, left: Indices, at: Floats, cubic: bool, out: Floats) -> None:
    """Fill ``out[i, :]`` with y at ``at[i]``, given ``y[k, :]`` at ``z[k]``.

    ``left[i]`` is the node at or before the sample, and ``first[i]`` the first of its six. Unless `cubic`, the
    interpolant is linear.
    """
    between = at != z[left]
    out[~between] = y[left[~between]]
    first = first[between]
    left = left[between]
    at = at[between, None]
    if cubic:
        window = first + np.arange(WIDTH)[:, None]
        out[between] = _limited_cubic(z[window, None], y[window], left - first, at)
    else:
        out[between] = y[left] + (at - z[left, None]) / (z[left + 1] - z[left])[:, None] * (y[left + 1] - y[left])


def _limited_cubic(z: Floats, y: Floats, cell: Indices, at: Floats) -> Floats:
    """z and y are indexed [node, sample, :], and each sample lies between nodes ``cell`` and ``cell + 1``."""

    def pick(table: Floats, node: Indices) -> Floats:
        return table[node, np.arange(len(cell))]

    origin = pick(z, cell)
    gap = pick(z, cell + 1) - pick(z, cell)
    z = (z - origin) / gap
    at = (at - origin) / gap  # the cell becomes 0..1
    slopes = np.diff(y, axis=0) / np.diff(z, axis=0)
    curvatures = np.diff(slopes, axis=0) / (z[2:] - z[:-2])

    # A cubic's second divided difference is linear in the sum of its three nodes.
    sums = z[:-2] + z[1:-1] + z[2:]
    k = np.clip(cell - 1, 0, WIDTH - 4)
    weight = (1 + at - pick(sums, k)) / (pick(sums, k + 1) - pick(sums, k))
    bend = (1 - weight) * pick(curvatures, k) + weight * pick(curvatures, k + 1)
    least, most = curvatures.min(axis=0), curvatures.max(axis=0)
    bend = np.clip(bend, 2 * np.minimum(most, 0), 2 * np.maximum(least, 0))

    left, right = pick(y, cell), pick(y, cell + 1)
    value = left + at * (right - left) + at * (at - 1) * bend
    alike = (most <= 2 * least) | (least >= 2 * most)  # then a peak is a real one
    return np.where(alike, value, np.clip(value, np.minimum(left, right), np.maximum(left, right)))
