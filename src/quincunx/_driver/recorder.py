"""Keeps what `t_eval` and `x_eval` ask for, as a run goes by."""

import math
from typing import Any

import numpy as np

from quincunx._driver.sampling import ON_A_NODE, Sampling
from quincunx._errors import SolverError
from quincunx._inputs.checks import in_order, samples
from quincunx._inputs.limits import NEVER_REFUSED, require_memory
from quincunx._kernel_data.lines import Tape
from quincunx._types import Backend, Floats, Indices

_STAGE = 2**15  # values of a field that wait to be interpolated, beyond the few rows of one stencil
_WIDE = 50_000  # columns; on a grid so fine, linear interpolation in time is enough and holds two rows
KEEP_LESS = "Keep less of it, with t_eval or x_eval"


def require_room(fields: int, times: int, width: int, remedy: str = KEEP_LESS) -> None:
    if (size := 8.0 * times * (fields * width + 2)) > NEVER_REFUSED:
        require_memory(size, f"a result of {times} times by {width} places", remedy)


def unbounded(t: float) -> SolverError:
    return SolverError(
        f"the solution is not finite at t = {t:.6g}: it has grown without bound. "
        "Check the signs and the size of the data"
    )


class Recorder:
    """Gathers `fields` values at `points` over the rows 0..steps, one block of steps after another.

    For each block: ask for `room`, hand the kernel a `tape`, and `commit` the rows that it reached. Rows that
    need no interpolation are written straight into the result; the others wait on a small stage.
    """

    def __init__(
        self,
        time_step: float,
        steps: int,
        t_eval: Any,
        points: Indices,
        space: Sampling | None,
        *,
        width: int,
        fields: int,
        backend: Backend,
        remedy: str = KEEP_LESS,
    ) -> None:
        self._time_step = time_step
        self._points = points
        self._space = space
        self._t: Floats | None = None
        self._time: Sampling | None = None  # unless the times are just some of the rows
        self._rows: Indices | None = None  # those needed, unless all are
        if t_eval is not None:
            self._t = in_order("the times of t_eval", samples("t_eval", t_eval, 0, steps * time_step))
        times = steps + 1 if self._t is None else len(self._t)
        require_room(fields, times, width, remedy)

        if self._t is not None:
            position = self._t / time_step
            self._rows = (position + 0.5).astype(np.intp)
            off_grid = abs(position - self._rows) > ON_A_NODE + 1e-15 * steps
            if np.count_nonzero(off_grid) or np.count_nonzero(self._rows[1:] == self._rows[:-1]):
                cell = position.astype(np.intp)
                cubic = len(points) < _WIDE
                self._time = Sampling(self._t, cell, lambda row: row * time_step, steps + 1, backend, cubic)
                self._rows = self._time.needed
        self._overlap = 0 if self._time is None else self._time.width - 1  # rows that a later sample may need

        self._result = self._stage = self._allocate((fields, times, width))
        self._staged = self._time is not None or space is not None
        if self._staged:
            rows = min(self._overlap + 1 + _STAGE // len(points), self._needed_by(steps) + 1)
            self._stage = np.empty((fields, rows, len(points)))
        self._offset = 0  # the needed rows that have left the stage
        self._taken = 0  # the needed rows written so far
        self._filled = 0  # the rows of the result that are complete

    def room(self, step: int, count: int) -> int:
        """How many of `count` steps from `step` can be taken before the stage overflows."""
        overflow = self._offset + self._stage.shape[1]
        if self._rows is None:
            return min(count, overflow - 1 - step)
        return count if overflow >= len(self._rows) else min(count, int(self._rows[overflow]) - 1 - step)

    def tape(self, step: int, count: int) -> Tape:
        if self._rows is None:
            slots = np.arange(step - self._offset, step + count + 1 - self._offset)
            slots[: self._taken - step] = -1
        else:
            wanted = np.arange(self._taken, self._needed_by(step + count))
            slots = np.full(count + 1, -1, np.intp)
            slots[self._rows[wanted] - step] = wanted - self._offset
        return Tape(slots, self._points, self._stage)

    def commit(self, step: int) -> None:
        """Accept the rows up to `step`. One that is not finite stops the run."""
        new = self._stage[:, self._taken - self._offset : self._needed_by(step) - self._offset]
        good = self._finite_rows(new)
        self._taken += good
        if self._staged:
            self._interpolate()
        else:
            self._filled = self._taken
        if good < new.shape[1]:
            raise unbounded(self._row(self._taken) * self._time_step)

    def result(self) -> tuple[Floats, Floats]:
        """The times completed, and the values there, indexed [field, time, place]."""
        t = np.arange(self._filled) * self._time_step if self._t is None else self._t[: self._filled]
        return t, self._result[:, : self._filled]

    def _allocate(self, shape: tuple[int, int, int]) -> Floats:
        return np.empty(shape)

    def _finite_rows(self, rows: Floats) -> int:
        """How many there are before the first that is not."""
        with np.errstate(all="ignore"):
            return (
                rows.shape[1] if math.isfinite(rows.sum()) else int(np.isfinite(rows).all(axis=(0, 2)).cumprod().sum())
            )

    def _row(self, needed: int) -> int:
        return needed if self._rows is None else int(self._rows[needed])

    def _needed_by(self, step: int) -> int:
        return step + 1 if self._rows is None else int(self._rows.searchsorted(step, "right"))

    def _interpolate(self) -> None:
        """Complete every sample whose rows have all come, and clear the stage of rows that are done with."""
        start = self._filled
        held = self._taken - self._offset
        stop = self._taken if self._time is None else self._time.complete(self._taken)
        batch = max(1, _STAGE // len(self._points))
        for stage, result in zip(self._stage, self._result, strict=True):
            for top in range(start, stop, batch):
                out = result[top : min(top + batch, stop)]
                if self._time is None:
                    rows = stage[top - start : top - start + len(out)]
                else:
                    rows = out if self._space is None else np.empty((len(out), len(self._points)))
                    self._time.apply(stage, self._offset, top, rows)
                if self._space is not None:
                    self._space.apply(rows.T, 0, 0, out.T)
        self._filled = stop

        keep = min(held, self._overlap)
        if keep < held:
            for stage in self._stage:
                stage[:keep] = stage[held - keep : held]
            self._offset = self._taken - keep
