"""A value that changes in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import Range, in_order, number, real_array, within
from quincunx._inputs.functions import Vectorised
from quincunx._types import Floats, Given, Signal


@dataclass(frozen=True, eq=False)
class Schedule:
    """Values at given times: linear between them, the last held after them, and `before` until the first.

    A time given twice is a jump. At that very time the earlier value holds, as the initial state does at 0.
    """

    times: Floats
    values: Floats
    before: float

    @classmethod
    def from_pairs(cls, name: str, pairs: Any, allowed: Range = "finite") -> "Schedule":
        problem = f"{name} must be a list of [time, value] pairs"
        try:
            table = real_array(name, pairs)
        except InputError:
            raise InputError(f"{problem} of real numbers") from None
        if table.ndim != 2 or table.shape[1] != 2 or not len(table):
            raise InputError(f"{problem}, as in [[0, 1], [2, 0]]")
        times, values = table.T.copy()
        in_order(f"the times of {name}", within(f"each time of {name}", times))
        return cls(times, within(name, values, allowed, t=times), float(values[0]))

    def pairs(self) -> tuple[tuple[float, float], ...]:
        return tuple(zip(self.times.tolist(), self.values.tolist(), strict=True))

    def __call__(self, t: Floats) -> Floats:
        if t.min(initial=np.inf) > self.times[-1] * (1 + 1e-13):  # most of a run comes after its events
            return np.full(len(t), self.values[-1])
        # A multiple of the step that rounding has carried just past a jump still counts as on it.
        after = np.searchsorted(self.times, t - 1e-14 * abs(t))
        left, right = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        span = self.times[right] - self.times[left]
        weight = np.minimum((t - self.times[left]) / np.where(span > 0, span, np.inf), 1)
        rise = self.values[right] - self.values[left]
        return np.where(after > 0, self.values[left] + weight * rise, self.before)


def in_time(name: str, given: Given, allowed: Range = "finite") -> float | Signal:
    """A number, a function of t or [time, value] pairs, as a number or a signal."""
    if callable(given):
        function = Vectorised(name, given, "t")
        return lambda t: within(name, function(t), allowed, t=t)
    if not isinstance(given, (int, float)) and (isinstance(given, list | tuple) or np.ndim(given)):
        return Schedule.from_pairs(name, given, allowed)
    return number(name, given, allowed)


def freeze(item: object, field: str, allowed: Range = "finite") -> None:
    """Check a field of a frozen dataclass for `in_time`, and keep a copy that its user cannot change."""
    given = getattr(item, field)
    checked = in_time(f"{type(item).__name__} {field}", given, allowed)
    if isinstance(checked, Schedule):
        object.__setattr__(item, field, checked.pairs())
    elif not callable(given):
        object.__setattr__(item, field, checked)
