"""A run that keeps no history."""

import threading

from quincunx._types import Backend
from quincunx.surge._model.extremes import Extremes, Snapshot, last_tenth
from quincunx.surge._model.model import Model


def extremes_of(model: Model, backend: Backend, stop: threading.Event | None = None) -> Extremes:
    """Another thread may end the run by setting `stop`."""
    steps = model.steps()
    marcher = model.start(backend)
    marcher.stop_on(stop)
    marcher.advance(last_tenth(steps))
    before_end = Snapshot.of(marcher)
    marcher.advance(steps - marcher.steps)
    return Extremes(model, Snapshot.of(marcher), before_end)
