"""Checking the bands that a user has declared, when the Jacobian is found by differences.

Columns that share no row are differenced together, so an entry beyond the bands is lost, or is credited to another
column. Newton's method can then stop short of the solution, and the error estimate does not show it.
"""

from collections.abc import Callable

import numpy as np

from quincunx._kernel_data.ode import Bands
from quincunx._types import Floats
from quincunx._warnings import warn

_NEGLIGIBLE = 1e-5  # of a row of Newton's matrix
_ROUNDING = 1e-14  # of the terms of fun
_MOST_SUSPECTS = 3  # rows


class BandCheck:
    """A `quincunx._kernel_data.ode.Check`. `source` names the arguments that declared the bands.

    One call of fun, with every component moved by a different amount, finds the rows that the Jacobian predicts badly.
    Curvature does that too. So a row is blamed only if it changes when nothing within its bands has moved.
    """

    def __init__(self, source: str, bands: Bands, is_complex: bool) -> None:
        self._source = source
        self._bands = bands
        self._parts = 1 + is_complex
        self._done = 0

    def __call__(
        self, fun: Callable[[float, Floats], Floats], t: float, h: float, point: Floats, jacobian: Floats
    ) -> float:
        y, slope, nudges = point
        lower, upper = self._bands
        with np.errstate(all="ignore"):
            moved = y + nudges * (0.3 + 0.7 * np.sin(np.arange(len(y)) ** 2.0) ** 2)
            move = moved - y
            sizes = abs(jacobian)
            row_size = self._times(sizes, move) + move / abs(h)
            allowed = _NEGLIGIBLE * row_size + _ROUNDING * (abs(slope) + self._times(sizes, abs(y)))
            excess = abs(fun(t, moved) - slope - self._times(jacobian, move)) / allowed
        suspects = np.flatnonzero(excess > 1)
        for row in suspects[np.argsort(-excess[suspects])[:_MOST_SUSPECTS]].tolist():
            within = slice(max(row - lower, 0), row + upper + 1)
            beyond = moved.copy()
            beyond[within] = y[within]
            if abs(fun(t, beyond)[row] - slope[row]) > allowed[row]:
                warn(
                    f"at t = {t:.9g}, component {row // self._parts} of fun depends on a part of y that is outside "
                    f"the bands given by {self._source}. The Jacobian lacks that entry, so the result may be wrong "
                    f"by far more than the tolerance. Widen {self._source}, or give a sparse jac"
                )
                return np.inf
        self._done += 1
        return min(1 + self._done // 4, 8)

    def _times(self, jacobian: Floats, vector: Floats) -> Floats:
        """The product of a banded matrix and a vector."""
        n, height = jacobian.shape
        product = np.zeros(n + height - 1)
        for band in range(height):
            product[band : band + n] += jacobian[:, band] * vector
        return product[self._bands[1] :][:n]
