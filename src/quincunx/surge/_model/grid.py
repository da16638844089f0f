"""A network's pipes on the grid of a time step."""

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.limits import require_memory
from quincunx._kernel_data.pipes import Mesh, Pipes
from quincunx._types import Floats, Indices
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import Steady

STAGGERED = 0  # the spacing that stands for Evangelisti's full grid
MOST_STEPS_OF_PIPE = 5 * 10**7
_BYTES_A_STEP_OF_PIPE = 50  # the waves on their way, and a copy of them
_BYTES_A_POINT = {"steady": 400, "quasi-steady": 500, "unsteady": 800}  # the kernel's, and the envelopes made from them


def steps_of_transit(transit_time: Floats, time_step: float) -> Floats:
    """The steps that a wave takes through each pipe: none, if that is less than one."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = transit_time / time_step
        whole = np.rint(steps)
        return np.where(abs(steps - whole) < 1e-12 * steps, whole, np.where(steps < 1, 0, steps))


class Grid:
    """A pipe keeps its true impedance, its total friction and its transit time.

    One with no steps of `transit` is *lumped*. The others are the *lines*, which carry waves.

    Parameters
    ----------
    transit, spacing : ndarray
        By pipe, in steps: its transit time, and the time between its points, which may be `STAGGERED`.
    """

    def __init__(self, network: Network, time_step: float, transit: Floats, spacing: Indices) -> None:
        self._network = network
        self.time_step = time_step
        self.transit = transit
        self.spacing = spacing
        total = float(transit.sum())
        points = float((transit / np.maximum(spacing, 0.5)).sum())
        what = (
            f"a grid of {points:.3g} reaches for time_step = {time_step:g}, which waves take {total:.3g} steps to cross"
        )
        size = _BYTES_A_STEP_OF_PIPE * total + _BYTES_A_POINT[network.case.friction] * points
        require_memory(size, what + ",", "Use a longer time_step")
        if total > MOST_STEPS_OF_PIPE:
            raise InputError(f"{what}, is beyond the limit of {MOST_STEPS_OF_PIPE:.0e} steps. Use a longer time_step")

        #: The delay of each pipe on the grid, less its true one.
        self.timing_error = transit * time_step - network.transit_time
        self.timing_error[abs(self.timing_error) < 1e-11 * network.transit_time] = 0
        self.is_lumped = transit == 0
        self.lumped: Indices = np.flatnonzero(self.is_lumped)
        self.lines: Indices = np.flatnonzero(transit)

        steps = transit[self.lines]
        apart = np.maximum(spacing[self.lines], 1)
        least_delay = np.where(steps % 1 == 0, 1, 2)  # a cubic needs a wave on either side of the two that it joins
        gaps = np.maximum((steps - least_delay) // apart, 0).astype(np.intp)
        self.mesh = Mesh(gaps + 1, np.where(gaps, apart, 1), spacing[self.lines] == STAGGERED, steps - gaps * apart)
        #: The pipe of each point, and its distance along that as a share of the length.
        self.pipe: Indices = self.lines[self.mesh.pipe]
        self.fraction: Floats = self.mesh.stretch.mean(axis=0)

    @property
    def reaches(self) -> int:
        return int(self.mesh.first[-1] + self.mesh.is_staggered.sum())

    def pipes(self, steady: Steady, heads: Floats, circuit_end: Indices) -> Pipes:
        """What the kernel needs, given the `heads` at the two ends of each pipe."""
        network = self._network
        lines = self.lines
        head = between(heads[self.pipe], self.fraction)
        floor = np.full(len(head), -np.inf)
        if network.case.cavitation:
            floor = exempted(self.highest_elevation() + network.vapour_head, head)
        friction = steady.curves.of_lines(lines, self.time_step) if steady.curves else None
        flow = steady.flow[network.pipe_links[lines]]
        return Pipes(self.mesh, network.impedance[lines], steady.drag[lines], friction, circuit_end, flow, head, floor)

    def highest_elevation(self) -> Floats:
        """By point: its own, or that of a summit to which it is the nearest, where the column would part first."""
        network = self._network
        elevation = between(network.elevation[network.joins[network.pipe_links[self.pipe]]], self.fraction)
        for j, (distance, height) in network.profiles.items():
            if not self.is_lumped[j]:
                points = np.arange(*np.searchsorted(self.pipe, [j, j + 1]))
                x = self.fraction[points] * network.length[j]
                elevation[points] = np.interp(x, distance, height)
                summits = 1 + np.flatnonzero((height[1:-1] >= height[:-2]) & (height[1:-1] >= height[2:]))
                np.maximum.at(elevation, points[nearest(x, distance[summits])], height[summits])
        return elevation


def between(at_ends: Floats, fraction: Floats) -> Floats:
    """Linear between the two columns, and exactly those at the fractions 0 and 1."""
    start, end = at_ends.T
    return np.asarray(np.where(fraction < 1, start + fraction * (end - start), end))


def nearest(places: Floats, wanted: Floats) -> Indices:
    """Which of some ascending places is nearest to each that is wanted."""
    return np.asarray(np.searchsorted((places[:-1] + places[1:]) / 2, wanted))


def exempted(floor: Floats, head: Floats) -> Floats:
    """No cavity opens at a point that starts below its floor: one would at once, with no event to cause it."""
    return np.where(head < floor + 1e-6, -np.inf, floor)
