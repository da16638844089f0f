"""A valve that moves itself to hold a setting, no faster than its strokes allow.

Its travel at the end of a step is that which meets the setting at the end of that same step, or else the nearest that
it can reach. So there is no gain to tune and no lag of a step to make it hunt. The travel is sought by trials, in each
of which the valve is a plain drag, so that every trial is a true solution of the network.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import SETTING_TOLERANCE, SHUT_DRAG, TRIAL_LIMIT
from quincunx._reference.network.laws.law import Law
from quincunx._types import Floats


@dataclass
class Search:
    """The secant method for one valve's travel, between the `least` and the `most` that it can reach in this step.

    A guess that passes a travel known to be `beyond` the answer is replaced by bisection. Another valve may have moved
    the answer meanwhile, so every third time that travel itself is tried again.
    """

    least: float
    most: float
    last_travel: float = math.nan
    last_error: float = 0.0  # 0 if there is no earlier trial to go by
    beyond: float = math.nan
    trials: int = 0
    overshoots: int = 0

    def next_trial(self, travel: float, error: float, span: float, tolerance: float) -> float:
        """It is `travel` itself if that will do. `Regulator.error` explains the next two arguments."""
        bound = self.least if error > 0 else self.most
        guess = travel
        if abs(error) > tolerance and travel != bound and self.trials < TRIAL_LIMIT:
            self.trials += 1
            guess = self._bracketed(self._guess(travel, error, span, bound), travel, error)
        self.last_travel = travel
        self.last_error = 0.0 if guess == travel else error
        return guess

    def _guess(self, travel: float, error: float, span: float, bound: float) -> float:
        if self.last_error == 0:
            self.beyond = math.nan
            guess = travel - travel * error / (span + abs(error)) if travel > 0 else bound
        else:
            slope = (error - self.last_error) / (travel - self.last_travel)
            guess = travel - error / slope if slope > 0 else bound
        return min(max(guess, self.least), self.most)

    def _bracketed(self, guess: float, travel: float, error: float) -> float:
        if error * self.last_error < 0:
            self.beyond = self.last_travel
        if (self.beyond - travel) * error < 0 and ((guess - self.beyond) * error <= 0 or guess == travel):
            self.overshoots += 1
            return (travel + self.beyond) / 2 if self.overshoots % 3 else self.beyond
        return guess


@dataclass
class Regulator(Law):
    """A subclass gives its `loss` by the `drag` of the present trial."""

    opening_time: Floats
    closing_time: Floats
    travel: Floats  # from 0, when it is shut, to 1

    @abstractmethod
    def drag_at(self, travel: Floats) -> Floats: ...

    @abstractmethod
    def error(self, flow: Floats, head: Floats) -> tuple[Floats, Floats]:
        """The head by which it is off its setting, which is positive if it should close; and the span.

        A small change in the travel, by some share of it, changes the error by about that share of the span at most.
        """

    def reach(self) -> tuple[Floats, Floats]:
        """The least and the most travel that it can have at the end of the step."""
        least = np.maximum(self.travel - self.step.dt / self.closing_time, 0)
        most = np.minimum(self.travel + self.step.dt / self.opening_time, 1)
        return least, most

    def begin(self) -> None:
        least, most = self.reach()
        self._searches = list(map(Search, least.tolist(), most.tolist()))
        self._move_to(np.clip(self.travel, least, most))

    def revise(self, flow: Floats, head: Floats) -> Iterator[bool]:
        tolerance = SETTING_TOLERANCE * (10 + abs(head).max(axis=0))
        error, span = self.error(flow, head)
        for k, search in enumerate(self._searches):
            trial = self._trial.copy()
            trial[k] = search.next_trial(trial[k], error[k], span[k], tolerance[k])
            if moved := bool(trial[k] != self._trial[k]):
                self._move_to(trial)
            yield moved

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"travel": self._trial}

    def _move_to(self, travel: Floats) -> None:
        self._trial = travel
        self.drag = self.drag_at(travel)
        self.step.shut = self.drag > SHUT_DRAG
