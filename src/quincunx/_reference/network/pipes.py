"""The sweep over the pipes of a network, with cavities and varying friction, in terms of the two waves."""

import numpy as np

from quincunx._kernel_data.circuit import Circuit
from quincunx._kernel_data.lines import FORWARD, Lines
from quincunx._kernel_data.pipes import Friction, LineState, Liquid
from quincunx._reference.network.circuit import CircuitSolver
from quincunx._reference.stepper import Stepper
from quincunx._types import Flags, Floats, Indices

EXTREME_TOLERANCE = 5e-10  # a smaller rise moves an extreme but not its date


class Points:
    """The `points` of one parity that lie on the lines `line`."""

    def __init__(self, lines: Lines, friction: Friction, line: Indices, floor: Floats, points: Indices) -> None:
        line = line[points]
        self.points = points
        self.floor = floor[points]
        self.impedance = lines.arrive[line, FORWARD, 1]
        self.knots = friction.flow[line]
        self.linear = friction.linear[line]
        self.square = friction.square[line]
        self.decay = friction.decay[line]
        self.gain = friction.gain[line]

    def history(self, pasts: Floats) -> tuple[Floats, Floats]:
        """(h, g), such that the memories will sum to h + g q."""
        gain = self.gain.sum(axis=1)
        past = pasts[self.points]
        return (self.decay * past[:, 1:]).sum(axis=1) - gain * past[:, 0], gain

    def segment(self, passed: Flags) -> tuple[Floats, Floats]:
        """The steady law beyond the last knot `passed`."""
        which = np.arange(len(passed)), passed[:, 1:].sum(axis=1)
        return self.linear[which], self.square[which]

    def move(self, pasts: Floats, flow: Floats) -> None:
        past = pasts[self.points]
        pasts[self.points] = np.column_stack(
            (flow, self.decay * past[:, 1:] + self.gain * (flow - past[:, 0])[:, None])
        )

    def lift(self, p: Floats, m: Floats, cavities: Floats) -> Floats:
        """What a cavity adds to each wave, which is twice what it adds to the head.

        The flows on its two sides then part by the lift over Z. The point is lifted to its floor, but by no less
        than closes the cavity, so no volume is lost when that collapses.
        """
        return np.maximum(2 * self.floor - (p + m), -cavities[self.points])

    def meet(self, p: Floats, m: Floats, cavities: Floats, pasts: Floats) -> tuple[Floats, Floats]:
        """The waves that leave. Each loses half a reach's friction on either side, so p - m = 2 Z q + loss(q)."""
        history, gain = self.history(pasts)
        drive = p - m - history
        stiffness = 2 * self.impedance + gain
        needed = (stiffness[:, None] + self.linear + self.square * self.knots) * self.knots
        linear, square = self.segment(needed <= abs(drive)[:, None])
        half = (stiffness + linear) / 2
        flow = drive / (half + np.sqrt(half**2 + square * abs(drive)))
        lift = self.lift(p, m, cavities)
        self.move(pasts, flow)
        cavities[self.points] += lift
        return m + 2 * self.impedance * flow + lift, p - 2 * self.impedance * flow + lift


