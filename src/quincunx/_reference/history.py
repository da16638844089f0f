"""A ring of past rows, for schemes that look back more than one step."""

import numpy as np

from quincunx._types import Floats


class History:
    def __init__(self, depth: int, first: Floats) -> None:
        self._rows, self._newest = np.zeros((depth, len(first))), 0
        self._rows[0] = first

    def row(self, age: int) -> Floats:
        """The row pushed `age` pushes ago. Age -1 is the oldest, which the next push makes the newest."""
        return np.asarray(self._rows[(self._newest + age) % len(self._rows)])

    def push(self) -> None:
        self._newest = (self._newest - 1) % len(self._rows)
