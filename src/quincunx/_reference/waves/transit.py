"""The method of characteristics on the staggered points of a line, in terms of u and v.

Across a reach, each characteristic keeps its compatibility relation, with the loss taken by the trapezoidal rule:

    a u + b v + r v|v|  at its arrival  =  a' u + b' v + r' v|v|  at its departure.

A point follows from its two diagonal neighbours in the row below. The grid and the relations are those of
Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, sections 6 to 8.
"""

import numpy as np

from quincunx._kernel_data.lines import BACKWARD, FORWARD, Nodes, Reaches, arriving_waves, wave
from quincunx._reference.stepper import Stepper
from quincunx._reference.waves.nodes import NodeSolver
from quincunx._types import Floats


def meet(forward: Floats, p: Floats, backward: Floats, m: Floats) -> Floats:
    """The state at which the forward relation gives p and the backward relation gives m."""
    (a1, b1, r1) = forward.T
    (a2, b2, r2) = backward.T
    determinant = a1 * b2 - a2 * b1
    # Eliminating u leaves v + k v|v| = free.
    free = (a1 * m - a2 * p) / determinant
    k = (a1 * r2 - a2 * r1) / determinant
    v = free / (0.5 + np.sqrt(0.25 + k * abs(free)))
    u = (b2 * (p - r1 * v * abs(v)) - b1 * (m - r2 * v * abs(v))) / determinant
    return np.array([u, v])


class TransitKernel(Stepper):
    """Advances one line between its `Nodes`, from the state (u, v) at its points."""

    def __init__(self, reaches: Reaches, nodes: Nodes, u: Floats, v: Floats) -> None:
        self._time_step = reaches.time_step
        self._jumps = reaches.jumps
        self.nodes = NodeSolver(nodes)
        self._state: Floats = np.array([u, v])

        # Each cell has a left and a right reach, and its odd point between them.
        shape = (2 * len(u) - 2, 2, 3)
        self._depart = np.broadcast_to(reaches.depart, shape)
        self._arrive = np.broadcast_to(reaches.arrive, shape)
        self._range = np.full(2, wave(self._arrive[0, BACKWARD], self._state[:, 0]))

        # Before the start, each jump is taken to have been at rest in the state of the point beside it.
        reach = self._jumps.reach
        each = np.arange(len(self._jumps.reach))
        beside = self._state[:, (reach + 1) // 2]
        inward = (reach + 1) % 2
        self._last_wave: Floats = (
            wave(self._arrive[reach, inward], beside)
            - self._jumps.echo[each, inward] * wave(self._depart[reach, 1 - inward], beside)
        ) / self._jumps.through[each, inward]

    def memories(self) -> dict[str, Floats]:
        """What the compiled kernel keeps in place of u and v, or beside them, under its names in a checkpoint."""
        arriving = arriving_waves(self._arrive, self._state)
        return {"arriving": arriving, "crossing": self._last_wave.copy(), "wave_range": self._range.copy()}

    def resume(self, steps: int, state: Floats, memories: dict[str, Floats]) -> None:
        """Go on from a state, indexed [field, point], and its `memories`. The arrays become the kernel's own."""
        self.steps = steps
        self._state = state
        self._last_wave = memories["crossing"]
        self._range = memories["wave_range"]

    def _step(self, values: Floats) -> None:
        self.nodes.set_values(values)
        state = self._state
        arrive = self._arrive
        left, right = np.s_[0::2], np.s_[1::2]
        with np.errstate(over="ignore", invalid="ignore"):
            # From the even row to the odd row: forward over left reaches, backward over right ones.
            p = wave(self._depart[left, FORWARD], state[:, :-1])
            m = wave(self._depart[right, BACKWARD], state[:, 1:])
            w, last_wave = self._cross(p, m, FORWARD, self._last_wave)
            odd = meet(arrive[left, FORWARD], w[left], arrive[right, BACKWARD], w[right])

            # On to the next even row: backward over left reaches, forward over right ones.
            m = wave(self._depart[left, BACKWARD], odd)
            p = wave(self._depart[right, FORWARD], odd)
            w, last_wave = self._cross(m, p, BACKWARD, last_wave)
            new = np.empty_like(state)
            new[:, 1:-1] = meet(arrive[1:-1:2, FORWARD], w[1:-1:2], arrive[2::2, BACKWARD], w[2::2])

        t = (self.steps + 1) * self._time_step
        ends = [0, -1]
        new[:, ends] = self.nodes.solve(
            arrive[ends, [BACKWARD, FORWARD]], w[ends], state[:, ends], self.nodes.values, t
        )
        self._state = new
        self._last_wave = last_wave

    def _cross(self, left: Floats, right: Floats, left_way: int, last_wave: Floats) -> tuple[Floats, Floats]:
        """The wave that arrives over each reach, and the one that set out across each jump."""
        w = np.column_stack((left, right)).ravel()
        jumps = self._jumps
        set_out = w[jumps.reach]
        which = (np.arange(len(jumps.reach)), (jumps.reach + left_way) % 2)
        w[jumps.reach] = jumps.through[which] * set_out + jumps.echo[which] * last_wave
        return w, set_out
