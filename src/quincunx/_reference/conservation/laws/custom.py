"""A user's law, with Rusanov's flux, which needs only the flux function and a bound on the speeds.

The bound at a face is the largest of those in the two cells and at the mean of the two face values. For a scalar it is
also no less than the speed of a jump between those values. A scalar gets minmod slopes around where its speed peaks or
dips: steeper ones can lead a flux that is not convex to a shock which breaks the entropy condition.
"""

import numpy as np

from quincunx._kernel_data.conservation import ROUNDING
from quincunx._reference.conservation.line import SIDES, Line, LineScheme, Stepped, bounded, rise
from quincunx._types import Flags, Floats

_LEAST_JUMP = 1e-6  # of the largest value; the speed of a smaller jump is mostly rounding


class Scheme(LineScheme):
    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        physics = self.physics
        assert physics.flux is not None
        assert physics.max_speed is not None
        is_scalar = len(cells) == 1
        old = cells[:, 2:-2]
        speed = physics.max_speed(cells)
        rises = rise(cells)
        if is_scalar:
            turns = np.diff(speed)[1:-2] * np.diff(speed)[2:-1] < 0
            rises = np.where(line.padded(line.widened(turns), 1), rise(cells, "minmod"), rises)
        rises = np.where(flat, 0, rises)
        low = cells[:, 1:-1] - rises
        high = cells[:, 1:-1] + rises
        change = line.ratio / 2 * (physics.flux(low) - physics.flux(high) + line.dx * self._first_source(line, old))
        left = (high + change)[:, :-1]
        right = (low + change)[:, 1:]

        flux_left = physics.flux(left)
        flux_right = physics.flux(right)
        bound = np.maximum(physics.max_speed((left + right) / 2), np.fmax(speed[1:-2], speed[2:-1]))
        if is_scalar:
            jump = abs(right - left)[0]
            is_clear = jump > _LEAST_JUMP * abs(cells).max()
            bound = np.where(is_clear, np.maximum(bound, abs(flux_right - flux_left)[0] / jump), bound)
        gain = -np.diff((flux_left + flux_right - bound * (right - left)) / 2)

        if physics.source is not None and physics.source_rate is not None:
            gain += line.dx * physics.source(line.t + line.dt / 2, old + change[:, 1:-1])
            bound = np.append(bound, line.dx * physics.source_rate(line.t, old))
        new: Floats = old + line.ratio * gain
        physical = np.isfinite(new).all(axis=0)
        if is_scalar and physics.source is None:
            new, physical = bounded(new, cells, 8 * ROUNDING)
        return Stepped(new, bound, physical & np.isfinite(physics.max_speed(new)))

    def _first_source(self, line: Line, old: Floats) -> Floats | float:
        """At the start of the step, with a ghost at each end. A given value is already that at mid-step."""
        if self.physics.source is None:
            return 0.0
        source: Floats = line.padded(self.physics.source(line.t, old), 1)
        for side, (end, _) in enumerate(SIDES):
            source[~np.isnan(line.given[side]), end] = 0
        return source
