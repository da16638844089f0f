"""The error estimate, against exact solutions and against far finer runs."""

from dataclasses import replace

import numpy as np
import pytest
from networks import ragged_loops
from studies import FLOW, HEAD, JOUKOWSKY, pumped_main, stopped
from support import random_network
from trials import LONG_TRIALS

from quincunx import InputError, SolverError, surge
from quincunx.surge import _solve
from quincunx.surge._assessment import estimate
from quincunx.surge._model.model import Model
from quincunx.surge._model.unrecorded import extremes_of

FAMILIES = {
    "loops": lambda rng: replace(ragged_loops(rng), duration=6),
    "trees": lambda rng: random_network(rng, 7, duration=3, time_step=0.005),
    "mains": lambda rng: replace(pumped_main(rng), time_step=0.04),
}


def estimated(case, units=None):
    return surge.solve(case, estimate_error=True).summary(units)


def ratios(case, monkeypatch):
    """Estimate over error, from both finer runs and from one, for each extreme of a pipe or node that errs."""
    model = Model(case)
    run, truth = extremes_of(model, "fast"), extremes_of(model.refined(23), "fast")
    error = abs(estimate.worst_values(run, run.head) - estimate.worst_values(truth, truth.head))
    found = [estimate.estimate(model, run, "fast").errors]
    with monkeypatch.context() as patch:
        patch.setattr(estimate, "_MOST_WORK_OF_SECOND_RUN", 0)
        found.append(estimate.estimate(model, run, "fast").errors)
    return np.array(found)[:, error > 1e-6] / error[error > 1e-6], bool(run.cavity.any())


def test_it_covers_the_error_nine_times_in_ten_and_is_typically_within_five_times(monkeypatch):
    groups = {}
    for name, make in FAMILIES.items():
        for seed in range(30 if LONG_TRIALS else 2):
            found, separates = ratios(make(np.random.default_rng(seed)), monkeypatch)
            groups.setdefault("cavities" if separates else name, []).append(found)
    groups["all"] = [found for group in groups.values() for found in group]
    for name, group in groups.items():
        covered, typical = (np.hstack(group) >= 1).mean(axis=1), np.median(np.hstack(group), axis=1)
        print(f"{name}: {len(group)} networks, covered {covered.round(3)}, median ratio {typical.round(1)}")
    assert covered.min() >= 0.9
    assert typical.max() <= 5


def test_a_peak_between_two_steps_is_covered():
    """The flow dips for an instant, so the exact peak is Joukowsky's for the dip."""
    dip = surge.Event(node="V", demand=[[0, FLOW], [0.33, FLOW / 2], [0.9, FLOW]])
    found = estimated(stopped(events=[dip], duration=1.5))
    node = found["nodes"]["V"]
    error = HEAD + JOUKOWSKY / 2 - node["highest_pressure"]["head"]
    assert 0.1 < error < node["error_estimate"]["highest_head"] < 5 * error
    assert found["nodes"]["R"]["error_estimate"] == {"highest_head": 0, "lowest_head": 0}


def test_an_exact_result_has_no_error_and_is_left_as_it_is():
    result, plain = surge.solve(stopped(), estimate_error=True), surge.solve(stopped())
    assert max(result.summary()["error_estimate"].values()) < 1e-9
    assert np.array_equal(result.head["V"], plain.head["V"])
    assert result.warnings == plain.warnings


def test_the_one_at_the_top_is_the_largest_in_the_units_asked_for():
    case = FAMILIES["trees"](np.random.default_rng(1))
    metres, feet = estimated(case), estimated(case, "US")
    places = [each["error_estimate"] for table in ("nodes", "pipes") for each in metres[table].values()]
    for key, largest in metres["error_estimate"].items():
        assert largest == max(each[key] for each in places) == pytest.approx(0.3048 * feet["error_estimate"][key])


def test_peaks_that_scatter_are_given_with_their_spread():
    found = estimated(replace(pumped_main(np.random.default_rng(0)), devices=[], time_step=0.04))
    [warning] = (each for each in found["warnings"] if "scatter" in each)
    spread = float(warning.partition("a spread of ")[2].split()[0])
    assert 0 < spread < found["error_estimate"]["highest_head"]


def test_a_study_makes_one_where_there_are_events_and_it_is_not_too_large(monkeypatch):
    def base(case, **options):
        return surge.study(case, **options).results["base"].summary()

    case = stopped(highest=300)
    assert base(case)["error_estimate"] is not None
    assert base(replace(case, events=[]))["error_estimate"] is None
    monkeypatch.setitem(_solve._SPARE_WORK, "fast", 100)
    found = base(case)
    assert (found["error_estimate"], found["verdict"], "too large" in found["warnings"][-1]) == (None, "pass", True)
    assert base(case, estimate_error=True)["error_estimate"] is not None
    with pytest.raises(InputError, match="estimate_error"):
        surge.solve(case, estimate_error="no")


def test_a_finer_run_that_fails_keeps_the_result_and_casts_doubt(monkeypatch):
    def fail(*arguments):
        raise SolverError("at junction 'V'")

    monkeypatch.setattr(estimate, "extremes_of", fail)
    found = estimated(stopped(highest=300))
    assert (found["error_estimate"], found["verdict"]) == (None, "uncertain")
    assert "finer grid failed: at junction 'V'" in found["limits"]["doubts"][0]
