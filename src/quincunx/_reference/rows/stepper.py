"""What the twins that step a row of nodes share: the present `Step`, and its equations at the ends."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from quincunx._reference.stepper import Stepper
from quincunx._types import Floats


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
