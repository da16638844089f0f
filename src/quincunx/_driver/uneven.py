"""Marching and recording when the step changes, so that the times of the rows are not known ahead."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from quincunx._driver.marching import Marcher, progress_bar, with_partial_result
from quincunx._driver.recorder import KEEP_LESS, require_room
from quincunx._driver.sampling import WIDTH, Sampling
from quincunx._errors import SolverError
from quincunx._inputs.limits import MAX_STEPS
from quincunx._kernel_data.general import BASE, DT, FIRST_DT, SINCE, STEPS
from quincunx._kernel_data.lines import Tape
from quincunx._types import Backend, Floats, Indices, Signal

_LOG = 2**16  # values that a block may write

T = TypeVar("T")


class UnevenRecorder:
    """Takes rows of values as they come, and keeps them all or their interpolants at `t_eval`.

    A row is its time and then `fields` runs of values. `space` samples each run at `width` places.
    """

    def __init__(
        self,
        t_eval: Floats | None,
        width: int,
        fields: int,
        backend: Backend,
        space: Sampling | None = None,
        remedy: str = KEEP_LESS,
    ) -> None:
        self._remedy = remedy
        self._t_eval = t_eval
        self._space = space
        self._backend = backend
        self._recent: Floats | None = None  # the rows that a later sample may need
        self._t = np.empty(0)
        self._result = np.empty((fields, 0, width))
        self._filled = 0
        if t_eval is not None:
            self.reserve(len(t_eval))

    def reserve(self, times: int) -> None:
        fields, room, width = self._result.shape
        if times > room:
            require_room(fields, times, width, self._remedy)
            t = np.empty(times)
            result = np.empty((fields, times, width))
            t[: self._filled] = self._t[: self._filled]
            result[:, : self._filled] = self._result[:, : self._filled]
            self._t = t
            self._result = result

    def add(self, rows: Floats) -> None:
        if self._t_eval is None:
            self._make_room(len(rows))
            self._keep(rows[:, 0], rows[:, 1:])
            return
        rows = rows if self._recent is None else np.concatenate((self._recent, rows))
        if len(rows) >= WIDTH:  # wait for a whole stencil, so that the blocks make no difference
            self._sample(rows, int(self._t_eval.searchsorted(rows[-WIDTH // 2, 0])))
        self._recent = rows[-WIDTH:].copy()

    def write(self, t: float, fill: Callable[[Floats], None]) -> None:
        """Keep a row at time t, which `fill` writes straight into the result, indexed [field, place]."""
        self._make_room(1)
        fill(self._result[:, self._filled])
        self._t[self._filled] = t
        self._filled += 1

    def result(self) -> tuple[Floats, Floats]:
        """The times reached, and the values there, indexed [field, time, place]."""
        if self._t_eval is not None and (rows := self._recent) is not None:
            self._sample(rows, int(self._t_eval.searchsorted(rows[-1, 0] * (1 + 2e-9), "right")))
        return self._t[: self._filled], self._result[:, : self._filled]

    def _make_room(self, rows: int) -> None:
        if self._filled + rows > len(self._t):
            self.reserve(3 * (self._filled + rows) // 2)

    def _sample(self, rows: Floats, stop: int) -> None:
        assert self._t_eval is not None
        t = rows[:, 0]
        batch = max(1, _LOG // rows.shape[1])
        while len(at := self._t_eval[self._filled : min(stop, self._filled + batch)]):
            values = np.repeat(rows[:1, 1:], len(at), axis=0)
            if len(rows) > 1:
                sampling = Sampling(at, t.searchsorted(at, "right") - 1, t.__getitem__, len(t), self._backend)
                sampling.apply(rows[sampling.needed, 1:], 0, 0, values)
            self._keep(at, values)

    def _keep(self, t: Floats, values: Floats) -> None:
        new = slice(self._filled, self._filled + len(t))
        for field, result in zip(np.split(values, len(self._result), axis=1), self._result, strict=True):
            if self._space is None:
                result[new] = field
            else:
                self._space.apply(field.T, 0, 0, result[new].T)
        self._t[new] = t
        self._filled = new.stop


class UnevenMarcher(Marcher):
    """Advances a `GeneralKernel`, feeding it the values of `signals` for as long as its step is likely to hold."""

    _first_block = 10**5

    def __init__(self, kernel: Any, signals: Sequence[Signal]) -> None:
        super().__init__(kernel, 2 * kernel.clock[DT], kernel.row.shape[1], signals)

    @property
    def steps(self) -> int:
        return int(self.kernel.clock[STEPS])

    @property
    def t(self) -> float:
        clock = self.kernel.clock
        return float(clock[BASE] + 2 * clock[SINCE] * clock[DT])

    @property
    def time_step(self) -> float:
        return float(2 * self.kernel.clock[DT])

    def longest_step(self, t: float) -> float:
        """A bound on the step at time t, however slow the waves become."""
        return float(2 * self.kernel.clock[FIRST_DT] + 8 * t / (self._points - 1))

    def read(self, points: Indices, fields: int) -> Floats:
        """The present values, indexed [field, point]."""
        return np.array(self.kernel.row[:fields, points])

    def record_until(
        self,
        t_end: float,
        points: Indices,
        stream: UnevenRecorder,
        progress: bool,
        build: Callable[[Floats, Floats], T],
    ) -> T:
        """Advance to the first row at or past `t_end`, and `build` the result, or the partial one."""
        return with_partial_result(lambda: self._stream(t_end, points, stream, progress), stream.result, build)

    def _stream(self, t_end: float, points: Indices, stream: UnevenRecorder, progress: bool) -> None:
        stream.add(np.append(self.t, self.read(points, 2))[None])
        width = 1 + 2 * len(points)  # t, u and v
        log = np.empty((max(1, _LOG // width), width))
        until = t_end * (1 - 1e-13)
        steps = math.ceil(t_end / self.time_step)
        with progress_bar(steps, progress) as report:
            while (t := self.t) < until:
                first = self.steps
                try:
                    self._pace.timed(self._logged_block, min(self._pace.steps, len(log)), until, points, log)
                finally:
                    stream.add(log[: self.steps - first])
                report(int(steps * min(self.t / t_end, 1)) - int(steps * t / t_end))
                if t_end - self.t > 100 * MAX_STEPS * self.time_step:
                    raise SolverError(
                        f"the step has shrunk to {self.time_step:.3g} at t = {self.t:.6g}, and t_end is out of "
                        "reach: the solution or its speeds blow up"
                    )

    def _block(self, count: int, tape: Tape | None = None) -> None:
        assert tape is None  # uneven rows are logged instead
        self._logged_block(count, math.inf, None, None)

    def _logged_block(self, count: int, until: float, points: Indices | None, log: Floats | None) -> None:
        if not self._signals:
            self.kernel.advance(count, None, until, points, log)
            return
        first = self.steps
        clock = self.kernel.clock
        while (done := self.steps - first) < count and self.t < until:
            ahead = math.ceil(min(count - done, 32 + clock[SINCE], (until - self.t) / self.time_step))
            t = clock[BASE] + (2 * clock[SINCE] + np.arange(1, 2 * ahead + 1)) * clock[DT]
            values = np.column_stack([signal(t) for signal in self._signals])
            self.kernel.advance(ahead, values, until, points, None if log is None else log[done:])
