"""The least value that passes."""

import numpy as np
import pytest
from studies import HEAD, JOUKOWSKY, STOPPED, stopped

from quincunx import InputError, cli, surge
from quincunx.surge import Scenario
from quincunx.surge._study.search import Outcome, least_passing

CLOSING = "event.V.duration"


def sized(*arguments, **changes):
    """Michaud's rise is 0.3 of Joukowsky's for a closure in 20/3 s."""
    case = stopped(highest=HEAD + 0.3 * JOUKOWSKY, **{"duration": 30} | changes)
    return surge.size(case, *arguments, estimate_error=False)


def searched(low, high, start, end=np.inf):
    tried = []

    def outcomes(values):
        tried.extend(values)
        return [Outcome(start <= value <= end, min(value - start, end - value)) for value in values]

    return least_passing(low, high, outcomes), tried


@pytest.mark.parametrize(("low", "high", "most"), [(0.5, 40, 12), (0, 100, 16), (-20, 50, 16), (1, 1.01, 2)])
def test_the_search_is_within_two_percent_in_about_a_dozen_trials(low, high, most):
    for least in np.random.default_rng(0).uniform(low, high, 200):
        value, tried = searched(low, high, least)
        assert least <= value <= least + 0.02 * max(abs(least), 1e-3 * (high - low))
        assert len(set(tried)) == len(tried) <= most
        assert (min(tried), max(tried)) == (low, high)


def test_the_search_finds_a_narrow_band_and_ends_without_one():
    assert searched(0.5, 40, 3, 3.3)[0] == pytest.approx(3.03, abs=0.03)
    value, tried = searched(0.5, 40, 50)
    assert (value, len(tried)) == (None, 12)
    assert 0 < searched(0, 1, 1e-300)[0] <= 2e-5


def test_a_closing_time_is_michauds():
    found = sized(CLOSING, "500 ms", 20)
    assert 20 / 3 <= found.value <= 1.02 * 20 / 3
    assert len(found.trials) <= 12
    assert all((trial["verdict"] == "pass") == (trial["value"] >= found.value) for trial in found.trials)
    assert found.warnings == []


def test_it_must_pass_in_every_scenario_that_has_the_path_and_counts():
    scenarios = [
        Scenario("longer", set={"pipe.P.length": 1500, CLOSING: 1}),
        Scenario("longest", set={"pipe.P.length": 2000}, compare_only=True),
        Scenario("calm", event=[], set={"reservoir.R.head": 900}),
    ]
    found = sized(CLOSING, 1, 20, scenarios=scenarios)
    assert 10 <= found.value <= 10.2
    assert found.trials[-1]["scenario"] == "longer"


def test_a_vessel_passes_its_study_and_a_smaller_one_does_not():
    def case(gas):
        vessel = surge.AirVessel("G", "V", gas_volume=gas, inflow_area=0.02)
        return stopped(highest=HEAD + 30, devices=[vessel], duration=150, time_step=0.1)

    value = surge.size(case(1), "air_vessel.G.gas_volume", 0.5, 40).value
    assert surge.study(case(value)).verdict == "pass"
    assert surge.study(case(value / 1.02)).verdict != "pass"


def test_it_says_if_none_passes_or_the_least_does():
    with pytest.raises(InputError, match=r"no value .* from 1 to 5 s passes.*closest is 5 s.*100 kPa above"):
        sized(CLOSING, 1, 5)
    found = sized(CLOSING, 8, 20)
    assert (found.value, "A smaller value may" in found.warnings[0]) == (8, True)


def test_it_warns_if_a_larger_value_fails_again_or_is_uncertain():
    with pytest.warns(UserWarning, match="larger value .* does not pass: 31.6 s. The run ends before"):
        assert sized(CLOSING, 1, 100).value == pytest.approx(20 / 3, rel=0.02)
    window = stopped(highest=320 + JOUKOWSKY, lowest=200 - JOUKOWSKY)
    with pytest.warns(UserWarning, match="larger value .* fails again"):
        assert 200 <= surge.size(window, "reservoir.R.head", 120, 600, estimate_error=False).value <= 204


@pytest.mark.parametrize(
    ("arguments", "changes", "words"),
    [
        ((CLOSING, 5, 1), {}, "must be below"),
        ((CLOSING, np.nan, 1), {}, "low"),
        ((CLOSING, 1, "3 m"), {}, "high"),
        ((CLOSING, -2, -1), {}, "non-negative"),
        (("pipe.P.material", 1, 2), {}, "not a single number"),
        (("pump.P.inertia", 1, 2), {}, "no such pump"),
        ((CLOSING, 1, 2), {"limits": surge.Limits()}, "no limits"),
        ((CLOSING, 1, 2), {"scenarios": [Scenario("a", set={"pipe.P.length": 0})]}, "scenario 'a'"),
    ],
)
def test_bad_input_is_refused(arguments, changes, words):
    with pytest.raises(InputError, match=words):
        sized(*arguments, **changes)


def test_the_command(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(STOPPED)
    command = ["size", str(tmp_path / "case.toml"), CLOSING, "--no-estimate"]
    assert cli.main([*command, "1", "0.2 min"]) == 0
    *_, value, unit = capsys.readouterr().out.split()
    assert 4 <= float(value) <= 4.08
    assert unit == "s"
    assert cli.main([*command, "1", "3"]) == 3
    assert "no value" in capsys.readouterr().err
    assert cli.main([*command, "one", "3"]) == 2
