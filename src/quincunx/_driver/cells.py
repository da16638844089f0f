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
from quincunx._kernel_data.conservation import SLACK, Clock, Setup, time_of
from quincunx._kernel_data.lines import Tape
from quincunx._types import Floats, Signal

_LEAST_AHEAD = 16  # steps for which time functions are evaluated, just after the step has changed


class CellMarcher(Marcher):
    """Advances a `Cells` kernel, feeding it the values of `signals` for as long as its step is likely to hold."""

    _first_block = 0  # a single step, as a user's law may be slow

    def __init__(self, kernel: Any, setup: Setup, signals: Sequence[Signal]) -> None:
        super().__init__(kernel, math.nan, math.prod(setup.shape), signals)
        self.setup = setup

    @property
    def t(self) -> float:
        return time_of(self.kernel.clock)

    @property
    def time_step(self) -> float:
        return float(self.kernel.clock[Clock.DT])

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
                    elif self.kernel.look(t - self.t, self._at(np.array([(self.t + t) / 2]))):
                        return np.asarray(self.kernel.ahead)
                    done = int(total * (self.t / t_end))
                    report(done - shown)
                    shown = done
                    if t_end - self.t > MAX_STEPS * self.time_step:
                        raise self.setup.failure(self.t, int(self.kernel.clock[Clock.TROUBLE]))
                return np.asarray(self.kernel.state)

            times = [0.0, t_end] if t_eval is None else t_eval.tolist()
            for t in times:
                keep(reach(t), t)
            if times[-1] < t_end:
                reach(t_end)

    def _steps_before(self, until: float) -> int:
        """How many of the present length end before that time. The first test is the kernel's own, to the bit."""
        if not self.t + self.time_step * (1 + SLACK) < until:
            return 0
        return max(1, int(min((until - self.t) / self.time_step - 2 * SLACK, MAX_STEPS)))

    def _block(self, count: int, tape: Tape | None = None) -> None:
        self._until(count, math.inf)

    def _until(self, count: int, until: float) -> None:
        if not self._signals:
            self.kernel.advance(count, None, until)
            return
        clock = self.kernel.clock
        last = self.steps + count
        while self.steps < last and (room := self._steps_before(until)):
            ahead = min(last - self.steps, _LEAST_AHEAD + int(clock[Clock.SINCE]), room)
            middles = clock[Clock.BASE] + (clock[Clock.SINCE] + 0.5 + np.arange(ahead)) * clock[Clock.DT]
            self.kernel.advance(ahead, self._at(middles), until)

    def _at(self, t: Floats) -> Floats | None:
        return np.column_stack([signal(t) for signal in self._signals]) if self._signals else None
