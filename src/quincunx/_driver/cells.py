"""Marching a conservation law, whose step follows its waves.

A sample between two steps is a shorter step from the first, which is then thrown away. So it is as conservative and
as positive as any other state, and `t_eval` does not change the run.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from quincunx._driver.marching import Marcher, progress_bar
from quincunx._inputs.limits import MAX_STEPS
from quincunx._inputs.schedule import Schedule
from quincunx._kernel_data.conservation import SLACK, Clock, Setup, time_of
from quincunx._kernel_data.lines import Tape
from quincunx._types import Floats, Signal

_LEAST_AHEAD = 16  # steps for which time functions are evaluated, just after the step has changed
_INSPECTED_EVERY = 16  # steps


class CellMarcher(Marcher):
    """Advances a `Cells` kernel, feeding it the values of `signals` for as long as its step is likely to hold.

    `inspect` is shown the state and its time every few steps, and at the end of a run, for as long as `is_in_doubt()`.
    """

    _first_block = 0  # a single step, as a user's law may be slow

    def __init__(
        self,
        kernel: Any,
        setup: Setup,
        signals: Sequence[Signal],
        is_in_doubt: Callable[[], bool],
        inspect: Callable[[Floats, float], None],
    ) -> None:
        super().__init__(kernel, math.nan, math.prod(setup.shape), signals)
        self.setup = setup
        self._is_in_doubt = is_in_doubt
        self._inspect = inspect

    @property
    def t(self) -> float:
        return time_of(self.kernel.clock)

    @property
    def time_step(self) -> float:
        return float(self.kernel.clock[Clock.DT])

    def advance(self, count: int) -> None:
        self._in_blocks = bool(self._signals) or self._is_in_doubt()
        super().advance(count)

    def choose_first_step(self, if_still: float) -> None:
        rate = self.kernel.rate(self._at(np.zeros(1)))
        dt = self.setup.courant / rate if rate > 0 else math.inf
        if not dt > 0:
            raise self.setup.failure(0, -1)
        dt = min(dt if dt < math.inf else if_still, self.setup.longest)
        self.kernel.clock[Clock.DT] = max(dt, math.ulp(0))

    def sample(
        self, t_end: float, t_eval: Floats | None, keep: Callable[[Floats, float], None], progress: bool
    ) -> None:
        """Run to `t_end`, and `keep` the state and its time at each of `t_eval`, or at every step."""
        total = math.ceil(t_end / self.time_step)
        shown = 0
        with progress_bar(total, progress) as report:

            def reach(t: float) -> Floats:
                nonlocal shown
                while t > self.t:
                    if count := self._steps_before(t):
                        steps = self.steps
                        self._pace.timed(self._until, 1 if t_eval is None else min(count, self._pace.steps), t)
                        if t_eval is None and self.steps > steps:
                            keep(self.kernel.state, self.t)
                    elif self.kernel.look(t - self.t, self._during(np.array([self.t, t]))):
                        return np.asarray(self.kernel.ahead)
                    done = int(total * (self.t / t_end))
                    report(done - shown)
                    shown = done
                    if t_end - self.t > MAX_STEPS * self.time_step:
                        raise self.setup.failure(self.t, int(self.kernel.clock[Clock.TROUBLE]))
                return np.asarray(self.kernel.state)

            times = [0.0, t_end] if t_eval is None else t_eval.tolist()
            for t in times:
                last = reach(t)
                keep(last, t)
            if times[-1] < t_end:
                last = reach(t_end)
        if self._is_in_doubt():
            self._inspect(last, t_end)

    def _steps_before(self, until: float) -> int:
        """How many of the present length end before that time. The first test is the kernel's own, to the bit."""
        if not self.t + self.time_step * (1 + SLACK) < until:
            return 0
        return max(1, int(min((until - self.t) / self.time_step - 2 * SLACK, MAX_STEPS)))

    def _block(self, count: int, tape: Tape | None = None) -> None:
        self._until(count, math.inf)

    def _until(self, count: int, until: float) -> None:
        last = self.steps + count
        while self.steps < last and self._is_in_doubt() and self._steps_before(until):
            due = (self.steps // _INSPECTED_EVERY + 1) * _INSPECTED_EVERY
            self._march(min(due, last) - self.steps, until)
            if self.steps == due:
                self._inspect(self.kernel.state, self.t)
        if self.steps < last:
            self._march(last - self.steps, until)

    def _march(self, count: int, until: float) -> None:
        if not self._signals:
            self.kernel.advance(count, None, until)
            return
        clock = self.kernel.clock
        last = self.steps + count
        while self.steps < last and (room := self._steps_before(until)):
            ahead = min(last - self.steps, _LEAST_AHEAD + int(clock[Clock.SINCE]), room)
            edges = clock[Clock.BASE] + (clock[Clock.SINCE] + np.arange(ahead + 1)) * clock[Clock.DT]
            self.kernel.advance(ahead, self._during(edges), until)

    def _during(self, edges: Floats) -> Floats | None:
        """The time functions in the steps between these times."""
        return np.column_stack([_means(signal, edges) for signal in self._signals]) if self._signals else None

    def _at(self, t: Floats) -> Floats | None:
        return np.column_stack([signal(t) for signal in self._signals]) if self._signals else None


def _means(signal: Signal, edges: Floats) -> Floats:
    """The mean in each step: exact for a table, so that no step can pass over a pulse, and else by the midpoint."""
    middles = signal((edges[:-1] + edges[1:]) / 2)
    if not isinstance(signal, Schedule):
        return middles
    first, last = signal.times.searchsorted(edges[[0, -1]])
    if first == last:
        return middles
    cuts = np.union1d(edges, signal.times[first:last])
    step = edges.searchsorted(cuts[:-1], "right") - 1
    shares = np.diff(cuts) / np.diff(edges)[step]
    means = np.bincount(step, shares * signal((cuts[:-1] + cuts[1:]) / 2), len(middles))
    return np.where(np.bincount(step, minlength=len(middles)) > 1, means, middles)
