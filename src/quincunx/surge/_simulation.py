"""Running a case."""

import math

import numpy as np

from quincunx._errors import InputError
from quincunx._limits import require_memory, steps_to_reach
from quincunx._marching import Marcher, Stepped
from quincunx._recorder import Recorder
from quincunx._types import Backend, Floats
from quincunx.surge._case import Case
from quincunx.surge._extremes import Extremes
from quincunx.surge._model import Model
from quincunx.surge._result import Kept, Result

MOST_STEPS, MOST_WORK = 10**9, 10**14  # the second is steps times cells: about a day
_REMEDY = "Keep less of it: under [output], give a longer interval (the t_eval of a case) or fewer nodes and links"


class Simulation(Stepped):
    """A case that the caller advances, from its steady state and for as long as wanted.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    """

    def __init__(self, case: Case, *, backend: Backend = "fast") -> None:
        self._model = model = Model(case)
        self._sweep = model.start(backend)
        self._marcher = Marcher(self._sweep, model.time_step, model.work, model.wiring.signals)

    @property
    def time_step(self) -> float:
        """The case's time step, or the one chosen for it."""
        return self._model.time_step

    @property
    def head(self) -> dict[str, float]:
        """The present head at each node."""
        names = self._model.network.node_index
        return dict(zip(names, self._sweep.readings[: len(names)].tolist(), strict=True))

    @property
    def flow(self) -> dict[str, float]:
        """The present flow in each link, at its `from` end."""
        flows = self._sweep.readings[self._model.wiring.flow_readings[:, 0]]
        return dict(zip(self._model.network.link_index, flows.tolist(), strict=True))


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
    run = Simulation(case, backend=backend)
    model = run._model
    steps = steps_to_reach("duration", case.duration, model.time_step, model.work)
    if steps > MOST_STEPS or steps * model.work > MOST_WORK:
        raise InputError(
            f"duration = {case.duration:g} is {steps:.3g} steps of {model.time_step:.3g} s: too many to keep in "
            f"memory or to take. The limit on this grid is {min(MOST_STEPS, MOST_WORK / model.work):.1e}. Check the "
            "units, shorten the duration or use a longer time_step"
        )
    kept = Kept(model)
    t_eval, width = _output_times(case.output.interval, model.time_step, steps), len(kept.readings)
    recorder = Recorder(
        model.time_step, steps, t_eval, kept.readings, None, width=width, fields=1, backend=backend, remedy=_REMEDY
    )
    return run._marcher.record(
        steps, recorder, progress, lambda t, record: Result(kept, Extremes(model, *run._sweep.extremes()), t, record[0])
    )


def _output_times(interval: float | None, time_step: float, steps: int) -> Floats | None:
    """Every `interval`, or every step if the steps are no closer than that."""
    if interval is None or interval <= time_step:
        return None
    count = math.floor(steps * time_step / interval * (1 + 1e-12)) + 1
    require_memory(120.0 * count, f"a result of {count} times", _REMEDY)
    return np.arange(count) * interval
