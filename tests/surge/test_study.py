"""Scenarios, and the files and the exit status of a study."""

import json
import os
import threading
from dataclasses import replace

import pytest
from studies import FLOW, HEAD, JOUKOWSKY, STOPPED, stopped
from support import pipe, stopped_by_ctrl_c

from quincunx import InputError, cli, surge
from quincunx.surge import Scenario
from quincunx.surge._output import files

SLAM = {"event.V.duration": 1}
BROKEN = {"pipe.P.diameter": -1}


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    """It takes most of the time, and has tests of its own."""
    for module in (files, cli):
        monkeypatch.setattr(module, "installed", lambda name: False)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(more="", *options, text=STOPPED):
        (tmp_path / "case.toml").write_text(text + more, encoding="utf-8")
        return cli.main(["run", "case.toml", "--out", "out", *options])

    return run


def study(*scenarios, **changes):
    return surge.study(stopped(8, HEAD + JOUKOWSKY / 2, scenarios=scenarios, **changes), estimate_error=False)


def rises(found):
    return {name: result.head["V"].max() - HEAD for name, result in found.results.items()}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_each_scenario_is_the_case_with_its_own_changes():
    halved = surge.Event(node="V", demand=[[0, FLOW], [1, FLOW / 2]])
    found = study(
        Scenario("slam", set=SLAM),
        Scenario("soft", set=SLAM | {"pipe": {"*": {"wave_speed": 500}}}),
        Scenario("halved", event=[halved]),
        Scenario("halved slowly", event=halved, set={"event.V.duration": 8}),
        Scenario("calm", event=[]),
        Scenario("no event", remove="event.V"),
    )
    shares = {
        "base": 1 / 4,
        "slam": 1,
        "soft": 1 / 2,
        "halved": 1 / 2,
        "halved slowly": 1 / 8,
        "calm": 0,
        "no event": 0,
    }
    assert list(found.results) == list(shares)
    assert rises(found) == pytest.approx({name: share * JOUKOWSKY for name, share in shares.items()}, abs=1e-6)


def test_what_is_removed_takes_its_events_and_its_output_along():
    plain = stopped()
    found = study(
        Scenario("bare", remove=["air_vessel.*", "junction.J", "pipe.Spur"], set=SLAM),
        nodes=[*plain.nodes, surge.Junction("J")],
        links=[*plain.links, pipe("Spur", "V", "J")],
        devices=[surge.AirVessel("G", "V", gas_volume=1)],
        events=[*plain.events, surge.Event(node="J", demand=[[0, 0], [1, 0.01]])],
        output=surge.Output(nodes=["V", "J"], links=["Spur"], path=["V", "J"]),
    )
    assert rises(found)["bare"] == pytest.approx(JOUKOWSKY)


def test_the_verdict_is_the_worst_of_those_that_count():
    short = Scenario("short", set={"simulation.duration": 3})
    assert study(Scenario("slam", set=SLAM, compare_only=True)).verdict == "pass"
    assert study(short).verdict == "uncertain"
    assert study(short, Scenario("slam", set=SLAM)).verdict == "fail"
    assert study(short, limits=surge.Limits()).verdict is None


def test_one_that_cannot_be_solved_stops_no_other_and_allows_no_pass():
    found = study(Scenario("broken", set=BROKEN), Scenario("dry", remove="reservoir.R"), Scenario("same"))
    assert (list(found.results), list(found.failed)) == (["base", "same"], ["broken", "dry"])
    assert "diameter must be positive" in found.failed["broken"]
    assert found.verdict == "uncertain"
    assert study(Scenario("broken", set=BROKEN, compare_only=True)).verdict == "pass"


def test_nor_does_the_case_itself(tmp_path):
    study().save(tmp_path)
    found = study(Scenario("sound", set={"simulation.duration": 20}), duration=1e15)
    assert (list(found.results), list(found.failed)) == (["sound"], ["base"])
    found.save(tmp_path)
    assert os.listdir(tmp_path) == ["scenarios"]
    with pytest.raises(InputError, match="duration"):
        study(Scenario("same"), duration=1e15)


def test_ctrl_c_stops_every_scenario():
    with stopped_by_ctrl_c():
        study(Scenario("same"), duration=3e3, time_step=1e-4, output=surge.Output(interval=100))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("quincunx")]


def test_any_id_gets_a_folder_of_its_own_within_the_study(tmp_path):
    ids = ["../../up", "a/b", "a-b", "A-B", "..", "/", "CON", "\u6c34", "Zürich", "x" * 300, "index.json"]
    written = study(*map(Scenario, ids)).save(tmp_path / "out")
    listed = json.loads((tmp_path / "out/scenarios/index.json").read_text())["scenarios"]
    folders = [listed[name]["folder"].removeprefix("scenarios/") for name in ids]
    assert folders[:5] == ["up", "a-b-3", "a-b", "A-B-2", "scenario"]
    assert folders[5:] == ["scenario-2", "CON-scenario", "scenario-3", "Zurich", "x" * 60, "index-json"]
    assert sorted(written) == sorted(path for path in tmp_path.rglob("*") if path.is_file())


