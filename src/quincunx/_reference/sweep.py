"""The sweep over the staggered points of lines joined at nodes, in terms of u and v."""

import numpy as np

from quincunx._discrete import BACKWARD, FORWARD, Lines, Nodes
from quincunx._reference.nodes import NodeSolver
from quincunx._reference.stepper import Stepper
from quincunx._types import Floats


def wave(relation: Floats, state: Floats) -> Floats:
    """a u + b v + r v|v|, for relations of shape (points, 3) and a state of shape (2, points)."""
    (a, b, r), (u, v) = relation.T, state
    return np.asarray(a * u + b * v + r * v * abs(v))


def meet(forward: Floats, p: Floats, backward: Floats, m: Floats) -> Floats:
    """The state at which the forward relation gives p and the backward relation gives m."""
    (a1, b1, r1), (a2, b2, r2) = forward.T, backward.T
    determinant = a1 * b2 - a2 * b1
    # Eliminating u leaves v + k v|v| = free.
    free, k = (a1 * m - a2 * p) / determinant, (a1 * r2 - a2 * r1) / determinant
    v = free / (0.5 + np.sqrt(0.25 + k * abs(free)))
    u = (b2 * (p - r1 * v * abs(v)) - b1 * (m - r2 * v * abs(v))) / determinant
    return np.array([u, v])


class Sweep(Stepper):
    """Advances `Lines` and `Nodes` from the state (u, v) at their points."""

    def __init__(self, lines: Lines, nodes: Nodes, u: Floats, v: Floats) -> None:
        self._time_step, self._jumps, self._nodes = lines.time_step, lines.jumps, NodeSolver(nodes)
        self._state: Floats = np.array([u, v])

        # Each cell has a left and a right reach, and its odd point between them.
        rows = np.repeat(np.arange(len(lines.cells)), 2 * lines.cells) if not lines.graded else slice(None)
        self._depart, self._arrive = lines.depart[rows], lines.arrive[rows]
        first = lines.first_point
        self._end_points = np.column_stack((first[:-1], first[1:] - 1)).ravel()
        self._left = np.setdiff1d(np.arange(first[-1]), first[1:] - 1)  # the point left of each cell
        self._inner = np.flatnonzero(np.diff(self._left) == 1)  # the cells whose right point is no end
        last_cell = np.cumsum(lines.cells) - 1
        self._end_reaches = np.column_stack((2 * (last_cell + 1 - lines.cells), 2 * last_cell + 1)).ravel()
        self._end_directions = np.tile([BACKWARD, FORWARD], len(lines.cells))

        # Before the start, each jump is taken to have been at rest in the state of the point beside it.
        reach, each = self._jumps.reach, np.arange(len(self._jumps.reach))
        beside, inward = self._state[:, (reach + 1) // 2], (reach + 1) % 2
        self._last_wave: Floats = (
            wave(self._arrive[reach, inward], beside)
            - self._jumps.echo[each, inward] * wave(self._depart[reach, 1 - inward], beside)
        ) / self._jumps.through[each, inward]

    def _step(self, values: Floats) -> None:
        self._nodes.set_values(values)
        state, arrive, inner = self._state, self._arrive, self._inner
        left, right = np.s_[0::2], np.s_[1::2]
        with np.errstate(over="ignore", invalid="ignore"):
            # From the even row to the odd row: forward over left reaches, backward over right ones.
            p = wave(self._depart[left, FORWARD], state[:, self._left])
            m = wave(self._depart[right, BACKWARD], state[:, self._left + 1])
            w, last_wave = self._cross(p, m, FORWARD, self._last_wave)
            odd = meet(arrive[left, FORWARD], w[left], arrive[right, BACKWARD], w[right])

            # On to the next even row: backward over left reaches, forward over right ones.
            m = wave(self._depart[left, BACKWARD], odd)
            p = wave(self._depart[right, FORWARD], odd)
            w, last_wave = self._cross(m, p, BACKWARD, last_wave)
            new = np.empty_like(state)
            before, after = 2 * inner + 1, 2 * inner + 2
            new[:, self._left[inner] + 1] = meet(arrive[before, FORWARD], w[before], arrive[after, BACKWARD], w[after])

        t, ends = (self.steps + 1) * self._time_step, self._end_reaches
        new[:, self._end_points] = self._nodes.solve(
            arrive[ends, self._end_directions], w[ends], state[:, self._end_points], t
        )
        self._state, self._last_wave = new, last_wave

    def _cross(self, left: Floats, right: Floats, left_way: int, last_wave: Floats) -> tuple[Floats, Floats]:
        """The wave that arrives over each reach, and the one that set out across each jump."""
        w, jumps = np.column_stack((left, right)).ravel(), self._jumps
        set_out, which = w[jumps.reach], (np.arange(len(jumps.reach)), (jumps.reach + left_way) % 2)
        w[jumps.reach] = jumps.through[which] * set_out + jumps.echo[which] * last_wave
        return w, set_out
