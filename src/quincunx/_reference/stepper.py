"""The interface of every kernel that advances in time, and the loop that the twins share."""

import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from quincunx._kernel_data.lines import Tape
from quincunx._types import Floats


@contextmanager
def whole_step() -> Iterator[None]:
    """Hold back a Ctrl-C until the end of the block, since a compiled kernel notices it only between steps.

    A second Ctrl-C goes through, in case the end never comes.
    """
    handler = signal.getsignal(signal.SIGINT)
    held = []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def hold(*arguments: object) -> None:
        held.append(arguments)
        signal.signal(signal.SIGINT, handler)

    try:
        signal.signal(signal.SIGINT, hold)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)


class Stepper(ABC):
    steps = 0  # completed
    _state: Floats  # indexed [field, point]

    def advance(self, count: int, values: Floats | None = None, tape: Tape | None = None) -> None:
        """Take `count` steps. ``values[s]`` holds what the time functions give step s."""
        for s in range(count + 1):
            if tape is not None:
                self._record(tape, s)
            if s < count:
                with whole_step():
                    self._step(np.zeros(0) if values is None else values[s])
                    self.steps += 1

    def _record(self, tape: Tape, s: int) -> None:
        if tape.slots[s] >= 0:
            tape.out[:, tape.slots[s]] = self._state[:, tape.points]

    def watch(self, out: Floats) -> None:
        """Bind the array, indexed [field, point], that `refresh` writes."""
        self._watched = out

    def refresh(self) -> bool:
        """Write the present state there, and tell whether it is finite."""
        self._watched[:] = self._state
        return bool(np.isfinite(self._state).all())

    @abstractmethod
    def _step(self, values: Floats) -> None: ...
