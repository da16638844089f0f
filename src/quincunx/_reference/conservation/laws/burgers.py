"""Burgers' equation, ``u_t + (u^2 / 2)_x = 0``. Godunov's flux gives the entropy solution through a sonic point."""

import numpy as np

from quincunx._kernel_data.conservation import ROUNDING
from quincunx._reference.conservation.line import Line, LineScheme, Stepped, bounded, rise
from quincunx._types import Flags, Floats


class Scheme(LineScheme):
    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        u_rise = rise(cells) * ~flat
        middle = cells[:, 1:-1] * (1 - line.ratio * u_rise)
        left = (middle + u_rise)[:, :-1]
        right = (middle - u_rise)[:, 1:]
        upwind = np.maximum(np.maximum(left, -right), 0)
        passed = line.ratio / 2 * upwind * upwind
        new, physical = bounded(cells[:, 2:-2] - np.diff(passed), cells, ROUNDING)
        return Stepped(new, np.maximum(abs(left), abs(right)), physical)
