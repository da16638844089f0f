"""The interface of every kernel that advances in time, and the loop that the twins share."""

from abc import ABC, abstractmethod

import numpy as np

from quincunx._discrete import Tape
from quincunx._types import Floats


class Stepper(ABC):
    steps = 0  # completed
    _state: Floats  # indexed [field, point]

    def advance(self, count: int, values: Floats | None = None, tape: Tape | None = None) -> None:
        """Take `count` steps. ``values[s]`` holds what the time functions give step s."""
        for s in range(count + 1):
            if tape is not None and tape.slots[s] >= 0:
                tape.out[:, tape.slots[s]] = self._state[:, tape.points]
            if s < count:
                self._step(np.zeros(0) if values is None else values[s])
                self.steps += 1

    @abstractmethod
    def _step(self, values: Floats) -> None: ...
