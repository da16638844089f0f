"""From a medium and its grid to the relations along each reach."""

import math

import numpy as np

from quincunx._errors import InputError
from quincunx._kernel_data.lines import Jumps, Reaches, Source, impedance_waves, relations
from quincunx._types import Floats, Indices
from quincunx.waves._grid import Grid, is_uniform
from quincunx.waves._line import Line
from quincunx.waves._system import System, inside
from quincunx.waves._transit import INSIDE

_ON_A_NODE = 1e-9  # of a reach
_LOSSES = ("resistance", "leakage", "drag")


def discretise(medium: Line | System, grid: Grid) -> tuple[Reaches, Floats]:
    """Mid-reach coefficients and the trapezoidal rule for the losses; and the waves at the very ends."""
    x = np.array([0, medium.length / grid.reaches]) if is_uniform(medium) else grid.x
    at_ends, waves = np.split(medium._waves(np.concatenate((_end_points(medium), _middles(x)))), [2])
    losses = _losses(medium, x) if isinstance(medium, Line) else np.zeros((3, len(waves)))
    depart, arrive = relations(waves, waves, losses)
    jumps = Jumps()
    if isinstance(medium, Line) and medium.breaks and not is_uniform(medium):
        jumps = _place_jumps(medium, grid, x, losses, depart, arrive)
    return Reaches(2 * grid.dt, depart, arrive, jumps), at_ends


def source_of(system: System, grid: Grid) -> Source:
    x = grid.x
    return Source(x, (system._source(x[0::2], inside(x)[0::2]), system._source(x[1::2], x[1::2])))


def _end_points(medium: Line | System) -> Floats:
    """Just inside each end, where a medium that is singular at its very tip can still be evaluated."""
    return np.array([INSIDE * medium.length, (1 - INSIDE) * medium.length])


def _middles(x: Floats) -> Floats:
    return (x[:-1] + x[1:]) / 2


def _losses(line: Line, x: Floats) -> Floats:
    """The integrals of resistance, leakage and drag over each reach, split at the breaks."""
    if line._constant(*_LOSSES):
        return np.outer([getattr(line, name) for name in _LOSSES], np.diff(x))
    breaks = np.array(line.breaks)
    edges = np.sort(np.concatenate((x, breaks[breaks < x[-1]])))
    middles = _middles(edges)
    widths = np.diff(edges)
    reach = np.searchsorted(x[1:-1], edges[:-1], side="right")
    return np.array([np.bincount(reach, line._at(name, middles) * widths, len(x) - 1) for name in _LOSSES])


def _place_jumps(line: Line, grid: Grid, x: Floats, losses: Floats, depart: Floats, arrive: Floats) -> Jumps:
    """Rewrite the relations of each reach that has a jump in impedance inside it.

    A jump a fraction f of the way across passes a wave on in exactly dt, and sends part of it back after
    2 f dt. That echo is interpolated between the wave that left 2 dt ago and the one leaving now, which moves
    into the arrival's relation. This is second order, cannot gain energy, and does not overshoot.
    """
    reach, place, fraction = _jumps_inside_reaches(line, grid)
    before, after = line._impedance((x[reach] + place) / 2), line._impedance((place + x[reach + 1]) / 2)
    leave, meet = relations(impedance_waves(before), impedance_waves(after), losses[:, reach])

    reflection = (after - before) / (after + before)
    reflected = np.column_stack((-reflection, reflection))  # into the forward wave, and into the backward
    delay = np.column_stack((1 - fraction, fraction))
    depart[reach] = leave
    arrive[reach] = meet - (reflected * (1 - delay))[..., None] * leave[:, ::-1]
    return Jumps(reach, through=1 - reflected, echo=reflected * delay)


def _jumps_inside_reaches(line: Line, grid: Grid) -> tuple[Indices, Floats, Floats]:
    """The reach of each, its x, and how far across the reach it lies in time."""
    breaks = np.array(line.breaks)
    margin = INSIDE * line.length
    reach, fraction = np.divmod(grid._break_times / grid.dt, 1)
    ratio = line._impedance(np.minimum(breaks + margin, line.length)) / line._impedance(np.maximum(breaks - margin, 0))
    inside = (abs(ratio - 1) > 1e-9) & (abs(fraction - 0.5) < 0.5 - _ON_A_NODE)
    reach = reach[inside].astype(np.intp)
    breaks = breaks[inside]
    times = grid._break_times[inside]
    if (np.diff(reach) == 0).any():
        k = int(np.diff(times).argmin())
        needed = 2 * math.ceil(grid.transit_time / max(times[k + 1] - times[k], 1e-16 * grid.transit_time) / 2)
        raise InputError(
            f"the layer between the breaks at {breaks[k]:.9g} and {breaks[k + 1]:.9g} is thinner than a reach, "
            f"and would be lost: use reaches = {needed} or more"
        )
    return reach, breaks, fraction[inside]