class PipeSweep(Stepper):
    """Advances uniform `Lines` of drag alone, joined by a `Circuit`, from steady heads u and flows v.

    A `Tape` is given the circuit's readings, as its one field.
    """

    def __init__(self, lines: Lines, liquid: Liquid, circuit: Circuit, u: Floats, v: Floats) -> None:
        self._solver = CircuitSolver(circuit)
        self._time_step = lines.time_step
        self._first = lines.first_point
        self.readings = self._solver.readings
        self.settings = self._solver.settings
        self._state = self.readings[None]
        self._varies = liquid.friction is not None
        self.watch_readings(np.zeros(0, np.intp), np.zeros(0))

        line = np.repeat(np.arange(len(lines.cells)), lines.cells + 1)
        ends = np.column_stack((self._first[:-1], self._first[1:] - 1)).ravel()
        left = np.setdiff1d(np.arange(len(u)), ends[1::2])  # the point left of each cell
        _, impedance, half_drag = lines.arrive[:, FORWARD].T
        zero = np.zeros((len(impedance), 1))
        friction = liquid.friction or Friction(zero, zero, 2 * half_drag[:, None], zero, zero)
        self._even, self._odd, self._outer = (
            Points(lines, friction, line, liquid.floor[parity], points)
            for parity, points in ((0, np.setdiff1d(left, ends)), (1, left), (0, ends))
        )
        self._outward = np.where(np.arange(len(ends)) % 2, 1, -1)

        carried = (impedance[line] + half_drag[line] * abs(v)) * v
        self._waves = np.array([u + carried, u - carried])
        self._cavities = np.zeros((2, len(u)))
        self._pasts = np.zeros((2, len(u), 1 + friction.gain.shape[1]))
        self._pasts[:, :, 0] = v

        tracked = np.concatenate((u, self.readings[: circuit.layout.tracked]))
        self._extremes = np.array([tracked, tracked, 0 * tracked, 0 * tracked])
        self._largest = np.zeros((2, len(u)))
        self._volume_per_lift = lines.time_step / impedance[line]

    def extremes(self) -> tuple[Floats, Floats, Floats]:
        """Of the head at each point; of the tracked readings; and the largest cavity, indexed [parity, point].

        The first two have four rows: the highest so far, the lowest, and the time of each. At the ends of lines
        they mean nothing: the nodes there have their own.
        """
        on_lines, readings = np.split(self._extremes.copy(), [self._waves.shape[1]], axis=1)
        return on_lines, readings, self._largest * self._volume_per_lift

    def watch_readings(self, which: Indices, out: Floats) -> None:
        """Keep a copy of these readings in `out`, from now on."""
        self._which = which
        self._copy = out
        out[:] = self.readings[which]

    def save(self) -> LineState:
        bounds = [(waves.min(), waves.max()) for waves in np.split(self._waves, self._first[1:], axis=1)[:-1]]
        pasts = self._pasts[:, :, : None if self._varies else 0]
        return LineState(self._waves.copy(), self._cavities.copy(), pasts.copy(), np.reshape(bounds, (-1, 2)))

    def load(self, steps: int, state: LineState) -> None:
        """Take up what was saved, once the readings have been put back."""
        self.steps = steps
        self._waves[:] = state.waves
        self._cavities[:] = state.cavities
        self._pasts[:, :, : state.pasts.shape[2]] = state.pasts
        self._copy[:] = self.readings[self._which]

    @np.errstate(all="ignore")
    def _step(self, values: Floats) -> None:
        circuit = self._solver.circuit
        t = (self.steps + 1) * self._time_step
        inner = self._even.points
        left = self._odd.points
        ends = self._outer.points
        outer = self._outer
        (p, m) = self._waves.copy()
        cavities = self._cavities.copy()
        pasts = self._pasts.copy()
        self.settings[circuit.timed] = values

        flow = self.readings[circuit.layout.end_flow]
        outer.move(pasts[0], flow)
        p[ends] = m[ends] = self._at_ends(p, m) - 2 * self._outward * outer.impedance * flow
        p[inner], m[inner] = self._even.meet(p[inner], m[inner], cavities[0], pasts[0])
        p[left + 1], m[left] = self._odd.meet(p[left], m[left + 1], cavities[1], pasts[1])

        # An end has half a reach's friction, by the law of its last flow. A falling linear term is made square.
        history, gain = outer.history(pasts[0])
        linear, square = outer.segment(outer.knots <= abs(flow)[:, None])
        square = np.where(linear < 0, square + linear / abs(flow), square)
        impedance = outer.impedance + (np.maximum(linear, 0) + gain) / 2
        self._solver.solve(impedance, square / 2, self._at_ends(p, m) - self._outward * history / 2, t)
        self._waves = np.array([p, m])
        self._cavities = cavities
        self._pasts = pasts
        self._copy[:] = self.readings[self._which]
        self._track(t)

    def _at_ends(self, p: Floats, m: Floats) -> Floats:
        return np.where(self._outward > 0, p[self._outer.points], m[self._outer.points])

    def _track(self, t: float) -> None:
        (p, m) = self._waves
        inner = self._even.points
        lift = np.zeros_like(self._cavities)
        lift[0, inner] = self._even.lift(p[inner], m[inner], self._cavities[0])
        self._largest = np.maximum(self._largest, self._cavities + lift)

        highest, lowest, high_time, low_time = self._extremes
        new = np.concatenate(((p + m + lift[0]) / 2, self.readings[: self._solver.circuit.layout.tracked]))
        high_time[new > highest + EXTREME_TOLERANCE] = t
        low_time[new < lowest - EXTREME_TOLERANCE] = t
        highest[:] = np.maximum(highest, new)
        lowest[:] = np.minimum(lowest, new)
