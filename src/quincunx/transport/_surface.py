"""The surface that the characteristics sweep out, and the values of u above a point of the plane.

The range of s is cut into *blocks*, each with four evenly spaced states. Over one block and one strip, x, y and u are
bicubic: a *patch*. A patch lies within the hull of its Bézier points, so boxes around those rule out nearly every
patch, and Newton's method decides on the rest.
"""

from functools import cached_property

import numpy as np

from quincunx._types import Flags, Floats, Indices
from quincunx.transport._start import InitialCurve, cross

# From a cubic's values at 0, 1/3, 2/3 and 1 to its coefficients, and from those to its Bézier points.
_COEFFICIENTS = np.array([[2, 0, 0, 0], [-11, 18, -9, 2], [18, -45, 36, -9], [-9, 27, -27, 9]]) / 2
_BEZIER = np.array([[3, 0, 0, 0], [3, 1, 0, 0], [3, 2, 1, 0], [3, 3, 3, 3]]) / 3

_QUARTERS = np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])
_GUESSES = (0.15, 0.85)  # a patch that holds a fold has a root on either side of it
_ITERATIONS = 16
_SLACK = 1e-7  # relative: the edge of the surface is known only as well as the characteristics are
_BATCH = 2048  # points


class Surface:
    """`states` has shape (3 blocks + 1, 3, curves), in the order of s. They are measured from `origin`."""

    def __init__(self, start: InitialCurve, origin: Floats, states: Floats) -> None:
        self.start = start
        self.origin = origin
        self.states = states

    @cached_property
    def resolution(self) -> float:
        """Two sheets whose u differ by less than this count as one."""
        return float(1e-6 * np.ptp(self.start.state[2]) + 1e-8 * np.median(abs(self.states[:, 2])))

    def heights(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest u above `points`, of shape (2, count). Where there is none, inf and -inf."""
        least = np.full(points.shape[1], np.inf)
        greatest = np.full(points.shape[1], -np.inf)
        for first in range(0, points.shape[1] if len(self.states) > 1 else 0, _BATCH):
            batch = points[:, first : first + _BATCH] - self.origin[:2]
            which, block, strip = self._candidates(batch)
            patches = np.tile(self._patches(block, strip), len(_GUESSES))
            guess = np.repeat(_GUESSES, len(which))
            which = np.tile(which, len(_GUESSES))
            u, inside, near = _invert(patches, batch[:, which], guess, self._slack(patches))
            found = inside | (near & ~np.isin(which, which[inside]))
            np.minimum.at(least, first + which[found], u[found])
            np.maximum.at(greatest, first + which[found], u[found])
        return least, greatest

    def _slack(self, patches: Floats) -> Floats:
        return np.asarray(_SLACK * (abs(patches[0, 0, :2]) + 10 * _size(patches)) + 1e-15 * abs(self.origin[:2]))

    def _patches(self, block: Indices, strip: Indices) -> Floats:
        """Coefficients, indexed [power along, power across, x y or u, patch]."""
        rows = 3 * block[:, None] + np.arange(4)
        curves = self.start.stencils[strip]
        values = self.states[rows[:, None, :, None], np.arange(3)[:, None, None], curves[:, None, None]]
        corner = values[..., :1, :1]  # taken out, so that rounding is relative to the patch's own size
        patches = _COEFFICIENTS @ (values - corner) @ self.start.cubics[strip].swapaxes(1, 2)[:, None]
        patches[..., :1, :1] += corner
        return np.ascontiguousarray(patches.transpose(2, 3, 1, 0))

    @cached_property
    def _bounds(self) -> tuple[list[Floats], Floats]:
        """Boxes (-x, -y, x, y at most) around the patches, around fours of those, and so on, coarsest first.

        A thin, slanting patch fills little of its box, so each has a band too: a normal, and the range along that.
        """
        blocks = len(self.states) // 3
        strips = np.arange(len(self.start.stencils))
        boxes, bands = np.empty((2, 4, blocks, len(strips)))
        for block in range(blocks):
            patches = self._patches(np.full_like(strips, block), strips)[:, :, :2]
            net = (np.kron(_BEZIER, _BEZIER) @ patches.reshape(16, -1)).reshape(16, 2, -1)
            slack = self._slack(patches)
            along = net[12] - net[0]
            boxes[:, block] = *(slack - net.min(axis=0)), *(slack + net.max(axis=0))
            normal = np.array([-along[1], along[0]])
            offsets = (net * normal).sum(axis=1)
            margin = (slack * abs(normal)).sum(axis=0)
            bands[:, block] = *normal, offsets.min(axis=0) - margin, offsets.max(axis=0) + margin
        levels: list[Floats] = []
        while not levels or boxes[0].size > 1:
            _, rows, columns = boxes.shape
            levels.append(np.pad(boxes, ((0, 0), (0, rows % 2), (0, columns % 2)), constant_values=-np.inf))
            boxes = levels[-1].reshape(4, (rows + 1) // 2, 2, -1, 2).max(axis=(2, 4))
        return levels[::-1], bands

    def _candidates(self, points: Floats) -> tuple[Indices, Indices, Indices]:
        """Each point, block and strip for which the patch may hold the point."""
        (levels, bands) = self._bounds
        which = np.arange(points.shape[1])
        signed = np.concatenate((-points, points))
        block, strip = np.zeros((2, len(which)), np.intp)
        for boxes in levels:
            which = which.repeat(4)
            block, strip = (2 * np.array([block, strip])[..., None] + _QUARTERS).reshape(2, -1)
            held = (signed[:, which] <= boxes[:, block, strip]).all(axis=0)
            which = which[held]
            block = block[held]
            strip = strip[held]
        band = bands[:, block, strip]
        offset = (band[:2] * points[:, which]).sum(axis=0)
        held = (band[2] <= offset) & (offset <= band[3])
        return which[held], block[held], strip[held]


def _size(patches: Floats) -> Floats:
    return np.asarray(abs(patches[1, 0, :2]) + abs(patches[0, 1, :2]))


def _cubic(c: Floats, at: Floats) -> Floats:
    return np.asarray(c[0] + at * (c[1] + at * (c[2] + at * c[3])))


def _slope(c: Floats, at: Floats) -> Floats:
    return np.asarray(c[1] + at * (2 * c[2] + 3 * at * c[3]))


@np.errstate(all="ignore")
def _invert(patches: Floats, points: Floats, guess: Floats, slack: Floats) -> tuple[Floats, Flags, Flags]:
    """u where each patch meets its point; whether that is inside it; and whether it is at least within the slack."""
    at = np.array([guess, guess])
    plane = patches[:, :, :2].copy()
    active = np.arange(len(guess))
    plane[0, 0] -= points
    for _ in range(_ITERATIONS):
        own = plane[..., active]
        before = at[:, active]
        section = _cubic(own, before[0])
        miss = _cubic(section, before[1])
        across = _slope(section, before[1])
        along = _cubic(_slope(own, before[0]), before[1])
        step = np.array([cross(miss, across), cross(along, miss)]) / cross(along, across)
        at[:, active] = after = (before - step).clip(-0.5, 1.5)
        active = active[abs(after - before).max(axis=0) > 1e-10]

    def distance(at: Floats) -> Floats:
        return np.asarray(abs(_cubic(_cubic(plane, at[0]), at[1])))

    met = (distance(at) <= 1e-9 * _size(patches) + 1e-15 * abs(points)).all(axis=0)
    near = met & (distance(at.clip(0, 1)) <= slack).all(axis=0)
    inside = met & (abs(at - 0.5) <= 0.5 + 1e-9).all(axis=0)
    return _cubic(_cubic(patches[:, :, 2], at[0]), at[1]), np.asarray(inside), np.asarray(near)
