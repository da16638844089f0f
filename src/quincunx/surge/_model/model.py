"""From a case to all that the sweep needs. u is the head and v the flow."""

import math

import numpy as np

from quincunx._driver.backend import kernel
from quincunx._driver.marching import Marcher
from quincunx._errors import InputError
from quincunx._inputs.limits import steps_to_reach
from quincunx.surge._case import Case
from quincunx.surge._elements.pipe import Pump
from quincunx.surge._elements.pump_curve import Running
from quincunx.surge._elements.base.changes import Changes, quickest
from quincunx.surge._model.grid import Grid
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import steady_state
from quincunx.surge._model.time_step import CELLS_A_PIPE, choose_time_step, next_round_step
from quincunx.surge._model.wiring import Wiring

MOST_STEPS, MOST_WORK = 10**9, 10**14  # the second is steps times cells: about a day
_NEGLIGIBLE_VOLUME = 0.01  # of that of all the pipes


class Model:
    """A case on its grid, in its steady state. A chosen step keeps the run within `most_work` steps times cells."""

    def __init__(self, case: Case, most_work: float = math.inf) -> None:
        if not isinstance(case, Case):
            raise InputError(f"expected a surge.Case, not {case!r}: surge.load(path) reads one from a file")
        self.case, self.network = case, Network(case)
        network = self.network
        self.changes = Changes(network)
        self.steady = steady_state(network, self.changes)
        self.pumps = {k: self._running(k, link) for k, link in enumerate(case.links) if isinstance(link, Pump)}

        self.time_step = case.time_step or self._chosen_step(most_work)
        self.grid = Grid(network, self.time_step)
        self.wiring = Wiring(network, self.changes, self.steady, self.pumps, self.grid)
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

    def start(self, backend: str) -> Marcher:
        """A new run."""
        lines, liquid, head, flow = self.grid.sweep(self.steady, self.wiring.head[self.wiring.pipe_nodes])
        sweep = kernel(backend, "network.pipes").PipeSweep(lines, liquid, self.wiring.circuit, head, flow)
        return Marcher(sweep, self.time_step, self.work, self.wiring.signals)

    def _running(self, k: int, pump: Pump) -> Running:
        suction, delivery = self.steady.head[self.network.joins[k]].tolist()
        speed, flow = self.changes.start("link", k, "speed"), float(self.steady.flow[k])
        return Running(pump, self.network.specific_weight, speed, flow, delivery - suction)

    def _chosen_step(self, most_work: float) -> float:
        transit_time, duration = self.network.transit_time, self.case.duration
        step = choose_time_step(transit_time, duration, self._quickest())
        while duration / step * (transit_time.sum() / step + CELLS_A_PIPE * len(transit_time)) > most_work:
            step = next_round_step(step)
        return step

    def _quickest(self) -> float:
        """The least time in which an event changes the flow, or friction could halve it.

        The flow is the steady one, or one that the heads could drive. The pipes in which friction is quickest have no
        say, as far as they hold a negligible share of the liquid and no event acts on them.
        """
        network, steady = self.network, self.steady
        driven = abs(steady.head.max() - network.elevation.min()) / network.impedance
        flow = np.maximum(abs(steady.flow[network.pipe_links]), driven)
        rate = steady.friction_factor * flow / (2 * network.diameter * network.area)
        order = np.argsort(-rate)
        volume = (network.area * network.length)[order]
        acted_on = [node for where, k, _ in self.changes for node in ([k] if where == "node" else network.joins[k])]
        counts = np.isin(network.joins[network.pipe_links[order]], acted_on).any(axis=1)
        counts |= np.cumsum(volume) > _NEGLIGIBLE_VOLUME * volume.sum()
        times = [quickest(each, self.case.duration) for each in self.changes.values()]
        times += [self.pumps[k].run_down or np.inf for k in self.changes.trips]
        return min([1 / max(float(rate[order][counts].max()), 1e-300), *times])
