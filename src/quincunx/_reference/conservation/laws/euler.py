"""Euler's equations for an ideal gas.

The state is the density, the momentum along the line, in a plane that across it, and the energy. Slopes are limited
wave by wave, which keeps a shock from ringing. The flux is HLLC's, with the fastest sound wave of either side.
"""

import numpy as np

from quincunx._kernel_data.conservation import ROUNDING
from quincunx._reference.conservation.line import SIDES, Line, LineScheme, Stepped, ghosts, rise
from quincunx._reference.limiters import limited_slope
from quincunx._types import Flags, Floats

_LEAST_AT_A_FACE = 0.1  # of a cell's density and pressure; a steeper cell is made flat
_LEAST_AT_AN_END = 1e-6  # of the pressure inside


class Scheme(LineScheme):
    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        low, high = self._faces(line, self._primitive(cells), flat)
        flux, speeds = self._flux(high[..., :-1], low[..., 1:])
        new = cells[..., 2:-2] - line.ratio * np.diff(flux)
        has_pressure = (2 - 4 * ROUNDING) * new[0] * new[-1] > (new[1:-1] ** 2).sum(axis=0)
        return Stepped(new, speeds, (new[0] > 0) & has_pressure)

    def _primitive(self, state: Floats) -> Floats:
        velocity = state[1:-1] / state[0]
        pressure = (self.physics.gamma - 1) * (state[-1] - (state[1:-1] * velocity).sum(axis=0) / 2)
        return np.array([state[0], *velocity, pressure])

    def _faces(self, line: Line, primitive: Floats, flat: Flags) -> tuple[Floats, Floats]:
        here = primitive[..., 1:-1]
        density, velocity, *_, pressure = here
        stiffness = self.physics.gamma * pressure
        impedance = np.sqrt(stiffness * density)
        compliance = density / stiffness

        def waves(jump: Floats) -> Floats:
            push = impedance * jump[1]
            return np.array([jump[-1] + push, jump[-1] - push, jump[0] - compliance * jump[-1]])

        jumps = np.diff(primitive)
        forward, backward, entropy = limited_slope("mc", waves(jumps[..., :-1]), waves(jumps[..., 1:])) / 2
        pressure_rise = (forward + backward) / 2
        velocity_rise = (forward - backward) / (2 * impedance)
        rises = np.array([entropy + compliance * pressure_rise, velocity_rise, *rise(primitive[2:-1]), pressure_rise])

        change = velocity * rises
        change[0] += density * velocity_rise
        change[1] += pressure_rise / density
        change[-1] += stiffness * velocity_rise
        middle = here - line.ratio * change
        sloped = ~flat & (middle - abs(rises) > _LEAST_AT_A_FACE * here)[[0, -1]].all(axis=0)
        return np.where(sloped, middle - rises, here), np.where(sloped, middle + rises, here)

    def _flux(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        gamma = self.physics.gamma
        sound_left = np.sqrt(gamma * left[-1] / left[0])
        sound_right = np.sqrt(gamma * right[-1] / right[0])
        slowest = np.minimum(left[1] - sound_left, right[1] - sound_right)
        fastest = np.maximum(left[1] + sound_left, right[1] + sound_right)
        swept_left = left[0] * (slowest - left[1])
        swept_right = right[0] * (fastest - right[1])
        contact = (right[-1] - left[-1] + (swept_left * left[1] - swept_right * right[1])) / (swept_left - swept_right)

        from_left = contact >= 0
        upwind = np.where(from_left, left, right)
        density, velocity, *across, pressure = upwind
        wave = np.where(from_left, np.minimum(slowest, 0), np.maximum(fastest, 0))  # zero if it never reaches the face
        gain = wave * (contact - velocity) / (np.where(from_left, slowest, fastest) - contact)
        mass = density * (velocity + gain)
        momentum = density * (velocity**2 + gain * wave) + pressure
        enthalpy = gamma / (gamma - 1) * pressure + density * (upwind[1:-1] ** 2).sum(axis=0) / 2
        energy = enthalpy * (velocity + gain) + gain * np.where(from_left, swept_left, swept_right) * contact
        return np.array([mass, momentum, *(mass * each for each in across), energy]), np.maximum(-slowest, fastest)

    def give(self, line: Line, cells: Floats, side: int) -> None:
        """What is not given comes from the one wave that joins the end to the cell inside.

        A given pressure or velocity cannot draw the gas out faster than sound, and a supersonic outflow ignores one
        whose shock it would sweep out.
        """
        end, inward = SIDES[side]
        given_density, given_velocity, *given_across, given_pressure = line.given[side]
        density, velocity, *across, pressure = self._primitive(cells[..., end + 2 * inward])
        velocity = inward * velocity
        gamma = self.physics.gamma
        exponent = 2 * gamma / (gamma - 1)
        limit = (gamma - 1) / (gamma + 1)
        sound = np.sqrt(gamma * pressure / density)
        push = inward * given_velocity - velocity
        has_both = not np.isnan([given_velocity, given_pressure]).any()

        ratio = given_pressure / pressure
        if np.isnan(given_pressure):
            piston = (gamma + 1) / 4 * push
            compressed = 1 + density * push * (piston + np.hypot(piston, sound)) / pressure
            ratio = np.where(push > 0, compressed, np.maximum(1 + (gamma - 1) / 2 * push / sound, 0) ** exponent)
        if has_both:
            velocity = velocity + push
        else:
            sonic = np.clip(2 / (gamma + 1) - limit * velocity / sound, 0, 1) ** exponent
            ratio = np.maximum(np.maximum(ratio, sonic), _LEAST_AT_AN_END)
            shock_speed = velocity + sound * np.sqrt(1 + (gamma + 1) / (2 * gamma) * (ratio - 1))
            ratio = np.where((ratio > 1) & (shock_speed <= 0), 1, ratio)
            by_shock = (ratio - 1) * np.sqrt(2 / (gamma * (gamma + 1) * (ratio + limit)))
            by_fan = 2 / (gamma - 1) * (ratio ** (1 / exponent) - 1)
            velocity = velocity + sound * np.where(ratio > 1, by_shock, by_fan)
        density = density * np.where(ratio > 1, (ratio + limit) / (limit * ratio + 1), ratio ** (1 / gamma))
        if not np.isnan(given_density):
            density = np.where(has_both | (velocity > 0), given_density, density)
        if not np.isnan(given_across).any():
            across = [np.full_like(density, each) for each in given_across]

        velocities = np.array([inward * velocity, *across])
        energy = ratio * pressure / (gamma - 1) + density * (velocities**2).sum(axis=0) / 2
        ghosts(cells, side)[...] = np.array([density, *(density * velocities), energy])[..., None]
