"""One step of a circuit: Newton's method on all its heads and flows together."""

import numpy as np

from quincunx._kernel_data.circuit import HASTY, LEAST_SLOPE, MAX_ITERATIONS, PATIENT, SMOOTH, TOLERANCE, Circuit
from quincunx._reference.network.branches import LAWS, Law
from quincunx._reference.network.newton import Caution, newton_step
from quincunx._types import Flags, Floats, Indices


class CircuitSolver:
    """Holds the `readings` and `settings` of a `Circuit`.

    A one-way branch is either *held* at its least flow or free, and a node is either *pinned* at its floor, with a
    cavity, or free. The iteration changes these statuses as it goes. Should that not settle, it changes one at a
    time and converges in between, which is Murty's rule. With no loss to stop it a flow may run off and never
    converge, so now and then those that have passed their bounds are stopped all the same.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.readings = np.array(circuit.readings)
        self.settings = np.array(circuit.settings)
        self._kinds = [(law, k) for kind, law in LAWS.items() if (k := np.flatnonzero(circuit.kind == kind)).size]
        self._scale = np.append(circuit.impedance, 0)[circuit.joins].max(axis=1)
        self._outward = np.where(np.arange(len(circuit.end_node)) % 2, 1.0, -1.0)

    @np.errstate(all="ignore")
    def solve(self, impedance: Floats, drag: Floats, w: Floats, t: float) -> None:
        """At each end of a line, ``head + impedance q + drag q|q| = w`` for the flow q that leaves the line."""
        circuit, at, dt, old = self.circuit, self.circuit.layout, self.circuit.time_step, self.readings
        nodes, node, (start, end) = len(circuit.fixed), circuit.end_node, circuit.joins.T
        laws, value, new = self._laws(), self.settings[:nodes], old.copy()
        least, shut = np.zeros(len(start)), np.zeros(len(start), bool)
        for law, k in laws:
            least[k], shut[k] = law.least(), law.shut()
        least[~circuit.one_way & ~shut] = -np.inf

        held, pinned = shut | (old[at.flow] <= least), old[at.cavity] > 0
        head = np.append(np.where(circuit.fixed, value, old[at.head]), 0)  # the ground comes last
        q, out = np.where(held, least, old[at.flow]), self._outward * old[at.end_flow]

        def gather(where: Indices, values: Floats) -> Floats:
            return np.bincount(where % (nodes + 1), values, nodes + 1)[:nodes].astype(float)

        def surplus(out: Floats) -> Floats:
            stored = circuit.storage * (head[:nodes] - old[at.head]) + old[at.cavity]
            return np.asarray(gather(node, out) + gather(end, q) - gather(start, q) - value - stored / dt)

        caution = Caution(len(q))
        flows = abs(old[at.flow]) + np.where(circuit.one_way, -least, 0)  # that a law rounds q against
        for iteration in range(MAX_ITERATIONS):
            head[:nodes][pinned] = circuit.floor[pinned]
            loss, slope = self._tangents(laws, q, head, t, new)
            excess, slope = head[start] - head[end] - loss, np.maximum(slope, caution.least)
            ease = 1 / (impedance + 2 * drag * abs(out))
            tangent = ease * (w + drag * out * abs(out) - head[node])
            change = np.zeros(len(q))
            change[~held], rise = newton_step(
                circuit.joins[~held],
                np.append(~(circuit.fixed | pinned), False),
                slope[~held],
                excess[~held],
                np.append(surplus(tangent), 0),
                np.append(gather(node, ease) + circuit.storage / dt, 0),
            )
            shift = tangent - ease * rise[node] - out
            moves = (
                abs(rise),
                np.where(held, 0, (abs(change) - 1e-15 * (abs(q) + flows)) * slope),
                SMOOTH * drag * shift**2,
            )
            error = max(each.max(initial=0) for each in moves)
            if not np.isfinite(rise.sum() + change.sum() + shift.sum()):
                break
            caution.note(iteration, slope, change)
            head, q, out = head + rise, q + change, out + shift

            tolerance = TOLERANCE * (10 + abs(head).max())
            if iteration < HASTY or error <= tolerance or iteration % PATIENT == 0:
                pushed = excess + rise[start] - rise[end] > tolerance
                wrong_branch = ~shut & np.where(held, pushed, (least - q) * self._scale > tolerance)
                wrong_node = np.where(pinned, surplus(out) > 0, head[:nodes] < circuit.floor - tolerance)
                wrong = np.concatenate((wrong_branch, wrong_node))
                if error <= tolerance and not wrong.any():
                    new[at.head], new[at.cavity] = head[:nodes], np.where(pinned, -dt * surplus(out), 0)
                    new[at.flow], new[at.end_flow] = np.maximum(q, least), self._outward * out
                    return self._accept(laws, new)
                if iteration >= HASTY and error > tolerance:
                    wrong &= np.concatenate((~held, pinned))
                elif iteration >= HASTY:
                    wrong[wrong.argmax() + 1 :] = False
                held, pinned = held ^ wrong[: len(q)], pinned ^ wrong[len(q) :]
                q = np.where(held, least, q)
        raise circuit.failure(self._worst(head), t)

    def _laws(self) -> list[tuple[Law, Indices]]:
        circuit, at, old = self.circuit, self.circuit.layout, self.readings
        memory = np.array([old[at.memory], old[at.second_memory]])
        columns = (
            circuit.constants.T,
            *self.settings[len(circuit.fixed) :].reshape(2, -1),
            old[at.flow],
            memory,
            self._scale,
        )
        return [(law(circuit.time_step, circuit.curves, *(c[..., k] for c in columns)), k) for law, k in self._kinds]

    def _tangents(self, laws: list[tuple[Law, Indices]], q: Floats, head: Floats, t: float, new: Floats) -> Floats:
        """The loss of each branch, and its slope."""
        start, end = self.circuit.joins.T
        drop, (loss, slope, square) = head[start] - head[end], np.zeros((3, len(q)))
        for law, k in laws:
            loss[k], slope[k], square[k] = law.loss(q[k], drop[k])
        for b, (custom, y) in self.circuit.custom.items():
            loss[b], slope[b], new[y] = custom.tangent(t, q[b], drop[b], self.readings[start[b]], self.readings[y])
        slopes = (slope, np.sqrt(square * abs(drop - loss)), LEAST_SLOPE * self._scale)
        return np.array([loss, np.maximum.reduce(slopes)])

    def _accept(self, laws: list[tuple[Law, Indices]], new: Floats) -> None:
        at = self.circuit.layout
        rise = np.append(new[at.head] - self.readings[at.head], 0)[self.circuit.joins.T]
        for law, k in laws:
            new[at.memory][k], new[at.second_memory][k] = law.remember(new[at.flow][k], rise[:, k])
        self.readings[:] = new

    def _worst(self, head: Floats) -> int:
        """The node with the largest demand or head, which is the likeliest cause of a failure."""
        free: Flags = ~self.circuit.fixed
        drawn = self.settings[: len(free)] * np.where(free, self.circuit.impedance, 1)
        return int(np.nan_to_num(np.maximum(abs(drawn), abs(head[:-1])), nan=np.inf).argmax())
