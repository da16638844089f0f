"""Advection in conservative form, ``u_t + (speed(x) u)_x = 0``, with the upwind flux. A positive u stays so."""

import numpy as np

from quincunx._kernel_data.conservation import ROUNDING, UNDERFLOW
from quincunx._reference.conservation.line import Line, LineScheme, Stepped, coefficient, neighbours, rise
from quincunx._types import Flags, Floats


class Scheme(LineScheme):
    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        assert self.physics.speed is not None
        speeds = coefficient(self.physics.speed, 2)[1:]  # at the faces of the cells and of one ghost at each end
        u = cells[:, 1:-1]
        u_rise = rise(cells)
        courant = line.ratio * speeds
        change = (courant[1:] * (u + u_rise) - courant[:-1] * (u - u_rise)) / 2
        low = u - ~flat * (change + u_rise)
        high = u - ~flat * (change - u_rise)

        speed = speeds[1:-1]
        passed = courant[1:-1] * np.where(speed > 0, high[:, :-1], low[:, 1:])
        found = cells[:, 2:-2] - np.diff(passed)
        near = neighbours(cells)
        new = np.where(near.min(axis=0) < 0, found, np.maximum(found, 0))
        physical = abs(found - new) <= ROUNDING * abs(near).sum(axis=0) + UNDERFLOW
        emptying = speed - speeds[:-2]  # a cell may empty through both its faces
        return Stepped(new, np.maximum(abs(speed), emptying), physical[0])
