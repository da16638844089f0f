"""The time that a wave takes to reach each x, and its inverse."""

from collections.abc import Callable
from functools import cache

import numpy as np

from quincunx._inputs.chebyshev import DEGREE, NODES, to_terms
from quincunx._types import Floats

_TOLERANCE = 1e-14  # of the whole transit time, for each panel
_MAX_LEVELS = 36
_MAX_PANELS = 2**18  # a function that is rough everywhere is taken as it stands at this many

#: How far inside a stretch, as a part of the line's length, its end values are taken.
INSIDE = 1e-14


@cache
def _rules() -> tuple[Floats, Floats]:
    """From values at the nodes of 0..1: the integrals up to each node, and the last two Chebyshev terms."""
    chebyshev = np.polynomial.chebyshev
    integrals = chebyshev.chebval(2 * NODES - 1, chebyshev.chebint(to_terms(), lbnd=-1, scl=0.5))
    integrals[:, 0] = 0
    return integrals, to_terms()[-2:].T


class Transit:
    """The integral of `slowness` over stretches with the given `edges`, on about `panels` Chebyshev panels.

    A panel is halved until it is smooth, so kinks and undeclared jumps cost time but not accuracy.
    """

    def __init__(self, slowness: Callable[[Floats], Floats], edges: Floats, panels: int) -> None:
        integrals, last_terms = _rules()
        length = edges[-1]
        even = np.linspace(0, length, panels + 1)
        nearest = edges[np.searchsorted((edges[1:] + edges[:-1]) / 2, even)]
        cuts = np.sort(np.concatenate((edges, even[abs(even - nearest) > 0.01 * length / panels])))
        left, right = cuts[:-1], cuts[1:]

        done: list[tuple[Floats, Floats]] = []
        for level in range(_MAX_LEVELS + 1):
            width = right - left
            x = left[:, None] + width[:, None] * NODES
            inside = x.copy()
            margin = np.minimum(INSIDE * length, 0.01 * width)
            inside[:, 0] = left + margin
            inside[:, -1] = right - margin
            values = slowness(inside.ravel()).reshape(x.shape)
            times = width[:, None] * (values @ integrals)
            if level == 0:
                tolerance = _TOLERANCE * times[:, -1].sum()
            # The inverse is a polynomial too, and is as good only where the slowness changes little.
            spread = 1 - values.min(axis=1) / values.max(axis=1)
            error = np.maximum(width * abs(values @ last_terms).sum(axis=1), (spread / 4) ** DEGREE * times[:, -1])
            rough = error > tolerance
            if level == _MAX_LEVELS or rough.sum() > _MAX_PANELS:
                rough[:] = False
            done.append((x[~rough], times[~rough]))
            if not rough.any():
                break
            middle = left[rough] + width[rough] / 2
            left, right = np.concatenate((left[rough], middle)), np.concatenate((middle, right[rough]))

        x, times = (np.concatenate(parts) for parts in zip(*done, strict=True))
        order = np.argsort(x[:, 0])
        self._x = x[order]
        self._times = times[order]
        self._starts = np.concatenate(([0], np.cumsum(self._times[:, -1])))
        self.total = float(self._starts[-1])

    def time_to(self, edges: Floats) -> Floats:
        """The time to reach some of the edges."""
        return self._starts[np.searchsorted(self._x[:, 0], edges)]

    def position(self, times: Floats) -> Floats:
        """Where the wave is at ascending times: x as a polynomial in time on each panel, in Newton's form."""
        z = (self._times.T / self._times[:, -1]).copy()
        table = (self._x.T - self._x[:, 0]).copy()
        bounds = times.searchsorted(self._starts)
        bounds[-1] = len(times)
        counts = bounds[1:] - bounds[:-1]

        def spread(by_panel: Floats) -> Floats:
            return by_panel.repeat(counts)

        with np.errstate(all="ignore"):  # only in a sliver across a jump, where the clip below takes over
            for k in range(1, DEGREE + 1):
                table[k:] = (table[k:] - table[k - 1 : -1]) / (z[k:] - z[:-k])
            part = (times - spread(self._starts[:-1])) / spread(self._times[:, -1])
            offset = spread(table[-1])
            for k in range(DEGREE - 1, -1, -1):
                offset = spread(table[k]) + (part - spread(z[k])) * offset
        left = spread(self._x[:, 0])
        return np.asarray(np.fmin(np.fmax(left + offset, left), spread(self._x[:, -1])))
