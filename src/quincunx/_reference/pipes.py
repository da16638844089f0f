"""The sweep over the pipes of a network, with cavities and varying friction, in terms of the two waves."""

import numpy as np

from quincunx._discrete import FORWARD, Lines
from quincunx._hydraulic import Circuit, Friction, Liquid
from quincunx._reference.circuit import CircuitSolver
from quincunx._reference.stepper import Stepper
from quincunx._types import Floats, Indices

EXTREME_TOLERANCE = 5e-10  # a smaller rise moves an extreme but not its date


class Points:
    """Points of the lines `line`, with the flow that each last had, its memories of friction and its cavity."""

    def __init__(self, lines: Lines, friction: Friction, line: Indices, flow: Floats, floor: Floats) -> None:
        self.impedance, self.dt = lines.arrive[line, FORWARD, 1], lines.time_step
        self.knots, self.linear, self.square = friction.flow[line], friction.linear[line], friction.square[line]
        self.decay, self.gain = friction.decay[line], friction.gain[line]
        self.floor, self.flow, self.memories = floor, flow, np.zeros_like(self.gain)
        self.cavity, self.largest = np.zeros((2, len(line)))

    def history(self) -> tuple[Floats, Floats]:
        """(h, g), such that the memories will sum to h + g q."""
        gain = self.gain.sum(axis=1)
        return (self.decay * self.memories).sum(axis=1) - gain * self.flow, gain

    def segment(self, passed: np.ndarray) -> tuple[Floats, Floats]:
        """The steady law beyond the last knot `passed`."""
        which = np.arange(len(passed)), passed[:, 1:].sum(axis=1)
        return self.linear[which], self.square[which]

    def move(self, flow: Floats) -> None:
        self.memories, self.flow = self.decay * self.memories + self.gain * (flow - self.flow)[:, None], flow

    def meet(self, p: Floats, m: Floats) -> tuple[Floats, Floats, Floats]:
        """The head where p and m arrive, and the two waves that leave.

        Each wave loses half a reach's friction on either side, so p - m = 2 Z q + loss(q). In a cavity the flows
        on the two sides part, by 2 / Z for each unit of head by which the point is lifted. It is lifted as far as
        its floor, but not less than closes the cavity, so no volume is lost when that collapses.
        """
        history, gain = self.history()
        drive, stiffness = p - m - history, 2 * self.impedance + gain
        needed = (stiffness[:, None] + self.linear + self.square * self.knots) * self.knots
        linear, square = self.segment(needed <= abs(drive)[:, None])
        half = (stiffness + linear) / 2
        self.move(drive / (half + np.sqrt(half**2 + square * abs(drive))))

        per_head = 2 * self.dt / self.impedance
        lift = np.maximum(self.floor - (p + m) / 2, -self.cavity / per_head)
        self.cavity = np.where(lift > -self.cavity / per_head, self.cavity + per_head * lift, 0)
        self.largest = np.maximum(self.largest, self.cavity)
        carried = 2 * self.impedance * self.flow
        return (p + m) / 2 + lift, m + carried + 2 * lift, p - carried + 2 * lift


class PipeSweep(Stepper):
    """Advances uniform `Lines` of drag alone, joined by a `Circuit`, from steady heads u and flows v.

    A `Tape` is given the circuit's readings, as its one field.
    """

    def __init__(self, lines: Lines, liquid: Liquid, circuit: Circuit, u: Floats, v: Floats) -> None:
        self._solver, self._time_step = CircuitSolver(circuit), lines.time_step
        self.readings, self.settings = self._solver.readings, self._solver.settings
        self._state = self.readings[None]

        first, line = lines.first_point, np.repeat(np.arange(len(lines.cells)), lines.cells + 1)
        self._ends = ends = np.column_stack((first[:-1], first[1:] - 1)).ravel()
        self._left = left = np.setdiff1d(np.arange(len(u)), ends[1::2])  # the point left of each cell
        self._inner = inner = np.setdiff1d(left, ends)
        _, impedance, half_drag = lines.arrive[:, FORWARD].T
        zero = np.zeros((len(impedance), 1))
        friction = liquid.friction or Friction(zero, zero, 2 * half_drag[:, None], zero, zero)
        self._even, self._odd, self._outer = (
            Points(lines, friction, line[k], v[k], liquid.floor[parity, k])
            for k, parity in ((inner, 0), (left, 1), (ends, 0))
        )
        carried = (impedance[line] - half_drag[line] * abs(v)) * v
        self._p, self._m = u + carried, u - carried  # the waves that leave each point

        tracked = np.concatenate((u, self.readings[: circuit.layout.tracked]))
        self._extremes = np.array([tracked, tracked, 0 * tracked, 0 * tracked])

    def extremes(self) -> tuple[Floats, Floats, Floats]:
        """Of the head at each point; of the tracked readings; and the largest cavity, indexed [parity, point].

        The first two have four rows: the highest so far, the lowest, and the time of each. At the ends of lines
        they mean nothing: the nodes there have their own.
        """
        largest = np.zeros((2, len(self._p)))
        largest[0, self._inner], largest[1, self._left] = self._even.largest, self._odd.largest
        return self._extremes[:, : len(self._p)].copy(), self._extremes[:, len(self._p) :].copy(), largest

    @np.errstate(all="ignore")
    def _step(self, values: Floats) -> None:
        circuit, left, inner, ends = self._solver.circuit, self._left, self._inner, self._ends
        t, before = (self.steps + 1) * self._time_step, dict(vars(self._odd))
        self.settings[circuit.timed] = values
        p, m, head = np.zeros((3, len(self._p)))
        _, p[left + 1], m[left] = self._odd.meet(self._p[left], self._m[left + 1])

        outward = np.where(np.arange(len(ends)) % 2, 1, -1)
        arriving = np.where(outward > 0, p[ends], m[ends])
        try:
            self._join(arriving, outward, t)
        except BaseException:
            vars(self._odd).update(before)
            raise
        self._p[ends] = self._m[ends] = arriving - 2 * outward * self._outer.impedance * self._outer.flow
        head[inner], self._p[inner], self._m[inner] = self._even.meet(p[inner], m[inner])

        highest, lowest, high_time, low_time = self._extremes
        new = np.concatenate((head, self.readings[: circuit.layout.tracked]))
        high_time[new > highest + EXTREME_TOLERANCE] = t
        low_time[new < lowest - EXTREME_TOLERANCE] = t
        highest[:], lowest[:] = np.maximum(highest, new), np.minimum(lowest, new)

    def _join(self, arriving: Floats, outward: np.ndarray, t: float) -> None:
        """An end has half a reach's friction, by the law of its last flow. A falling linear term is made square."""
        outer = self._outer
        history, gain = outer.history()
        linear, square = outer.segment(outer.knots <= abs(outer.flow)[:, None])
        square = np.where(linear < 0, square + linear / abs(outer.flow), square)
        impedance = outer.impedance + (np.maximum(linear, 0) + gain) / 2
        self._solver.solve(impedance, square / 2, arriving - outward * history / 2, t)
        outer.move(self.readings[self._solver.circuit.layout.end_flow].copy())
