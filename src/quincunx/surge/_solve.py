"""Running a case."""

import math
import threading

from quincunx._inputs.checks import flag
from quincunx._types import Backend, Floats
from quincunx.surge._assessment.estimate import estimate
from quincunx.surge._case import Case
from quincunx.surge._model.extremes import Extremes, Snapshot, last_tenth
from quincunx.surge._model.model import Model
from quincunx.surge._output.histories import Kept
from quincunx.surge._output.recording import NetworkRecorder
from quincunx.surge._output.result import Result

#: For the finer run of an error estimate that was not asked for, in steps times points: some seconds.
_SPARE_WORK = {"fast": 2.5e9, "reference": 1e6}


def solve(case: Case, *, backend: Backend = "fast", progress: bool = False, estimate_error: bool = False) -> Result:
    """Run a case from its steady state to the first step at or past its duration. Its scenarios are not run.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    progress : bool
        Show a bar.
    estimate_error : bool, default False
        Run it again on finer grids, to tell how far its extremes may be out. That gives the summary its
        ``error_estimate``, which the verdict allows for. That takes about four times as long as the run, and
        up to twenty times if the run is brief.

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
    most_work = work_for_estimate(case, flag("estimate_error", estimate_error), backend)
    return run_and_estimate(Model(case), backend, progress, most_work)


def work_for_estimate(case: Case, wanted: bool | None, backend: Backend) -> float:
    """The most that the first finer run may take, which is 0 for no estimate. `wanted` is None if nobody has said."""
    if wanted is None:
        return _SPARE_WORK[backend] if case.events else 0.0
    return math.inf if wanted else 0.0


def run_and_estimate(
    model: Model, backend: Backend, progress: bool, most_work: float, stop: threading.Event | None = None
) -> Result:
    result = run(model, backend, progress, stop)
    if most_work:
        result._estimate = estimate(model, result._extremes, backend, most_work, stop)
    return result


def run(model: Model, backend: Backend, progress: bool, stop: threading.Event | None = None) -> Result:
    steps = model.steps()
    kept = Kept(model)
    recorder = NetworkRecorder(kept, steps, backend)
    marcher = model.start(backend)
    marcher.stop_on(stop)
    snapshots: list[Snapshot] = []

    def look() -> None:
        snapshots.append(Snapshot.of(marcher))

    def result(t: Floats, record: Floats) -> Result:
        look()
        return Result(
            kept, Extremes(model, snapshots[-1], snapshots[0]), t, record[0], recorder.cavities.result()[1][0]
        )

    return marcher.record(steps, recorder, progress, result, (last_tenth(steps), look))
