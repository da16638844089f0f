"""The water at an end whose depth or discharge is given. Velocities and discharges count into the line.

One wave, a bore or a fan, joins the end to the water inside. That fixes the field which is not given.
"""

from typing import NamedTuple

import numpy as np

from quincunx._kernel_data.conservation import DRY

_CONVERGED = 1e-10  # a secant shorter than this part of the depth would be mostly rounding


class Water(NamedTuple):
    depth: float
    velocity: float

    @property
    def discharge(self) -> float:
        return self.depth * self.velocity


def water_at_end(gravity: float, inside: Water, depth: float, discharge: float, froude: float) -> Water:
    """What is not given is NaN. Unless both are given, water enters at a Froude number of at most `froude`."""
    celerity = np.sqrt(gravity * inside.depth)
    critical = max(2 * celerity - inside.velocity, 0) / 3
    free = (
        inside if inside.velocity <= -celerity else Water(critical**2 / gravity, -critical)
    )  # the most that can leave

    if discharge > 0:
        is_jet = depth > 0 and discharge > depth * np.sqrt(gravity * depth)
        shallowest = (discharge / (np.sqrt(gravity) * (froude if np.isnan(depth) else 1))) ** (2 / 3)
        held = _depth_behind(gravity, inside, discharge, shallowest)
        if is_jet and discharge**2 >= gravity / 2 * depth * held * (depth + held):  # too strong to be drowned
            held = depth
        return Water(held, discharge / held)
    if np.isnan(depth):
        if discharge <= free.discharge or inside.depth <= DRY:
            return free if discharge < 0 else Water(free.depth, 0)
        held = _depth_behind(gravity, inside, discharge, free.depth)
        return Water(held, discharge / held)
    water = Water(depth, min(_velocity_behind(gravity, inside, depth), froude * np.sqrt(gravity * depth)))
    return free if depth <= free.depth or water.discharge <= free.discharge else water


def _velocity_behind(gravity: float, inside: Water, depth: float) -> float:
    """The velocity behind the wave that runs into `inside` and leaves this depth."""
    if depth <= inside.depth:
        return float(inside.velocity + 2 * (np.sqrt(gravity * depth) - np.sqrt(gravity * inside.depth)))
    if inside.depth <= DRY:
        return np.inf
    return float(inside.velocity + (depth - inside.depth) * np.sqrt(gravity / 2 * (1 / depth + 1 / inside.depth)))


def _depth_behind(gravity: float, inside: Water, discharge: float, least: float) -> float:
    """The depth, not below `least`, behind the wave that brings this discharge.

    The discharge is convex in the depth, so secants from above fall steadily to the root.
    """

    def excess(depth: float) -> float:
        return depth * _velocity_behind(gravity, inside, depth) - discharge

    if least > 0 and excess(least) >= 0:
        return least
    depth = max(inside.depth, least, DRY)
    while excess(depth) < 0:
        depth *= 2
    last = 2 * depth
    for _ in range(100):
        if not (0 < excess(depth) < excess(last) and last - depth > _CONVERGED * depth):
            break
        lower = max(depth - excess(depth) * (last - depth) / (excess(last) - excess(depth)), least)
        last = depth
        depth = lower
    return depth
