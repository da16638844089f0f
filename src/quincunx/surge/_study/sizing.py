"""The least size of a vessel, a flywheel or a closing time that keeps a case within its limits."""

import itertools
import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from quincunx._driver.backend import kernel
from quincunx._errors import InputError
from quincunx._inputs.checks import flag
from quincunx._types import Backend
from quincunx.surge._assessment.estimate import Estimate, estimate
from quincunx.surge._assessment.verdict import Assessment, Verdict, worst_verdict
from quincunx.surge._case import Case
from quincunx.surge._elements import Pipe
from quincunx.surge._model.model import Model
from quincunx.surge._model.unrecorded import extremes_of
from quincunx.surge._output.summary import all_findings
from quincunx.surge._solve import work_for_estimate
from quincunx.surge._study.parallel import pool_or_threads, reason, run_each
from quincunx.surge._study.scenarios import cases_of, compare_only
from quincunx.surge._study.search import Outcome, least_passing
from quincunx.surge._study.variation import Place, varied
from quincunx.surge._units.quantity import quantity

_NOTABLY_LESS = 0.05  # of the value found


@dataclass(frozen=True)
class Sizing:
    """What `size` returns.

    Attributes
    ----------
    value : float
        The least that passes, in the SI unit of its key.
    trials : list of dict
        Each `value` that was tried, in rising order, with the `verdict` of its worst `scenario`, the `margin` of that
        in Pa, and the `reason` why it is no pass. The verdict and the margin are None if it could not be solved.
    warnings : list of str
        What should be known before the value is used, such as that a larger one fails again.
    """

    value: float
    trials: list[dict[str, Any]]
    warnings: list[str]


class _Trial(NamedTuple):
    value: float
    scenario: str
    verdict: Verdict | None
    margin: float | None
    reason: str | None


class Search(NamedTuple):
    """A sizing that may have found no value. Then its one warning says why."""

    value: float | None
    unit: str
    trials: list[dict[str, Any]]
    warnings: list[str]


def size(
    case: Case,
    path: str,
    low: float | str,
    high: float | str,
    *,
    estimate_error: bool | None = None,
    backend: Backend = "fast",
    progress: bool = False,
) -> Sizing:
    """Find the least value that keeps a case within its limits, to 2%, by trying about a dozen.

    A value must pass in the case itself and in every scenario that has the path, other than those marked
    `compare_only`. It takes the place of any value that a scenario sets there. "uncertain" is no pass.

    Parameters
    ----------
    case : Case
    path : str
        As for `sweep`, such as ``"air_vessel.V1.gas_volume"``, ``"pump.P1.inertia"`` or ``"event.V.duration"``.
    low, high : float or str
        The range to search, in the SI unit of that key, or as text with a unit.
    estimate_error : bool, optional
        As for `study`. With an estimate, a value passes only if its margin covers the error.
    backend : {"fast", "reference"}, default "fast"
        The compiled kernels, or their NumPy twins.
    progress : bool, default False
        Show a bar.

    Returns
    -------
    Sizing

    Raises
    ------
    InputError
        Also if no value passes. The message then tells of the one that came closest.

    Warns
    -----
    UserWarning
        If a larger value that was tried does not pass.

    Notes
    -----
    Five values span the range, in equal ratios if it is positive, and the gap below the least that passes is then
    halved. A band of passes or of failures that lies between two of those five may be missed.

    Examples
    --------
    >>> from quincunx.surge import Event, Limits, Outlet, Pipe, Reservoir
    >>> case = Case(
    ...     nodes=[Reservoir("R", head=150), Outlet("V", flow=0.2)],
    ...     links=[Pipe("P", "R", "V", length=1000, diameter=0.5, wave_speed=1000, friction_factor=0.02)],
    ...     events=[Event(node="V", opening=[[0, 1], [1, 0]])],
    ...     duration=30,
    ...     limits=Limits(max_pressure=1.8e6),
    ... )
    >>> round(size(case, "event.V.duration", 1, 20).value)
    5
    """
    found = search(case, path, low, high, estimate_error, backend, progress)
    if found.value is None:
        raise InputError(found.warnings[0])
    if any(trial["value"] > found.value and trial["verdict"] != "pass" for trial in found.trials):
        warnings.warn(found.warnings[0], stacklevel=2)
    return Sizing(found.value, found.trials, found.warnings)


