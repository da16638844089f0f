"""Upwind transport of limited slopes.

For a Courant number c > 0, and mirrored for c < 0,

    U[i] = u[i] - c (u[i] - u[i - 1] + (1 - c) / 2 (s[i] - s[i - 1])) + source[i],

where the limiter makes the slope s[i] from the differences on either side of node i. This is the form of
Sweby, SIAM Journal on Numerical Analysis 21 (1984), 995-1011.

Each node's new value lies between its old one and its upwind neighbour's, so no new extremum can arise.
"""

import numpy as np

from quincunx._kernel_data.rows import LIMITERS
from quincunx._reference.limiters import limited_slope
from quincunx._reference.rows.stepper import RowStepper
from quincunx._types import Floats


class Limited(RowStepper):
    def _next(self, u: Floats, values: Floats) -> Floats:
        rule = self._rule
        padded = np.pad(u, 1, "wrap") if rule.ends is None else np.pad(u, 1, "reflect", reflect_type="odd")
        left, right = u - padded[:-2], padded[2:] - u
        slope = limited_slope(LIMITERS[rule.limiter], left, right)

        forward, backward = np.maximum(rule.courant, 0), np.maximum(-rule.courant, 0)
        new = u - forward * (left + (1 - forward) / 2 * (slope - np.roll(slope, 1)))
        new += backward * (right - (1 - backward) / 2 * (np.roll(slope, -1) - slope))
        return self._with_ends_and_source(new, u, values)
