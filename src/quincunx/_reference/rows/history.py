"""A ring of past rows, for schemes that look back more than one step."""

from collections.abc import Iterable

import numpy as np

from quincunx._types import Floats


class History:
    def __init__(self, depth: int, first: Floats) -> None:
        self._rows = np.zeros((depth, len(first)))
        self._newest = 0
        self._rows[0] = first

    def row(self, age: int) -> Floats:
        """The row pushed `age` pushes ago. Age -1 is the oldest, which the next push makes the newest."""
        return np.asarray(self._rows[(self._newest + age) % len(self._rows)])

    def push(self) -> None:
        self._newest = (self._newest - 1) % len(self._rows)

    def copy(self, start: int, stop: int) -> Floats:
        """The rows of these ages."""
        return self._rows.take(np.arange(start, stop) + self._newest, axis=0, mode="wrap")

    def fill(self, start: int, rows: Iterable[Floats]) -> None:
        """Replace the rows from this age on."""
        for age, row in enumerate(rows, start):
            self.row(age)[:] = row
