"""Shallow water over a bed, with Manning friction.

The depth, the level and the velocity each get a slope, and the first two imply one of the bed. Slopes are limited wave
by wave, without which a flow near critical never settles. Where the flow changes fast, as in a jump, they are
limited field by field. Water that is thin beside the relief of its bed gets minmod slopes, as steeper ones could dam
it on a hillside. They fade as that water grows calm, or the rounding in a pond could build up to a seiche.

Where the bed steps up at a face, only the water above the step takes part in the HLL flux. This hydrostatic
reconstruction keeps a lake at rest. The water below the step rebounds from it as from a wall, or a pond would gather
speed for ever. That push vanishes where brisk water runs over a smooth bed, and where the cell's discharge is what
passes the face.

Friction is trapezoidal where it is weak, and tends to the backward rule as it grows stiff. So it is second order, never
turns the flow round, and leaves a steady flow steady.
"""

import numpy as np

from quincunx._kernel_data.conservation import DRY, UNDERFLOW, End
from quincunx._reference.conservation.laws.water_ends import Water, water_at_end
from quincunx._reference.conservation.line import SIDES, Line, LineScheme, Stepped, coefficient, ghosts, rise
from quincunx._reference.limiters import limited_slope
from quincunx._types import Flags, Floats

_UNEVEN = (0.05, 0.15)  # parts of the depth; between these changes, limiting turns from waves to fields
_CALM = 0.1  # water is calm below this Froude number, and this slope of its surface over that of its bed
_FASTEST = 1.25  # cells a step; a new velocity above this is the noise of a cell that has nearly emptied


