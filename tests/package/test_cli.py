import base64
import csv
import json
import os
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import TWO_PIPES
from trials import combinations

from quincunx import SolverError, cli, surge
from quincunx.surge._output import files as _files

FILES = ["envelope.csv", "flow.csv", "head.csv", "report.html", "summary.json"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text=TWO_PIPES, out="out"):
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return cli.main(["run", "case.toml", "--out", out])

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def pictures(page):
    return [ElementTree.fromstring(base64.b64decode(each)) for each in re.findall('base64,([^"]+)"', page)]


def test_two_pipes_follow_hammer_throughout(run, tmp_path, outside_data):
    assert run() == 0
    hammer = table(outside_data / "two-pipes" / "history.csv")
    head, flow = (table(tmp_path / "out" / name)[: len(hammer)] for name in ("head.csv", "flow.csv"))
    assert_allclose(head["time"], hammer["t_s"], atol=1e-4)
    assert_allclose(head["J"], hammer["H_junction_m"], atol=0.02, rtol=0)
    assert_allclose(head["V"], hammer["H_valve_m"], atol=0.02, rtol=0)
    assert_allclose(flow["P2"], hammer["Q_junction_m3s"], atol=1e-4, rtol=0)


def test_the_command_writes_every_file_with_hammers_extremes(tmp_path):
    (tmp_path / "case.toml").write_text(TWO_PIPES)
    done = subprocess.run(
        [sys.executable, "-m", "quincunx", "run", "case.toml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"Highest pressure: +747\d\.\d kPa \(head 761\.8\d m\) at V, t = ", done.stdout)
    out = tmp_path / "case-results"
    assert sorted(contents(out)) == FILES

    head, envelope = table(out / "head.csv"), table(out / "envelope.csv")
    assert head.dtype.names == ("time", "R", "J", "V")
    assert_allclose(
        [head["V"].max(), head["V"].min(), head["J"].max(), head["J"].min()],
        [761.84, 738.31, 759.30, 740.63],
        atol=0.02,
    )
    assert (envelope["pipe"][-1], envelope["x"][-1], envelope["highest_head"][-1]) == ("P2", 2400, head["V"].max())
    summary = json.loads((out / "summary.json").read_text())
    assert summary["lowest_pressure"]["head"] == pytest.approx(envelope["lowest_head"].min())
    assert summary["nodes"]["V"]["highest_pressure"]["time"] == pytest.approx(head["time"][head["V"].argmax()])
    page = (out / "report.html").read_text(encoding="utf-8")
    assert len(pictures(page)) == 6  # in head and in pressure; two nodes, the valve and the flows
    assert "http" not in re.sub('base64,[^"]+', "", page)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("length = 1200.0", "lenght = 1200.0", "lenght"),
        ("diameter = 0.6", "diameter = 1e-200", "pipe 'P1'"),
        ("time_step = 0.1", "time_step = 1e-11", "time_step"),
        ("time_step = 0.1", "time_step = 1e-320", "time_step"),
        ("duration = 60.0", "duration = 9e9", "memory"),
        ("duration = 60.0", "duration = 1e300", "duration"),
        ("duration = 60.0\ntime_step = 0.1", "duration = 1e300", "duration"),
    ],
)
def test_a_failure_gives_one_line_and_keeps_earlier_results(run, tmp_path, capsys, old, new, words):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "head.csv").write_text("earlier")
    assert run(TWO_PIPES.replace(old, new)) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert contents(tmp_path / "out") == {"head.csv": b"earlier"}


def test_a_solver_failure_has_status_1(run, monkeypatch, capsys):
    def fail(*arguments):
        raise SolverError("at junction 'J'")

    monkeypatch.setattr(cli, "run_study", fail)
    assert run() == 1
    assert capsys.readouterr().err == "quincunx: the solver failed: at junction 'J'\n"


def test_results_never_replace_a_schedule(run, tmp_path, capsys):
    (tmp_path / "flow.csv").write_text("0,1\n2,0\n")
    assert run(TWO_PIPES.replace("[[0.0, 1.0], [2.0, 0.0]]", '"flow.csv"'), out=".") == 2
    assert "the case's own flow.csv" in capsys.readouterr().err
    assert (tmp_path / "flow.csv").read_text() == "0,1\n2,0\n"


