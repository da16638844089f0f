"""One step of a circuit: Newton's method on all its heads and flows together.

The unknowns are the heads H of the nodes, the flows q of the branches, and the flows that leave the pipes' ends:

    H_start - H_end = loss(q)                                      in each branch
    H + impedance q + drag q|q| = w                                at each end of a pipe, where the wave w arrives
    inflow - outflow - demand = storage dH/dt - d(cavity)/dt       at each node

It is the gradient method of Todini and Pilati (1988), with bounds on flows and heads.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from quincunx._kernel_data.circuit import (
    BOUND_CHECK_INTERVAL,
    ITERATION_LIMIT,
    JOINT_TRIALS,
    LEAST_SLOPE,
    PIPE_END_WEIGHT,
    PLAIN_ITERATIONS,
    TOLERANCE,
    Branches,
    Circuit,
    unknown_law,
)
from quincunx._reference.network.check_valve import CheckValve
from quincunx._reference.network.laws import LAWS
from quincunx._reference.network.laws.law import Law, Step
from quincunx._reference.network.newton import Damping, newton_step
from quincunx._types import Flags, Floats, Indices


class CircuitSolver:
    """Holds the `readings` and `settings` of a `Circuit`.

    A one-way branch is either *held* at its least flow or free, and a node is either *pinned* at its floor, with a
    cavity, or free. The iteration changes these statuses as it goes. Should that not settle, it changes one at a
    time and converges in between, which is Murty's rule. With no loss to stop it a flow may run off and never
    converge, so now and then those that have passed their bounds are stopped all the same.

    A law may revise itself once it sees the solution, and the step is then solved again. At first all do so together.
    Should that not settle, only the first that wants to does, so that each sees the earlier ones as settled.
    """

    def __init__(self, circuit: Circuit) -> None:
        for name in circuit.laws.keys() - LAWS.keys():
            raise unknown_law(name, LAWS)
        self.circuit = circuit
        self.readings = np.array(circuit.readings)
        self.settings = np.array(circuit.settings)
        self._impedance = circuit.branch_impedance()
        self._outward = circuit.end_outward

    @np.errstate(all="ignore")
    def solve(self, impedance: Floats, drag: Floats, w: Floats, t: float) -> None:
        """Take the step that ends at t. The three arrays have an entry for each end of a pipe."""
        check_valves = self._check_valves(t)
        least = np.where(self.circuit.one_way, 0, -np.inf)
        least[list(check_valves)] = [valve.least_flow() for valve in check_valves.values()]
        laws = [(self._begun(name, branches, t, least), branches) for name, branches in self.circuit.laws.items()]
        for trials in itertools.count(1):
            head, cavity, flow, outflow = self._converged(laws, impedance, drag, w, t)
            ends = head[self.circuit.joins.T]
            revisions = (moved for law, each in laws for moved in law.revise(flow[each.numbers], ends[:, each.numbers]))
            if not any(revisions if trials > JOINT_TRIALS else list(revisions)):
                break
        self._commit_check_valves(check_valves, head, flow, *self._bounds(laws))
        self._commit(laws, head, cavity, flow, outflow)

    def _bounds(self, laws: list[tuple[Law, Branches]]) -> tuple[Floats, Flags]:
        """The least flow of each branch, and whether it is shut."""
        least = np.zeros(len(self.circuit.joins))
        shut = np.zeros(len(least), bool)
        for law, branches in laws:
            shut[branches.numbers] = law.step.shut
            least[branches.numbers] = np.where(law.step.shut, 0, law.step.least_flow)
        return least, shut

    def _converged(
        self, laws: list[tuple[Law, Branches]], impedance: Floats, drag: Floats, w: Floats, t: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The heads, the cavities, the flows in the branches, and those that leave the pipes' ends."""
        circuit = self.circuit
        at = circuit.layout
        dt = circuit.time_step
        old = self.readings
        nodes = len(circuit.fixed)
        node = circuit.end_node
        start, end = circuit.joins.T
        given = self.settings[:nodes]

        least, shut = self._bounds(laws)
        held = shut | (old[at.flow] <= least)
        pinned = old[at.cavity] > 0
        head = np.append(np.where(circuit.fixed, given, old[at.head]), 0)  # the ground comes last
        flow = np.where(held, least, old[at.flow])
        outflow = self._outward * old[at.end_flow]  # from each end of a pipe

        def gather(where: Indices, values: Floats) -> Floats:
            return np.bincount(where % (nodes + 1), values, nodes + 1)[:nodes].astype(float)

        def surplus(outflow: Floats) -> Floats:
            stored = circuit.storage * (head[:nodes] - old[at.head]) + old[at.cavity]
            return np.asarray(gather(node, outflow) + gather(end, flow) - gather(start, flow) - given - stored / dt)

        damping = Damping(len(flow))
        flow_scale = abs(old[at.flow]) - np.where(np.isfinite(least), least, 0)  # that a law rounds its flow against
        for iteration in range(ITERATION_LIMIT):
            head[:nodes][pinned] = circuit.floor[pinned]
            excess, slope = self._tangents(laws, flow, head[start] - head[end])
            slope = np.maximum(slope, damping.least_slope)
            admittance = 1 / (impedance + 2 * drag * abs(outflow))
            by_tangent = admittance * (w + drag * outflow * abs(outflow) - head[node])
            change = np.zeros(len(flow))
            change[~held], rise = newton_step(
                circuit.joins[~held],
                np.append(~(circuit.fixed | pinned), False),
                slope[~held],
                excess[~held],
                np.append(surplus(by_tangent), 0),
                np.append(gather(node, admittance) + circuit.storage / dt, 0),
            )
            shift = by_tangent - admittance * rise[node] - outflow
            moves = (
                abs(rise),
                np.where(held, 0, (abs(change) - 1e-15 * (abs(flow) + flow_scale)) * slope),
                PIPE_END_WEIGHT * drag * shift**2,
            )
            error = max(each.max(initial=0) for each in moves)
            if not np.isfinite(rise.sum() + change.sum() + shift.sum()):
                break
            damping.note(iteration, slope, change)
            head = head + rise
            flow = flow + change
            outflow = outflow + shift

            tolerance = TOLERANCE * (10 + abs(head).max())
            if iteration < PLAIN_ITERATIONS or error <= tolerance or iteration % BOUND_CHECK_INTERVAL == 0:
                pushed = excess + rise[start] - rise[end] > tolerance
                wrong_branch = ~shut & np.where(held, pushed, (least - flow) * self._impedance > tolerance)
                wrong_node = np.where(pinned, surplus(outflow) > 0, head[:nodes] < circuit.floor - tolerance)
                wrong = np.concatenate((wrong_branch, wrong_node))
                if error <= tolerance and not wrong.any():
                    cavity = np.where(pinned, -dt * surplus(outflow), 0)
                    return head, cavity, np.maximum(flow, least), outflow
                if iteration >= PLAIN_ITERATIONS and error > tolerance:
                    wrong &= np.concatenate((~held, pinned))
                elif iteration >= PLAIN_ITERATIONS:
                    wrong[wrong.argmax() + 1 :] = False
                held = held ^ wrong[: len(flow)]
                pinned = pinned ^ wrong[len(flow) :]
                flow = np.where(held, least, flow)
        raise circuit.failure(self._likeliest_cause(head), t)

    def _check_valves(self, t: float) -> dict[int, CheckValve]:
        """By the number of the branch."""
        valves = self.circuit.check_valves
        readings: Any = self.readings
        return {
            b: CheckValve(
                t,
                self.circuit.time_step,
                readings[self.circuit.layout.flow][b],
                **{key: values[k] for key, values in valves.parameters.items()},
                **{key: readings[places[k]] for key, places in valves.state.items()},
            )
            for k, b in enumerate(valves.numbers.tolist())
        }

    def _commit_check_valves(
        self, valves: dict[int, CheckValve], head: Floats, flow: Floats, least: Floats, shut: Flags
    ) -> None:
        rise = head[:-1] - self.readings[self.circuit.layout.head]
        for k, (b, valve) in enumerate(valves.items()):
            valve.commit(flow[b], least[b], shut[b], rise[self.circuit.joins[b]])
            for key, places in self.circuit.check_valves.state.items():
                self.readings[places[k]] = getattr(valve, key)

    def _begun(self, name: str, branches: Branches, t: float, least: Floats) -> Law:
        circuit = self.circuit
        numbers = branches.numbers
        step = Step(
            t,
            circuit.time_step,
            last_flow=self.readings[circuit.layout.flow][numbers],
            last_head=np.append(self.readings[circuit.layout.head], 0)[circuit.joins[numbers].T],
            impedance=self._impedance[numbers],
            least_flow=least[numbers],
            shut=np.zeros(len(numbers), bool),
        )
        law = LAWS[name](
            step,
            **{key: _column(values) for key, values in branches.parameters.items()},
            **{key: self.settings[list(places)] for key, places in branches.settings.items()},
            **{
                key: _column([self.readings[place].copy() for place in places])
                for key, places in branches.state.items()
            },
        )
        law.begin()
        return law

    def _tangents(self, laws: list[tuple[Law, Branches]], flow: Floats, drop: Floats) -> tuple[Floats, Floats]:
        """The excess of each branch's drop in head over its loss, and the slope of the loss."""
        loss, slope, drag = np.zeros((3, len(flow)))
        for law, branches in laws:
            k = branches.numbers
            loss[k], slope[k], drag[k] = law.loss(flow[k], drop[k])
        excess = drop - loss
        return excess, np.maximum.reduce((slope, np.sqrt(drag * abs(excess)), LEAST_SLOPE * self._impedance))

    def _commit(
        self, laws: list[tuple[Law, Branches]], head: Floats, cavity: Floats, flow: Floats, outflow: Floats
    ) -> None:
        at = self.circuit.layout
        for law, branches in laws:
            k = branches.numbers
            for key, values in law.commit(flow[k], head[self.circuit.joins[k].T]).items():
                for place, value in zip(branches.state[key], values, strict=True):
                    self.readings[place] = value
        self.readings[at.head] = head[:-1]
        self.readings[at.cavity] = cavity
        self.readings[at.flow] = flow
        self.readings[at.end_flow] = self._outward * outflow

    def _likeliest_cause(self, head: Floats) -> int:
        """Of a failure: the node with the largest demand or head."""
        free = ~self.circuit.fixed
        drawn = self.settings[: len(free)] * np.where(free, self.circuit.impedance, 1)
        return int(np.nan_to_num(np.maximum(abs(drawn), abs(head[:-1])), nan=np.inf).argmax())


def _column(values: Sequence[Any]) -> Any:
    return np.array(values, float) if np.isscalar(values[0]) else list(values)
