"""The interface of every kernel that advances in time, and the loop that the twins share."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from quincunx._kernel_data.lines import Tape
from quincunx._reference.interrupts import whole_step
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
                with whole_step():
                    self._step(np.zeros(0) if values is None else values[s])
                    self.steps += 1

    def watch(self, out: Floats) -> None:
        """Bind the array, indexed [field, point], that `refresh` writes."""
        self._watched = out

    def refresh(self) -> bool:
        """Write the present state there, and tell whether it is finite."""
        self._watched[:] = self._state
        return bool(np.isfinite(self._state).all())

    @abstractmethod
    def _step(self, values: Floats) -> None: ...


class RowStepper(Stepper):
    """Repeats a `Step` on the row u, until `update` gives it another."""

    def __init__(self, step: Any, u: Floats) -> None:
        self._state = np.array([u])
        self.update(step)

    def update(self, step: Any) -> None:
        self._rule = step

    def hold(self, side: int, value: float) -> None:
        """Change the step's value at one end."""
        left, right = self._rule.value
        self._rule = replace(self._rule, value=(left, value) if side else (value, right))

    def _step(self, values: Floats) -> None:
        with np.errstate(all="ignore"):
            self._state = self._next(self._state[0], values if len(values) else np.array(self._rule.value))[None]

    @abstractmethod
    def _next(self, u: Floats, values: Floats) -> Floats: ...

    def _with_ends_and_source(self, row: Floats, u: Floats, values: Floats) -> Floats:
        rule = self._rule
        if rule.ends is not None:
            row[[0, -1]] = (rule.ends * [u[:3], u[:-4:-1]]).sum(axis=1) + rule.forcing * values
        if rule.source is not None:
            row += rule.source
        return row