def search(
    case: Case, path: str, low: Any, high: Any, estimate_error: bool | None, backend: Backend, progress: bool
) -> Search:
    kernel(backend, "network.pipes")  # so that a wrong name is one error, and not a failure of each run
    if estimate_error is not None:
        estimate_error = flag("estimate_error", estimate_error)
    cases = _cases_with(case, path)
    first = next(iter(cases.values()))
    unit = Place.find(first, path).unit(first)
    low = quantity("low", low, unit)
    high = quantity("high", high, unit)
    if low >= high:
        raise InputError(f"low, {low:g}, must be below high, {high:g}")
    units = case._units()
    trials: dict[float, _Trial] = {}
    errors: list[BaseException] = []
    unestimated: set[float] = set()

    def judged(value: float, name: str, stop: threading.Event | None) -> _Trial:
        model = Model(varied(cases[name], {path: value}))
        extremes = extremes_of(model, backend, stop)
        assessment = Assessment(model, extremes, Estimate(), all_findings(model, extremes, Estimate(), units))
        most_work = work_for_estimate(model.case, estimate_error, backend)
        if most_work and assessment.could_pass:
            found = estimate(model, extremes, backend, most_work, stop)
            assessment = Assessment(model, extremes, found, all_findings(model, extremes, found, units))
            unestimated.update([value] if found.errors is None else [])
        return _Trial(value, name, assessment.verdict, assessment.least_margin, assessment.why_no_pass(units))

    def outcomes(values: Sequence[float]) -> list[Outcome]:
        jobs = {(value, name): partial(judged, value, name) for value in values for name in cases}
        runs: dict[tuple[float, str], _Trial] = {}

        def finished(key: tuple[float, str], outcome: _Trial | BaseException) -> None:
            if isinstance(outcome, BaseException):
                errors.append(outcome)
                outcome = _Trial(*key, None, None, f"It cannot be solved: {reason(outcome)}.")
            runs[key] = outcome

        run_each(jobs, pool_or_threads(), progress, finished)
        trials.update({value: _worst([runs[value, name] for name in cases]) for value in values})
        return [Outcome(trials[value].verdict == "pass", _margin(trials[value])) for value in values]

    least = least_passing(low, high, outcomes)
    ordered = [trials[value] for value in sorted(trials)]
    if all(trial.verdict is None for trial in ordered):
        raise errors[0]
    words = _Words(path, _shown_unit(unit), bool(case.scenarios))
    notes = [words.none_passes(ordered)] if least is None else words.doubts(least, ordered, least in unestimated)
    return Search(least, words.unit, [trial._asdict() for trial in ordered], notes)


def _shown_unit(unit: str) -> str:
    """A key's unit as it is printed."""
    return unit.removesuffix(" absolute").replace("**", "").replace("*", " ")


def _cases_with(case: Case, path: str) -> dict[str, Case]:
    """By id, those that count, have the path, and have limits."""
    found = {}
    refusals = []
    for name, each in cases_of(case).items():
        if name in compare_only(case):
            continue
        if isinstance(each, InputError):
            raise InputError(f"scenario {name!r}: {each}")
        try:
            Place.find(each, path)
            found[name] = each
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    limited = {name: each for name, each in found.items() if _has_limits(each)}
    if not limited:
        raise InputError("the case has no limits to size for: give max_pressure or min_pressure under [limits]")
    return limited


def _has_limits(case: Case) -> bool:
    return any(case.limits._of(link) != (None, None) for link in case.links if isinstance(link, Pipe))


def _margin(trial: _Trial) -> float:
    return -math.inf if trial.margin is None else trial.margin


def _worst(trials: list[_Trial]) -> _Trial:
    """One that could not be solved, or else of those with the worst verdict the one with the least margin."""
    verdict = worst_verdict(trial.verdict for trial in trials)
    return min((trial for trial in trials if trial.verdict in (None, verdict)), key=_margin)


class _Words(NamedTuple):
    path: str
    unit: str
    names_scenarios: bool

    def none_passes(self, trials: list[_Trial]) -> str:
        closest = max(trials, key=_margin)
        return (
            f"no value of {self.path} from {trials[0].value:g} to {self._value(trials[-1].value)} passes, of the "
            f"{len(trials)} tried. The closest is {self._trial(closest)}"
        )

    def doubts(self, least: float, trials: list[_Trial], is_unestimated: bool) -> list[str]:
        notes = []
        if again := [trial for trial in trials if trial.value > least and trial.verdict != "pass"]:
            last = max(trial.value for trial in trials if trial.value < again[0].value)
            how = "fails again" if again[0].verdict == "fail" else "does not pass"
            notes.append(
                f"A larger value of {self.path} {how}: {self._trial(again[0])} The largest below it that was seen to "
                f"pass is {self._value(last)}."
            )
        if least == trials[0].value:
            notes.append(f"The low end of the range, {self._value(least)}, passes already. A smaller value may too.")
        below = (trial for trial in reversed(trials) if trial.value < least)
        uncertain = list(itertools.takewhile(lambda trial: trial.verdict == "uncertain", below))
        if uncertain and least - uncertain[-1].value > _NOTABLY_LESS * abs(least):
            notes.append(
                f"Smaller values keep within the limits but are uncertain, down to {self._trial(uncertain[-1])}"
            )
        if is_unestimated:
            notes.append("The margin allows for no error estimate, because the finer run is too large.")
        return notes

    def _value(self, value: float) -> str:
        return f"{value:g} {self.unit}".rstrip()

    def _trial(self, trial: _Trial) -> str:
        scenario = f", in scenario {trial.scenario!r}" if self.names_scenarios else ""
        return f"{self._value(trial.value)}{scenario}. {trial.reason}"