def test_bad_paths(run, capsys):
    assert cli.main(["run", "absent.toml"]) == 2
    assert run(out="case.toml/out") == 2
    assert re.fullmatch(r".*cannot read absent.toml.*\n.*case.toml is not a folder\n", capsys.readouterr().err)


@pytest.fixture(scope="module")
def earlier_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    (folder / "case.toml").write_text(TWO_PIPES)
    assert cli.main(["run", str(folder / "case.toml"), "--out", str(folder / "out")]) == 0
    return folder / "out"


@pytest.mark.parametrize(
    ("error", "moves"), combinations([OSError(28, "No space left"), KeyboardInterrupt()], [None, 2, 7], one_in=2)
)
def test_a_failure_while_writing_keeps_the_earlier_set(run, earlier_results, tmp_path, monkeypatch, error, moves):
    shutil.copytree(earlier_results, tmp_path / "out")
    before, calls, replace = contents(tmp_path / "out"), [], os.replace

    def fail(*arguments):
        calls.append(arguments)
        if moves is None or len(calls) == moves:
            raise error
        replace(*arguments)

    monkeypatch.setattr(*((os, "replace") if moves else (_files, "_envelopes")), fail)
    assert run(TWO_PIPES.replace("750.0", "700.0")) == (2 if isinstance(error, OSError) else 130)
    assert contents(tmp_path / "out") == before


def test_without_matplotlib_no_stale_report_is_left(run, earlier_results, tmp_path, monkeypatch, capsys):
    shutil.copytree(earlier_results, tmp_path / "out")
    assert "report.html" in contents(tmp_path / "out")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run() == 0
    assert "report.html" not in contents(tmp_path / "out")
    assert "quincunx[plot]" in capsys.readouterr().out


def test_users_text_stays_text(run, tmp_path):
    names = {"R": "=1+1", "J": "<b>$\\frac$", "V": '_\u6c34,"x"', "P1": "@SUM(A1)"}
    text = "title = '<script>$title'\n" + TWO_PIPES.replace("750.0", "1.0")
    for old, new in names.items():
        text = text.replace(f'"{old}"', f"'{new}'")
    assert run(text) == 0
    out = {name: data.decode() for name, data in contents(tmp_path / "out").items()}
    assert next(csv.reader(out["head.csv"].splitlines())) == ["time", "'=1+1", names["J"], names["V"]]
    assert out["envelope.csv"].splitlines()[1].startswith("'@SUM(A1),")
    assert not re.search("<b>|<script", out["report.html"])
    assert "vapour pressure" in out["report.html"]
    assert {names["J"], names["V"]} <= {each.text for each in pictures(out["report.html"])[1].iter()}


def test_progress_shows_on_a_terminal(run, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run() == 0
    assert "0%|" in capsys.readouterr().err


def test_a_new_case_runs_as_it_stands_and_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["new"]) == 0
    study = surge.study(surge.load("case.toml"), estimate_error=False)
    assert (study.verdict, study.results["No vessel"].summary()["verdict"]) == ("pass", "fail")
    assert not study.results["base"].warnings

    (tmp_path / "case.toml").write_text("mine")
    assert cli.main(["new"]) == 2
    assert "case.toml is there already" in capsys.readouterr().err
    assert (tmp_path / "case.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("link", "event"),
    [
        ("[PUMPS]\nÜ\\$1 R A HEAD C\n[CURVES]\nC 10 30", {"link": "Ü\\$1", "trip": 1}),
        ("[VALVES]\nV R A 200 TCV 5", {"link": "V"}),
        ("Q R A 300 200 120", {"node": "B"}),
    ],
)
def test_a_new_case_of_a_network_has_an_event_and_sound_comments(tmp_path, link, event):
    pytest.importorskip("epanet")
    network = f"[RESERVOIRS]\nR 50\n[JUNCTIONS]\nA 0\nB 0 10\n[PIPES]\nP A B 300 200 120\n{link}\n[OPTIONS]\nUnits LPS"
    (tmp_path / "my town.inp").write_text(network, encoding="utf-8")
    path = tmp_path / "studies" / "town.toml"
    assert cli.main(["new", str(tmp_path / "my town.inp"), "--out", str(path)]) == 0
    text = re.sub(r"(?m)^# (?=\[|\w+ = )(?!start_time)", "", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    case = surge.load(path)
    assert vars(case.events[0]).items() >= event.items()
    assert len(case.devices) == len(case.scenarios) == 1
