"""Running a case."""

import math

import numpy as np

from quincunx._driver.recorder import Recorder
from quincunx._inputs.limits import require_memory
from quincunx._types import Backend, Floats
from quincunx.surge._case import Case
from quincunx.surge._model.extremes import Extremes, Snapshot, last_tenth
from quincunx.surge._model.model import Model
from quincunx.surge._output.histories import Kept
from quincunx.surge._output.result import Result

_REMEDY = "Keep less of it: under [output], give a longer interval (the t_eval of a case) or fewer nodes and links"


def solve(case: Case, *, backend: Backend = "fast", progress: bool = False) -> Result:
    """Run a case from its steady state to the first step at or past its duration.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    progress : bool
        Show a bar.

    Returns
    -------
    Result

    Raises
    ------
    InputError
    SolverError
        With the steps before the failure in ``partial``.

    Examples
    --------
    >>> from quincunx.surge import Event, Outlet, Pipe, Reservoir
    >>> case = Case(
    ...     nodes=[Reservoir("R", head=150), Outlet("V", flow=0.2)],
    ...     links=[Pipe("P", "R", "V", length=1000, diameter=0.5, wave_speed=1000, friction_factor=0)],
    ...     events=[Event(node="V", opening=[[0, 1], [0.5, 0]])],
    ...     duration=5,
    ... )
    >>> print(f"{solve(case).head['V'].max():.2f} m")
    253.87 m
    """
    return run(Model(case), backend, progress)


def run(model: Model, backend: Backend, progress: bool) -> Result:
    steps = model.steps()
    kept = Kept(model)
    t_eval = _output_times(model.case.output.interval, model.time_step, steps)
    width = len(kept.readings)
    recorder = Recorder(
        model.time_step, steps, t_eval, kept.readings, None, width=width, fields=1, backend=backend, remedy=_REMEDY
    )
    marcher = model.start(backend)
    snapshots: list[Snapshot] = []

    def look() -> None:
        snapshots.append(Snapshot.of(marcher))

    def result(t: Floats, record: Floats) -> Result:
        look()
        return Result(kept, Extremes(model, snapshots[-1], snapshots[0]), t, record[0])

    return marcher.record(steps, recorder, progress, result, (last_tenth(steps), look))


def _output_times(interval: float | None, time_step: float, steps: int) -> Floats | None:
    """Every `interval`, or every step if the steps are no closer than that."""
    if interval is None or interval <= time_step:
        return None
    count = math.floor(steps * time_step / interval * (1 + 1e-12)) + 1
    require_memory(120.0 * count, f"a result of {count} times", _REMEDY)
    return np.arange(count) * interval
