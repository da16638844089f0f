"""The disc of a check valve, on a one-way branch of any law. It sets the least flow of each step.

Its deceleration is the mean from when the flow began to fall until it turned. The disc seats a `delay` after that, or
at the reverse velocity that its `curve` gives. The step in which it seats ends on the flow of that moment, so that the
slam does not depend on where in a step the moment lies.

The waves of a slam may lift the disc again. If it then took its whole delay, it could beat ever harder, as a hydraulic
ram does. So a disc that has been lifted seats before the flow runs back as fast as it ran forwards.
"""

from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import (
    ANY_FLOW,
    LEAST_FALL,
    LEAST_LIFTING_VELOCITY,
    MOST_BACKFLOW,
    NEAR_PEAK,
    NEW_LOW,
)
from quincunx._types import Floats


@dataclass
class CheckValve:
    """One valve, over the step of length `dt` that ends at `t`. With no delay it is ideal."""

    t: float
    dt: float
    last_flow: float

    area: float
    delay: float  # infinite if it has a curve
    curve: Floats  # rows (deceleration, reverse velocity), from a deceleration of 0. The last line goes on
    longest_pause: float  # a flow that makes no new low for longer has stopped falling

    open: float  # 1 while the disc is off its seat
    most_backflow: float  # ANY_FLOW if it has been open from the start
    earlier_flow: float  # a step before the last
    peak_flow: float  # from which the present fall began
    peak_time: float
    low_flow: float  # the lowest of the present fall
    low_time: float
    turn_time: float

    # Of the hardest closure so far.
    shut_time: float
    forward_velocity: float
    deceleration: float
    reverse_velocity: float
    slam: float

    def least_flow(self) -> float:
        if not (self.open and self.delay):
            return 0.0
        turn_time = self._expected_turn()
        if len(self.curve):
            return -min(self.area * self._seating_velocity(self._deceleration(turn_time)), self.most_backflow)
        if turn_time + self.delay > self.t:
            return -self.most_backflow if self.most_backflow < ANY_FLOW else -np.inf
        share_of_step = 1 - (self.t - turn_time - self.delay) / self.dt
        return min(max(self.last_flow + share_of_step * (self.last_flow - self.earlier_flow), -self.most_backflow), 0.0)

    def commit(self, flow: float, least_flow: float, is_shut: bool, rise: Floats) -> None:
        """`rise` is that of the heads over the step, at the start and the end of the branch."""
        if not self.open and self.last_flow < 0 and self.t - self.shut_time < 1.5 * self.dt:
            self.slam = max(-rise[0], rise[1], 0.0)
        if is_shut:
            self.open = 0
        elif flow > 0:
            self._follow_fall(flow)
        elif self.open:
            self._follow_reversal(flow, least_flow)
        self.earlier_flow = self.last_flow

    def _expected_turn(self) -> float:
        """When the flow turned. If it has not, then when it would in this step, at the rate of the last."""
        if self.last_flow <= 0:
            return self.turn_time
        fall = self.earlier_flow - self.last_flow
        return self.t - self.dt * (1 - self.last_flow / fall) if fall > self.last_flow else self.t

    def _deceleration(self, turn_time: float) -> float:
        return self.peak_flow / self.area / max(turn_time - self.peak_time, 1e-6 * self.dt)

    def _seating_velocity(self, deceleration: float) -> float:
        row = min(int(np.searchsorted(self.curve[:, 0], deceleration, side="right")), len(self.curve) - 1)
        before, after = self.curve[row - 1 : row + 1]
        return float(before[1] + (after[1] - before[1]) * (deceleration - before[0]) / (after[0] - before[0]))

    def _follow_fall(self, flow: float) -> None:
        """Ripples and the pauses between waves do not end a fall."""
        self.most_backflow = max(self.most_backflow if self.open else 0.0, MOST_BACKFLOW * flow)
        if flow < self.low_flow - NEW_LOW * self.peak_flow:
            self.low_flow = flow
            self.low_time = self.t
        is_at_peak = flow > NEAR_PEAK * self.peak_flow and flow > self.last_flow - LEAST_FALL * self.peak_flow
        if not self.open or self.last_flow <= 0 or is_at_peak or self.t - self.low_time > self.longest_pause:
            self.peak_flow = self.low_flow = flow
            self.peak_time = self.low_time = self.t
            self.open = flow > LEAST_LIFTING_VELOCITY * self.area

    def _follow_reversal(self, flow: float, least_flow: float) -> None:
        is_stopped = flow <= least_flow
        if self.last_flow > 0:
            crossing = self.t - self.dt * flow / (flow - self.last_flow)
            self.turn_time = min(self._expected_turn(), crossing) if is_stopped else crossing
        if not (is_stopped or self.turn_time + self.delay <= self.t):
            return
        self.open = 0
        forward_velocity = self.peak_flow / self.area
        reverse_velocity = abs(flow) / self.area
        deceleration = self._deceleration(self.turn_time)
        hardest = (self.reverse_velocity, self.forward_velocity * self.deceleration)
        if (reverse_velocity, forward_velocity * deceleration) > hardest:
            self.shut_time = self.t
            self.forward_velocity = forward_velocity
            self.deceleration = deceleration
            self.reverse_velocity = reverse_velocity