def test_the_scenarios_of_an_earlier_study_go_and_the_users_files_stay(tmp_path):
    study(Scenario("a"), Scenario("b"), Scenario("c")).save(tmp_path)
    (tmp_path / "scenarios/mine").mkdir()
    for name in ("mine/head.csv", "b/notes.txt"):
        (tmp_path / "scenarios" / name).write_text("mine")
    study(Scenario("c", set=BROKEN), Scenario("d")).save(tmp_path)
    assert sorted(os.listdir(tmp_path / "scenarios")) == ["b", "d", "index.json", "mine"]
    study().save(tmp_path)
    assert sorted(contents(tmp_path / "scenarios")) == ["b", "b/notes.txt", "mine", "mine/head.csv"]


@pytest.mark.parametrize("moves", [0, 6, 12, 16])
def test_a_save_that_fails_leaves_the_earlier_study_whole(tmp_path, monkeypatch, moves):
    study(Scenario("a")).save(tmp_path)
    before = contents(tmp_path)
    counter, move = iter(range(99)), os.replace

    def refusing(source, target):
        if next(counter) == moves:
            raise PermissionError("it is open")
        move(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(InputError, match="it is open"):
        study(Scenario("b"), duration=10).save(tmp_path)
    assert contents(tmp_path) == before


def test_the_command_runs_the_scenarios_of_a_case_file(run, tmp_path, capsys):
    (tmp_path / "slam.csv").write_text(f"0,{FLOW}\n1,0\n")
    scenarios = """
        [[scenario]]
        id = "by set"
        set.event.V.demand = "slam.csv"
        [[scenario]]
        id = "by event"
        compare_only = true
        [[scenario.event]]
        node = "V"
        demand = "slam.csv"
    """
    assert run(scenarios) == 0
    printed = capsys.readouterr().out
    assert "Fails, in by set: the max_pressure of P, at chainage 250 to 1000 m" in printed
    assert "Verdict of the study: fail" in printed
    for folder, share in ((".", 0.4), ("scenarios/by-set", 1), ("scenarios/by-event", 1)):
        summary = json.loads((tmp_path / "out" / folder / "summary.json").read_text())
        assert summary["largest_rise"]["head"] == pytest.approx(share * JOUKOWSKY)
        assert summary["error_estimate"]["highest_head"] < 0.01 * JOUKOWSKY


@pytest.mark.parametrize(
    ("scenario", "plain", "strict"),
    [
        ("", 0, 0),
        ('set = {"event.V.duration" = 1}', 0, 3),
        ('set = {"simulation.duration" = 3}', 0, 3),
        ('set = {"pipe.P.diameter" = -1}', 1, 1),
    ],
)
def test_the_exit_status(run, tmp_path, scenario, plain, strict):
    more = f'[[scenario]]\nid = "other"\n{scenario}'
    assert (run(more), run(more, "--strict", "--no-estimate")) == (plain, strict)
    assert json.loads((tmp_path / "out/summary.json").read_text())["error_estimate"] is None


def test_strict_with_no_limits_is_no_pass(run, capsys):
    assert run("", "--strict", text=STOPPED.replace("max_pressure", "#")) == 3
    assert "[limits]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "needs the key 'id'"),
        ('id = "base"', "the case itself"),
        ('id = "a"\n[[scenario]]\nid = "a"', "duplicate id"),
        ('id = "a"\nsets = {}', "unknown key 'sets' in scenario 'a'"),
        ('id = "a"\nset = 3', "scenario 'a': set must be a table"),
        ('id = "a"\nset = {"pipe.Q.length" = 1}', "scenario 'a': pipe.Q.length: the case has no such pipe"),
        ('id = "a"\nset = {"pipe.P.lenght" = 1}', "unknown key 'lenght'"),
        ('id = "a"\nset = {"pipe.P.length" = 1, pipe.P.length = 2}', "twice"),
        ('id = "a"\nremove = ["P"]', "TABLE.ID"),
        ('id = "a"\nremove = ["air_vessel.G"]', "no such air_vessel"),
        ('id = "a"\nremove = [1]', "must be text"),
        ('id = "a"\ncompare_only = "yes"', "true or false"),
        ('id = "a"\nevent = [{node = "V"}]', "scenario 'a': the event at 'V' needs"),
        ('id = "a"\nevent = [{node = "W", demand = [[0, 0]]}]', "scenario 'a': an event names the unknown node 'W'"),
        ('id = "a"\nevent = "V"', "scenario 'a'"),
    ],
)
def test_a_slip_in_a_scenario_is_refused_before_anything_runs(run, tmp_path, capsys, table, words):
    assert run(f"[[scenario]]\n{table}") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_solve_runs_no_scenario():
    case = stopped(8)
    with_slip = replace(case, scenarios=[Scenario("a", remove="pump.none")])
    assert surge.solve(with_slip).summary() == surge.solve(case).summary()
