"""A case together with its scenarios."""

import os
import threading
from functools import partial
from pathlib import Path

from quincunx._driver.backend import kernel
from quincunx._errors import InputError
from quincunx._inputs.checks import flag
from quincunx._types import Backend
from quincunx.surge._assessment.verdict import Verdict
from quincunx.surge._case import BASE, Case
from quincunx.surge._model.model import Model
from quincunx.surge._output.files import save
from quincunx.surge._output.result import Result
from quincunx.surge._output.runs import Run, study_verdict
from quincunx.surge._solve import run_and_estimate, work_for_estimate
from quincunx.surge._study.parallel import pool_or_threads, reason, run_each
from quincunx.surge._study.scenarios import cases_of, compare_only


class Study:
    """What `study` returns.

    Attributes
    ----------
    case : Case
    results : dict of Result
        By id, those that were solved: the case itself first, as "base", and then its scenarios in their order.
    failed : dict of str
        By id, why each of the others could not be solved.
    """

    def __init__(self, case: Case, results: dict[str, Result], failed: dict[str, str]) -> None:
        self.case = case
        self.results = results
        self.failed = failed

    def __repr__(self) -> str:
        return f"<Study: {len(self.results)} solved, {len(self.failed)} failed, verdict {self.verdict}>"

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict of the case and of the scenarios that are not `compare_only`, or None with no limits.

        From the worst, they are "fail", "uncertain" and "pass". A scenario that could not be solved is uncertain.
        """
        return study_verdict(self._runs(None))

    def save(self, folder: str | os.PathLike[str], units: str | None = None) -> list[Path]:
        """Write the files of ``quincunx run``, and return their paths. If that fails, earlier ones stay whole.

        The files of the case itself and the report go in the folder, and those of each scenario in a folder under
        ``scenarios/``, where ``index.json`` lists them. Those of an earlier study are removed.

        Parameters
        ----------
        folder : str or path
            It is made if it is missing.
        units : {"SI", "US"}, optional
            By default, those of the case's output.
        """
        return save(self.case, self._runs(units), folder)

    def _runs(self, units: str | None) -> list[Run]:
        left_out = compare_only(self.case)
        runs = []
        for name in (BASE, *(scenario.id for scenario in self.case.scenarios)):
            result = self.results.get(name)
            summary = {} if result is None else result.summary(units)
            runs.append(Run(name, result, summary, self.failed.get(name), name in left_out))
        return runs


def study(
    case: Case, *, estimate_error: bool | None = None, backend: Backend = "fast", progress: bool = False
) -> Study:
    """Run a case and its scenarios, on a thread for each core, as ``quincunx run`` does.

    Parameters
    ----------
    case : Case
    estimate_error : bool, optional
        Whether to estimate the error of each result, as `solve` does. By default that is done for those that have
        events, unless the finer runs would take more than some seconds.
    backend : {"fast", "reference"}, default "fast"
        The compiled kernels, or their NumPy twins.
    progress : bool, default False
        Show a bar.

    Returns
    -------
    Study
        A scenario that cannot be solved is among its `failed`, and stops no other.

    Raises
    ------
    InputError
        If a scenario names a value or a table that the case lacks. Nothing is run then.
    InputError or SolverError
        That of the case itself, if nothing at all can be solved.

    Examples
    --------
    >>> from quincunx.surge import Event, Limits, Outlet, Pipe, Reservoir, Scenario
    >>> case = Case(
    ...     nodes=[Reservoir("R", head=150), Outlet("V", flow=0.2)],
    ...     links=[Pipe("P", "R", "V", length=1000, diameter=0.5, wave_speed=1000, friction_factor=0.02)],
    ...     events=[Event(node="V", opening=[[0, 1], [8, 0]])],
    ...     duration=20,
    ...     limits=Limits(max_pressure=2e6),
    ...     scenarios=[Scenario("slam", set={"event.V.duration": 1})],
    ... )
    >>> found = study(case)
    >>> found.results["base"].summary()["verdict"], found.verdict
    ('pass', 'fail')
    """
    return run_study(case, None, estimate_error, backend, progress)


def run_study(case: Case, model: Model | None, estimate_error: bool | None, backend: Backend, progress: bool) -> Study:
    """`model` is that of the case itself, if it has been made already."""
    kernel(backend, "network.pipes")  # so that a wrong name is one error, and not a failure of each scenario
    if estimate_error is not None:
        estimate_error = flag("estimate_error", estimate_error)
    cases = cases_of(case)

    def solved(name: str, each: Case | InputError, shows_steps: bool, stop: threading.Event | None) -> Result:
        if isinstance(each, InputError):
            raise each
        own = model if model and name == BASE else Model(each)
        return run_and_estimate(own, backend, shows_steps, work_for_estimate(each, estimate_error, backend), stop)

    if not case.scenarios:
        return Study(case, {BASE: solved(BASE, case, progress, None)}, {})
    outcomes: dict[str, Result | BaseException] = {}
    jobs = {name: partial(solved, name, each, False) for name, each in cases.items()}
    run_each(jobs, pool_or_threads(), progress, outcomes.__setitem__)
    results = {name: each for name in cases if isinstance(each := outcomes[name], Result)}
    errors = {name: each for name in cases if isinstance(each := outcomes[name], BaseException)}
    if not results:
        raise errors[BASE]
    return Study(case, results, {name: reason(error) for name, error in errors.items()})
