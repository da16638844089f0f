"""The characteristics of one family, traced back from a new row to the one below.

Along each, with (a, b) and the shift averaged over the path and h = dt / 2, the trapezoidal rule gives

    (a, b) . (w + h f + (shift z, 0))  at the new point  =  (a, b) . (w - h f + (shift z, 0))  at the foot.

The right side is one number at each old point, and is interpolated as a whole. So a state that it holds constant,
such as still water over any bed, is kept exactly.
"""

import numpy as np

from quincunx._kernel_data.general import JACOBIAN, PROJECTOR, SHIFT, SLACK, SOURCE, SPEEDS, STATE, Z, waves_of
from quincunx._types import Floats, Indices


def arriving(old: Floats, below: Indices, new: Floats, at: Indices, direction: int, dt: float, dx: float) -> Floats:
    """(a, b, w) of ``a du + b dv = w`` for the corrections to the guess `new`. `below` and `at` are the columns."""
    cell = np.clip(below.searchsorted(at) - 1, 0, len(below) - 2)
    left = old[:, cell]
    right = old[:, cell + 1]
    gap = np.diff(below)[cell]

    def mean(part: Floats) -> Floats:
        """Along a path whose foot is that part of the way across the cell."""
        return (new + left + part * (right - left)) / 2

    part = (at - below[cell] - dt / dx * new[SPEEDS][direction]) / gap
    part = np.clip((at - below[cell] - dt / dx * mean(part)[SPEEDS][direction]) / gap, 0, 1)
    wave = waves_of(mean(part)[PROJECTOR])[direction]
    shift = mean(part)[SHIFT]

    # The four nearest points: the cell's own two, and then the others.
    width = min(4, len(below))
    window = np.clip(cell - 1, 0, len(below) - width) + np.arange(width - 2)[:, None]
    stencil = np.vstack((cell, cell + 1, np.where(window < cell, window, window + 2)))
    change = old[:, stencil] - new[:, None]
    shape = wave[0] * shift * change[Z]
    carried = (wave[:, None] * (change[STATE] - dt / 2 * old[SOURCE][:, stencil])).sum(axis=0) + shape

    # What varies less than the medium's own shape is no front, and to clip it would only add error.
    outer = [2, -1] if width > 2 else [1, 1]
    variation = abs(carried[outer] - carried[:2]).sum(axis=0) + abs(carried[1] - carried[0])
    slack = np.maximum(2 * abs(np.subtract(*shape[outer])) - variation, new[SLACK])
    w = _cubic((below[stencil[2:]] - below[cell]) / gap, carried, part, slack)

    slopes = (wave[:, None] * new[JACOBIAN].reshape(2, 2, -1)).sum(axis=0)
    return np.array([*(wave + dt / 2 * slopes), w - dt / 2 * (wave * new[SOURCE]).sum(axis=0)])


def _cubic(z: Floats, w: Floats, at: Floats, slack: Floats) -> Floats:
    """Through w at 0, 1 and the z, but within `slack` of the first two values unless a smooth peak lies between."""
    left, right = w[:2]
    first, second = ((w[2:] - left - z * (right - left)) / (z * (z - 1)))[[0, -1]] if len(z) else (0 * at, 0 * at)
    bend = first + (second - first) * (at - z[0]) / (z[1] - z[0]) if len(z) == 2 else first
    value = left + at * (right - left + (at - 1) * bend)

    alike = np.array([first - second / 2, second - first / 2])  # of one sign if they are within a factor of two
    down = np.maximum(alike.min(axis=0), slack)
    up = np.maximum(-alike.max(axis=0), slack)
    return np.asarray(np.clip(value, np.minimum(left, right) - down, np.maximum(left, right) + up))
