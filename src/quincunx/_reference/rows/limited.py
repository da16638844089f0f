"""Upwind transport of limited slopes.

For a Courant number c > 0, and mirrored for c < 0,

    U[i] = u[i] - c (u[i] - u[i - 1] + (1 - c) / 2 (s[i] - s[i - 1])) + source[i],

where the limiter makes the slope s[i] from the differences on either side of node i. This is the form of
Sweby, SIAM Journal on Numerical Analysis 21 (1984), 995-1011.

Each node's new value lies between its old one and its upwind neighbour's, so no new extremum can arise.
"""

from collections.abc import Callable

import numpy as np

from quincunx._kernel_data.rows import LIMITERS
from quincunx._reference.rows.stepper import RowStepper
from quincunx._types import Floats

#: The size of the slope, from the smaller and the larger of the differences on either side.
_SIZES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "minmod": lambda small, large: small,
    "van-leer": lambda small, large: 2 * small * (large / (small + large + np.finfo(float).tiny)),
    "mc": lambda small, large: np.minimum(2 * small, (small + large) / 2),
    "superbee": lambda small, large: np.minimum(2 * small, large),
}


class Limited(RowStepper):
    def _next(self, u: Floats, values: Floats) -> Floats:
        rule = self._rule
        padded = np.pad(u, 1, "wrap") if rule.ends is None else np.pad(u, 1, "reflect", reflect_type="odd")
        left, right = u - padded[:-2], padded[2:] - u
        size = _SIZES[LIMITERS[rule.limiter]](*np.sort(abs(np.array([left, right])), axis=0))
        slope = (np.sign(left) + np.sign(right)) / 2 * size

        forward, backward = np.maximum(rule.courant, 0), np.maximum(-rule.courant, 0)
        new = u - forward * (left + (1 - forward) / 2 * (slope - np.roll(slope, 1)))
        new += backward * (right - (1 - backward) / 2 * (np.roll(slope, -1) - slope))
        return self._with_ends_and_source(new, u, values)
