"""A step of the pipes of a network, with cavities and varying friction. `_kernel_data/pipes.py` draws the grid.

The equations of water hammer keep p = H + Z q along dx/dt = a, and m = H - Z q along dx/dt = -a, but for friction.
Where the two meet at a point that stands for the loss L(q) of a stretch of pipe,

    p - m = 2 Z q + L(q),        H = (p + m) / 2,        and they leave as  m + 2 Z q  and  p - 2 Z q.

That is the method of characteristics on the grid of Evangelisti (1966), with the discrete vapour cavities of Wylie and
Streeter. The fraction of a step in a pipe's delay is taken by Lagrange's cubic, clipped to the two waves beside it, so
that it makes no new extreme.
"""

import numpy as np

from quincunx._kernel_data.circuit import Circuit
from quincunx._kernel_data.lines import Tape
from quincunx._kernel_data.pipes import EXTREME_TOLERANCE, Friction, NetworkTape, Pipes, PipeState
from quincunx._reference.network.circuit import CircuitSolver
from quincunx._reference.stepper import Stepper
from quincunx._types import Flags, Floats, Indices


class Walls:
    """The friction of some points or ends: the `share` of that of their `pipe`. `rows` are theirs in the pasts."""

    def __init__(self, friction: Friction, pipe: Indices, share: Floats, rows: Indices) -> None:
        self.knots = friction.flow[pipe]
        self.linear = share[:, None] * friction.linear[pipe]
        self.square = share[:, None] * friction.square[pipe]
        self._decay = friction.decay[pipe]
        self._gain = friction.gain[pipe]
        self._share = share
        self._rows = rows

    def history(self, pasts: Floats) -> tuple[Floats, Floats]:
        """(h, g), such that the memories will add a loss of h + g q."""
        past = pasts[self._rows]
        gain = self._gain.sum(axis=1)
        return self._share * ((self._decay * past[:, 1:]).sum(axis=1) - gain * past[:, 0]), self._share * gain

    def segment(self, passed: Flags) -> tuple[Floats, Floats]:
        """The linear and the square term beyond the last knot `passed`."""
        which = np.arange(len(passed)), passed[:, 1:].sum(axis=1)
        return self.linear[which], self.square[which]

    def flow(self, pasts: Floats, difference: Floats, impedance: Floats) -> Floats:
        """That which solves ``difference = 2 Z q + L(q)``."""
        history, gain = self.history(pasts)
        drive = difference - history
        stiffness = 2 * impedance + gain
        needed = (stiffness[:, None] + self.linear + self.square * self.knots) * self.knots
        linear, square = self.segment(needed <= abs(drive)[:, None])
        half = (stiffness + linear) / 2
        return np.asarray(drive / (half + np.sqrt(half**2 + square * abs(drive))))

    def remember(self, pasts: Floats, flow: Floats) -> None:
        past = pasts[self._rows]
        memories = self._decay * past[:, 1:] + self._gain * (flow - past[:, 0])[:, None]
        pasts[self._rows] = np.column_stack((flow, memories))