class Scheme(LineScheme):
    def with_ghosts(self, line: Line, state: Floats) -> Floats:
        """The rows are the depth, the discharge, the bed and the roughness."""
        cells = super().with_ghosts(line, state)
        ground = (self.physics.bed, self.physics.roughness)
        cells = np.array([*cells, *(np.zeros_like(cells[0]) if row is None else coefficient(row, 2) for row in ground)])
        for side, end in enumerate(line.ends):
            if end in (End.OUTFLOW, End.GIVEN):
                self._continue(line, cells, side)
        return cells

    def _continue(self, line: Line, cells: Floats, side: int) -> None:
        """A given end continues the slopes inside. An outflow continues the bed, unless it leads to a lake."""
        inward = SIDES[side][1]
        depth, discharge, bed = cells[:3, ::inward][:, 2:5]
        velocity = _velocity(depth, discharge)
        bed_rise = bed[0] - bed[1]
        if line.ends[side] == End.GIVEN:
            is_wet = cells.shape[1] > 6 and depth.min() > DRY
            jumps = -np.diff([depth + (bed - bed[0]), velocity])
            level_rise, velocity_rise = limited_slope("minmod", *jumps.T) if is_wet else (0, 0)
            beyond = max(depth[0] + level_rise - bed_rise, 0)
            ghosts(cells, side)[:2] = [[beyond], [beyond * (velocity[0] + velocity_rise)]]
        elif self.setup.outside.is_lake[side]:
            bed_rise = 0
            ghosts(cells, side)[:2] = self.setup.outside.lake[:, side, None]
        ghosts(cells, side)[2, ::inward] = bed[0] + np.array([2, 1]) * bed_rise

    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        gravity = self.physics.gravity
        low, high = self._faces(line, cells, flat)
        flux, speeds = self._flux(high[:, :-1], low[:, 1:], cells[2])
        for side, (end, inward) in enumerate(SIDES):
            if line.ends[side] == End.GIVEN:
                face = (high if side else low)[:, end + inward]
                depth, discharge = line.given[side]
                inner = Water(face[0], inward * face[1])
                froude = self.setup.outside.entry_froude[side]
                water = water_at_end(gravity, inner, depth, inward * discharge, froude)
                flux[0, end] = inward * water.discharge
                flux[1:, end] = water.discharge * water.velocity + gravity / 2 * (water.depth**2 - inner.depth**2)
                speeds = np.append(speeds, abs(water.velocity) + np.sqrt(gravity * water.depth))

        old_depth, old_discharge, _, roughness = cells[:, 2:-2]
        level_rise = ((high[0] - low[0]) + (high[2] - low[2]))[1:-1]
        weight = gravity / 2 * (low[0] + high[0])[1:-1] * level_rise
        depth = old_depth - line.ratio * np.diff(flux[0])
        discharge = old_discharge + line.ratio * (flux[2, :-1] - flux[1, 1:] - weight)

        drag = line.dt * roughness * np.maximum((old_depth + depth) / 2, DRY) ** (-7 / 3)
        stiffness = drag * abs(old_discharge)
        old_share = 0.5 / (1 + stiffness)
        discharge = _slowed(discharge - old_share * stiffness * old_discharge, (1 - old_share) * drag)
        discharge = np.where(depth > DRY, discharge, 0)
        return Stepped(np.array([depth, discharge]), speeds, line.ratio * abs(discharge) <= _FASTEST * depth)

    def _faces(self, line: Line, cells: Floats, flat: Flags) -> tuple[Floats, Floats]:
        """At the low and the high faces: the depth, the velocity, and the height of the bed above the centre's."""
        h = cells[0, 1:-1]
        velocities = _velocity(cells[0], cells[1])
        u = velocities[1:-1]
        depth_rise, level_rise, velocity_rise = np.where(flat, 0, self._rises(cells[0], velocities, cells[2]))
        depth = h - line.ratio * (u * depth_rise + h * velocity_rise)
        velocity = u - line.ratio * (u * velocity_rise + self.physics.gravity * level_rise)
        velocity = _slowed(velocity, line.dt / 2 * cells[3, 1:-1] * np.maximum(h, DRY) ** (-4 / 3))
        velocity = np.where(h > DRY, velocity, 0)
        bed_rise = level_rise - depth_rise
        low = np.array([np.maximum(depth - depth_rise, 0), velocity - velocity_rise, -bed_rise])
        high = np.array([np.maximum(depth + depth_rise, 0), velocity + velocity_rise, bed_rise])
        return low, high

    def _rises(self, depths: Floats, velocities: Floats, bed: Floats) -> Floats:
        """Those of the depth, the level and the velocity, from each centre to its high face."""
        h = depths[1:-1]
        bed_jumps, level_jumps, velocity_jumps = (
            np.array([jumps[:-1], jumps[1:]])
            for jumps in (np.diff(bed), np.diff(depths) + np.diff(bed), np.diff(velocities))
        )
        weight = np.sqrt(np.maximum(h, DRY) / self.physics.gravity)
        forward = limited_slope("mc", *(level_jumps + weight * velocity_jumps)) / 2
        backward = limited_slope("mc", *(level_jumps - weight * velocity_jumps)) / 2
        level_rise = (forward + backward) / 2
        by_waves = [level_rise - rise(bed), level_rise, (forward - backward) / (2 * weight)]
        steep, gentle = (
            [rise(depths, name), limited_slope(name, *level_jumps) / 2, rise(velocities)] for name in ("mc", "minmod")
        )
        near = np.array([depths[:-2], h, depths[2:]])
        least = near.min(axis=0)
        scale = np.maximum(near.max(axis=0), DRY)
        uneven = np.maximum(scale - least, weight * abs(velocity_jumps).max(axis=0) / 4)
        by_fields = np.interp(uneven / scale, _UNEVEN, [0, 1])
        blended = by_fields * np.array(steep) + (1 - by_fields) * np.array(by_waves)
        relief = abs(bed_jumps).max(axis=0)
        stir = abs(gentle[1]) / relief + abs(velocities[1:-1]) / np.sqrt(self.physics.gravity * relief)
        return np.asarray(np.where(least + DRY < relief, np.minimum(stir / _CALM, 1) * np.array(gentle), blended))

    def _flux(self, left: Floats, right: Floats, bed: Floats) -> tuple[Floats, Floats]:
        """The flux of water, and that of momentum less the hydrostatic thrust on the left and on the right."""
        gravity = self.physics.gravity
        step = np.diff(bed[1:-1]) + (right[2] - left[2])
        depths = np.maximum([left[0] - np.maximum(step, 0), right[0] + np.minimum(step, 0)], 0)
        velocities = np.array([left[1], right[1]])
        back = velocities - np.sqrt(gravity * depths)
        forth = velocities + np.sqrt(gravity * depths)
        slowest = np.minimum(np.minimum(back[0], back.mean(axis=0)), 0)
        fastest = np.maximum(np.maximum(forth[1], forth.mean(axis=0)), 0)
        parts = depths * [fastest * (left[1] - slowest), slowest * (fastest - right[1])]
        carried = (parts * velocities).sum(axis=0)
        thrust = gravity / 2 * (depths[0] ** 2 - depths[1] ** 2)
        flux = np.array([parts.sum(axis=0), carried + slowest * thrust, carried + fastest * thrust])
        flux /= np.maximum(fastest - slowest, UNDERFLOW)

        whole_depths = np.array([left[0], right[0]])
        speeds = abs(velocities) + np.sqrt(gravity * whole_depths)
        bend = abs(np.diff(bed, 2))
        discharges = whole_depths * velocities
        calm_depths = whole_depths - abs(discharges) / np.maximum(_CALM * speeds, UNDERFLOW)
        held_back = np.minimum(whole_depths - depths, np.maximum([bend[:-1], bend[1:]], calm_depths))
        blocked = held_back / np.maximum(whole_depths, DRY)
        push = [[1], [-1]] * speeds * limited_slope("minmod", discharges, discharges - flux[0])
        flux[1:] += blocked**2 * np.maximum(push, -gravity / 2 * whole_depths**2)
        return flux, speeds.max(axis=0)


def _velocity(depth: Floats, discharge: Floats) -> Floats:
    return np.where(depth > DRY, discharge / depth, 0)


def _slowed(free: Floats, drag: Floats) -> Floats:
    """The root of ``v + drag |v| v = free``."""
    return np.asarray(free / (0.5 + np.sqrt(0.25 + drag * abs(free))))
