"""Recording the histories that a case's output asks for."""

import math

import numpy as np

from quincunx._driver.recorder import Recorder, require_room
from quincunx._inputs.limits import require_memory
from quincunx._kernel_data.pipes import NetworkTape
from quincunx._types import Backend, Floats, Indices
from quincunx.surge._output.histories import Kept

_REMEDY = "Keep less of it: under [output], give a longer interval (the t_eval of a case) or fewer nodes and links"


class _ReadingRecorder(Recorder):
    """The kernel stops at a reading that is not finite, so there is none to look for."""

    def __init__(self, kept: Kept, steps: int, readings: Indices, backend: Backend) -> None:
        model = kept.model
        t_eval = _output_times(model.case.output.interval, model.time_step, steps)
        width = len(kept.readings) + len(kept.cavity_readings)
        require_room(1, steps + 1 if t_eval is None else len(t_eval), width, _REMEDY)
        super().__init__(model.time_step, steps, t_eval, readings, None, width=len(readings), fields=1, backend=backend)

    def _finite_rows(self, rows: Floats) -> int:
        return len(rows[0])


class _CavityRecorder(_ReadingRecorder):
    """Its record starts as zeros, which take no memory and no time until one is overwritten."""

    def _allocate(self, shape: tuple[int, int, int]) -> Floats:
        return np.zeros(shape)


class NetworkRecorder(_ReadingRecorder):
    """Keeps the cavities apart from the other readings, since most runs have none."""

    def __init__(self, kept: Kept, steps: int, backend: Backend) -> None:
        super().__init__(kept, steps, kept.readings, backend)
        self.cavities = _CavityRecorder(kept, steps, kept.cavity_readings, backend)

    def room(self, step: int, count: int) -> int:
        return self.cavities.room(step, super().room(step, count))

    def tape(self, step: int, count: int) -> NetworkTape:
        tape = super().tape(step, count)
        return NetworkTape(
            tape.slots, tape.points, tape.out, self.cavities.tape(step, count), not self.cavities._staged
        )

    def commit(self, step: int) -> None:
        super().commit(step)
        self.cavities.commit(step)


def _output_times(interval: float | None, time_step: float, steps: int) -> Floats | None:
    """Every `interval`, or every step if the steps are no closer than that."""
    if interval is None or interval <= time_step:
        return None
    count = math.floor(steps * time_step / interval * (1 + 1e-12)) + 1
    require_memory(120.0 * count, f"a result of {count} times", _REMEDY)
    return np.arange(count) * interval