class NetworkKernel(Stepper):
    """Advances `Pipes` that a `Circuit` joins, from their steady state.

    Its tape is a `NetworkTape`.
    """

    def __init__(self, pipes: Pipes, circuit: Circuit) -> None:
        self._pipes = pipes
        self._solver = CircuitSolver(circuit)
        self.readings = self._solver.readings
        self.settings = self._solver.settings
        self._state = self.readings[None]
        self.watch_readings(np.zeros(0, np.intp), np.zeros(0))

        mesh = pipes.mesh
        points = len(mesh.pipe)
        zero = np.zeros((len(pipes.drag), 1))
        friction = pipes.friction or Friction(zero, zero, pipes.drag[:, None], zero, zero)
        self._odd = np.flatnonzero(~mesh.is_even)
        self._even = np.flatnonzero(mesh.is_even)
        self._odd_walls, self._even_walls = (
            Walls(friction, mesh.pipe[each], pipes.share[each], each) for each in (self._odd, self._even)
        )
        self._end_pipe = np.arange(len(pipes.circuit_end)) // 2
        self._end_walls = Walls(
            friction, self._end_pipe, mesh.end_share[self._end_pipe], points + np.arange(len(self._end_pipe))
        )
        self._outward = circuit.end_outward[pipes.circuit_end]

        # The newest and the oldest wave of the queues [forward or backward] from each odd point, and those to the ends.
        self._oldest = np.cumsum(mesh.queue_lengths).reshape(2, -1) - 1
        self._newest = self._oldest + 1 - mesh.queue_lengths
        self._last = np.cumsum(mesh.odd_points) - 1
        self._first = self._last + 1 - mesh.odd_points
        self._to_end = np.column_stack((self._oldest[1, self._first], self._oldest[0, self._last])).ravel()

        self._pasts = np.zeros((points + len(self._end_pipe), 1 + friction.gain.shape[1]))
        self.load(0, pipes.steady_state())
        self._at_points = _records(pipes.head)
        self._of_readings = _records(self.readings[: circuit.layout.tracked])
        self._largest = np.zeros(points)

    def extremes(self) -> tuple[Floats, Floats, Floats]:
        """Of the head at each point; of the tracked readings; and the largest lift of each point's cavity.

        The first two have four rows: the highest so far, the lowest, and the step of each.
        """
        return self._at_points.copy(), self._of_readings.copy(), self._largest.copy()

    def watch_readings(self, which: Indices, out: Floats) -> None:
        """Keep a copy of these readings in `out`, from now on."""
        self._which = which
        self._copy = out
        out[:] = self.readings[which]

    def save(self) -> PipeState:
        pasts = self._pasts[:, : None if self._pipes.friction else 0]
        return PipeState(self._waves.copy(), self._cavities.copy(), pasts.copy())

    def load(self, steps: int, state: PipeState) -> None:
        """Take up what was saved, once the readings have been put back."""
        self.steps = steps
        self._waves = state.waves.copy()
        self._cavities = state.cavities.copy()
        self._pasts[:, : state.pasts.shape[1]] = state.pasts
        self._copy[:] = self.readings[self._which]

    def _record(self, tape: Tape, s: int) -> None:
        assert isinstance(tape, NetworkTape)
        super()._record(tape, s)
        super()._record(tape.cavities, s)

    @np.errstate(all="ignore")
    def _step(self, values: Floats) -> None:
        circuit = self._solver.circuit
        self.settings[circuit.timed] = values

        # An end takes its friction by the law of its last flow. A falling linear term is made square.
        size = abs(self._end_flow())
        history, gain = self._end_walls.history(self._pasts)
        linear, square = self._end_walls.segment(self._end_walls.knots <= size[:, None])
        ends = np.empty((3, len(size)))
        ends[:, self._pipes.circuit_end] = (
            self._pipes.impedance[self._end_pipe] + np.maximum(linear, 0) + gain,
            np.where(linear < 0, square + linear / size, square),
            self._arriving() - self._outward * history,
        )
        self._solver.solve(ends[0], ends[1], ends[2], (self.steps + 1) * circuit.time_step)

        self._copy[:] = self.readings[self._which]
        _track(self._of_readings, slice(None), self.readings[: circuit.layout.tracked], self.steps + 1)
        self.advance_points(self.steps + 1)

    @np.errstate(all="ignore")
    def advance_points(self, step: int) -> None:
        """The second half of a step, which follows the nodes."""
        mesh = self._pipes.mesh
        flow = self._end_flow()
        self._end_walls.remember(self._pasts, flow * mesh.is_staggered[self._end_pipe])
        from_nodes = self._arriving() - 2 * self._pipes.impedance[self._end_pipe] * self._outward * flow

        # The waves that arrive at each odd point: from its neighbours, by way of an even point if there is one.
        forward = np.roll(self._waves[self._oldest[0]], 1)
        backward = np.roll(self._waves[self._oldest[1]], -1)
        after = np.searchsorted(self._odd, self._even)
        forward[after], backward[after - 1] = self._meet(
            self._even, self._even_walls, forward[after], backward[after - 1], step
        )
        forward[self._first] = from_nodes[0::2]
        backward[self._last] = from_nodes[1::2]

        self._waves = np.roll(self._waves, 1)
        self._waves[self._newest] = self._meet(self._odd, self._odd_walls, forward, backward, step)

    def _end_flow(self) -> Floats:
        return self.readings[self._solver.circuit.layout.end_flow][self._pipes.circuit_end]

    def _arriving(self) -> Floats:
        """The wave that reaches each end. A delay of under two steps has no wave newer than its two, and is linear."""
        delay = self._pipes.mesh.delay[self._end_pipe]
        fraction = delay % 1
        newer, near, far, older = (self._waves[np.maximum(self._to_end - k, 0)] for k in (3, 2, 1, 0))
        bend = (2 - fraction) * (newer - 2 * near + far) + (1 + fraction) * (near - 2 * far + older)
        cubic = near + fraction * (far - near) - np.where(delay < 2, 0, fraction * (1 - fraction) / 6 * bend)
        return np.asarray(np.clip(cubic, np.minimum(near, far), np.maximum(near, far)))

    def _meet(self, points: Indices, walls: Walls, p: Floats, m: Floats, step: int) -> tuple[Floats, Floats]:
        """The waves that leave.

        A cavity lifts both waves, and the flows on its two sides then part by the lift over Z. The point is lifted
        to its floor, but by no less than closes the cavity, so no volume is lost when that collapses.
        """
        impedance = self._pipes.impedance[self._pipes.mesh.pipe[points]]
        flow = walls.flow(self._pasts, p - m, impedance)
        walls.remember(self._pasts, flow)
        lift = np.maximum(2 * self._pipes.floor[points] - (p + m), -self._cavities[points])
        self._cavities[points] += lift
        self._largest = np.maximum(self._largest, self._cavities)
        _track(self._at_points, points, (p + m + lift) / 2, step)
        return m + 2 * impedance * flow + lift, p - 2 * impedance * flow + lift


def _records(values: Floats) -> Floats:
    return np.array([values, values, 0 * values, 0 * values])


def _track(records: Floats, which: Indices | slice, values: Floats, step: int) -> None:
    highest, lowest, high_step, low_step = records[:, which]
    records[:, which] = (
        np.maximum(highest, values),
        np.minimum(lowest, values),
        np.where(values > highest + EXTREME_TOLERANCE, step, high_step),
        np.where(values < lowest - EXTREME_TOLERANCE, step, low_step),
    )
