"""From a case to the lines and nodes of the sweep. u is the head and v the flow."""

from collections.abc import Iterator

import numpy as np

from quincunx._discrete import Law, Lines, Node, Nodes, impedance_waves, relations
from quincunx._errors import InputError
from quincunx._limits import require_memory
from quincunx._types import Floats, Signal
from quincunx.surge import _events
from quincunx.surge._case import Case
from quincunx.surge._elements import Junction, Reservoir, label
from quincunx.surge._network import Network
from quincunx.surge._steady import steady_state
from quincunx.surge._time_step import cells, choose_time_step

_BYTES_A_POINT = 200  # the sweep, the extremes, and the envelopes made from them
_NOTABLE_TIMING_ERROR = 0.05


class Model:
    """A case on its grid, in its steady state.

    A pipe keeps its true impedance and its total friction. Only its delay is rounded, to whole steps.
    """

    def __init__(self, case: Case) -> None:
        if not isinstance(case, Case):
            raise InputError(f"expected a surge.Case, not {case!r}: surge.load(path) reads one from a file")
        self.case, self.network = case, Network(case)
        network = self.network
        self._changes = _events.changes(network)
        self.steady = steady_state(network, {k: change.start for k, change in self._changes.items()})

        self.time_step = case.time_step or choose_time_step(
            network.transit_time,
            case.duration,
            min([self._friction_time(), *(_events.quickest(each, case.duration) for each in self._changes.values())]),
        )
        with np.errstate(over="ignore"):
            count = cells(network.transit_time, self.time_step)
            what = f"a grid of {count.sum():.3g} points for time_step = {self.time_step:g}"
            require_memory(_BYTES_A_POINT * float(count.sum()), what, "Use a longer time_step")
        #: The delay of each pipe on the grid, less its true one.
        self.timing_error = count * self.time_step - network.transit_time
        self.timing_error[abs(self.timing_error) < 1e-12 * network.transit_time] = 0

        losses = np.zeros((3, len(count)))
        losses[2] = self.steady.friction_factor * network.loss_per_factor / (2 * count)
        waves = impedance_waves(network.impedance)
        self.lines = Lines(self.time_step, count.astype(np.intp), *relations(waves, waves, losses))
        self.nodes = Nodes.gather([self._node(k) for k in range(len(case.nodes))])

        self.first_point = self.lines.first_point
        #: The point at each end of each pipe, shape (pipes, 2), and a point at each node.
        self.end_points = np.column_stack((self.first_point[:-1], self.first_point[1:] - 1))
        self.node_points = self.end_points.ravel()[[ends[0] for ends in network.ends]]

    def along_pipes(self, at_ends: Floats) -> Floats:
        """Values at every point, linear between those at the pipes' ends, shape (pipes, 2)."""
        return np.interp(np.arange(self.first_point[-1]), self.end_points.ravel(), at_ends.ravel())

    def initial_state(self) -> tuple[Floats, Floats]:
        return self.along_pipes(self.steady.head[self.network.joins]), np.repeat(self.steady.flow, self.lines.cells + 1)

    def warnings(self) -> Iterator[str]:
        """What can be said before the run."""
        pipes, relative = self.case.links, abs(self.timing_error) / self.network.transit_time
        if (ill_fitting := int((relative > _NOTABLE_TIMING_ERROR).sum())) > 0:
            k = int(relative.argmax())
            others = f", and {ill_fitting - 1} more are out by over {_NOTABLE_TIMING_ERROR:.0%}" * (ill_fitting > 1)
            yield (
                f"The time step fits {label(pipes[k])} badly: its transit time of {self.network.transit_time[k]:.4g} s "
                f"is taken as {self.lines.cells[k] * self.time_step:.4g} s{others}. A shorter time_step reduces this "
                "timing error."
            )
        if bare := [pipe for pipe in pipes if pipe.friction_factor is None and pipe.roughness is None]:
            others = f" and {len(bare) - 1} more" * (len(bare) > 1)
            yield f"No friction_factor or roughness is given for {label(bare[0])}{others}: friction is left out there."
        if laminar := self.steady.laminar:
            others = f" and {len(laminar) - 1} more" * (len(laminar) > 1)
            yield (
                f"The steady flow is laminar in {label(pipes[laminar[0]])}{others}. That friction factor is kept, so "
                "friction is too high if the flow grows, and too low if it falls."
            )
        for change in self._changes.values():
            yield from _events.doubts(change, self.case.duration, self.time_step)

    def _friction_time(self) -> float:
        """The least time in which friction could halve a flow: the steady one, or one that the heads could drive."""
        network, steady = self.network, self.steady
        flow = np.maximum(abs(steady.flow), abs(steady.head.max() - network.elevation.min()) / network.impedance)
        rate = steady.friction_factor * flow / (2 * network.diameter * network.area)
        return 1 / max(float(rate.max()), 1e-300)

    def _node(self, k: int) -> Node:
        node, ends = self.case.nodes[k], self.network.ends[k]
        signal = self._changes[k].signal if k in self._changes else None
        if isinstance(node, Reservoir):
            return Node(label(node), ends, Law.LINEAR, a=1, value=signal or node.head)
        if isinstance(node, Junction):
            return Node(label(node), ends, Law.LINEAR, b=1, value=signal or node.demand)
        full = self.steady.discharge[k]
        return Node(label(node), ends, Law.OUTLET, b=node.elevation, value=_scaled(signal, full) if signal else full)


def _scaled(signal: Signal, factor: float) -> Signal:
    return lambda t: factor * signal(t)
