"""From a case to all that the sweep needs. u is the head and v the flow."""

import math
from dataclasses import replace

import numpy as np

from quincunx._driver.backend import kernel
from quincunx._driver.marching import Marcher
from quincunx._errors import InputError
from quincunx._inputs.limits import steps_to_reach
from quincunx.surge._case import Case
from quincunx.surge._elements.base.changes import Changes, quickest
from quincunx.surge._elements.base.element import Element, label
from quincunx.surge._model.grid import Grid
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import steady_state
from quincunx.surge._model.time_step import CELLS_A_PIPE, choose_time_step, next_round_step
from quincunx.surge._model.wiring import Wiring

MOST_STEPS = 10**9
MOST_WORK = 10**14  # steps times cells: about a day
_NEGLIGIBLE_VOLUME = 0.01  # of that of all the pipes


class Model:
    """A case on its grid, in its steady state. A chosen step keeps the run within `most_work` steps times cells."""

    def __init__(self, case: Case, most_work: float = math.inf) -> None:
        if not isinstance(case, Case):
            raise InputError(f"expected a surge.Case, not {case!r}: surge.load(path) reads one from a file")
        self.case = case
        self.network = network = Network(case)
        self.changes = Changes(case.events, self._labelled)
        self.steady = steady_state(network, self.changes)
        self.time_step = case.time_step or self._chosen_step(most_work)
        self.grid = Grid(network, self.time_step)
        self.wiring = Wiring(network, self.steady, self.grid)
        #: What a step costs, in cells.
        self.work = len(self.grid.points) + CELLS_A_PIPE * len(case.links)

    def steps(self) -> int:
        """How many reach the case's duration."""
        case = self.case
        steps = steps_to_reach("duration", case.duration, self.time_step, self.work)
        if steps > MOST_STEPS or steps * self.work > MOST_WORK:
            raise InputError(
                f"duration = {case.duration:g} is {steps:.3g} steps of {self.time_step:.3g} s: too many to keep in "
                f"memory or to take. The limit on this grid is {min(MOST_STEPS, MOST_WORK / self.work):.1e}. Check the "
                "units, shorten the duration or use a longer time_step"
            )
        return steps

    def refined(self, factor: float) -> "Model":
        """The same case on a grid that is finer by this factor."""
        return Model(replace(self.case, time_step=self.time_step / factor))

    def start(self, backend: str) -> Marcher:
        """A new run."""
        lines, liquid, head, flow = self.grid.sweep(self.steady, self.wiring.head[self.wiring.pipe_nodes])
        sweep = kernel(backend, "network.pipes").PipeSweep(lines, liquid, self.wiring.circuit, head, flow)
        return Marcher(sweep, self.time_step, self.work, self.wiring.signals)

    def _labelled(self, family: str, name: str) -> tuple[Element, str]:
        element = self.network.element(family, name)
        return element, label(element)

    def _chosen_step(self, most_work: float) -> float:
        transit_time = self.network.transit_time
        duration = self.case.duration
        step = choose_time_step(transit_time, duration, self._quickest())
        while duration / step * (transit_time.sum() / step + CELLS_A_PIPE * len(transit_time)) > most_work:
            step = next_round_step(step)
        return step

    def _quickest(self) -> float:
        """The least time in which an event changes the flow, or friction could halve it.

        The flow is the steady one, or one that the heads could drive. The pipes in which friction is quickest have no
        say, as far as they hold a negligible share of the liquid and no event acts on them.
        """
        network = self.network
        steady = self.steady
        driven = abs(steady.head.max() - network.elevation.min()) / network.impedance
        flow = np.maximum(abs(steady.flow[network.pipe_links]), driven)
        rate = steady.friction_factor * flow / (2 * network.diameter * network.area)
        order = np.argsort(-rate)
        volume = (network.area * network.length)[order]
        acted_on = [node for family, name, _ in self.changes for node in network.nodes_of(family, name)]
        counts = np.isin(network.joins[network.pipe_links[order]], acted_on).any(axis=1)
        counts |= np.cumsum(volume) > _NEGLIGIBLE_VOLUME * volume.sum()
        times = [quickest(each, self.case.duration) for each in self.changes.values()]
        times += [each._time_scale(steady.state) for each in (*self.case.links, *self.case.devices)]
        return min([1 / max(float(rate[order][counts].max()), 1e-300), *times])
