"""Many scenarios at once: on threads, processes and a Dask cluster, with failures and interruptions."""

import csv
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import TWO_PIPES, G, pipe

from quincunx import InputError, cli, surge
from quincunx.surge._study import sweep as _sweep

Z = 1000 / (G * np.pi / 16)
LINE = surge.Case(
    nodes=[surge.Reservoir("R", 300), surge.Junction("V.1", demand=0.1)],
    links=[pipe("P", "R", "V.1", friction_factor=0)],
    events=[surge.Event(node="V.1", demand=[[0, 0.1], [1, 0.1], [2, 0]])],
    duration=20,
    time_step=0.1,
)
CLOSURES = {"event.V.1.duration": [1, 4, 10]}
MICHAUD = [300 + 0.1 * Z * share for share in (1, 2 / 4, 2 / 10)]


def highest(table):
    return [row["highest_head"] for row in table.rows]


@pytest.fixture
def runs(monkeypatch):
    """The values of each scenario that is run."""
    seen, run = [], _sweep._run
    monkeypatch.setattr(_sweep, "_run", lambda case, values, *more: seen.append(values) or run(case, values, *more))
    return seen


def test_a_sweep_of_the_closure_time_gives_michauds_rise(backend):
    table = surge.sweep(LINE, CLOSURES, backend=backend)
    assert highest(table) == pytest.approx(MICHAUD)
    assert [row["event.V.1.duration"] for row in table.rows] == [1, 4, 10]
    assert (
        table.rows[0]["highest_pressure"]
        == surge.solve(LINE, backend=backend).summary()["highest_pressure"]["pressure"]
    )


def test_every_combination_is_run_on_every_case():
    cases = {"low": LINE, "high": replace(LINE, nodes=[surge.Reservoir("R", 400), LINE.nodes[1]])}
    table = surge.sweep(cases, {"pipe.*.wave_speed": np.array([500, 1000]), "event.#1.demand[-1][1]": (0, "50 L/s")})
    assert [row["case"] for row in table.rows] == ["low"] * 4 + ["high"] * 4
    assert highest(table) == pytest.approx([h + Z * a * q for h in (300, 400) for a in (0.5, 1) for q in (0.1, 0.05)])


def test_which_pump_trips_and_how_large_the_vessel_is():
    pumps = [surge.Pump(name, "R", "J", curve=[[flow, 40]], inertia=0) for name, flow in (("A", 0.02), ("B", 0.06))]
    case = surge.Case(
        nodes=[surge.Reservoir("R", 10), surge.Junction("J"), surge.Reservoir("S", 48)],
        links=[*pumps, pipe("P", "J", "S")],
        devices=[surge.AirVessel("Vessel", "J", gas_volume=1)],
        events=[surge.Event(link="A", trip=0)],
        duration=30,
    )
    table = surge.sweep(case, {"event.A.link": ["A", "B"], "air_vessel.Vessel.gas_volume": [1, 5]})
    alone = surge.solve(replace(case, events=[surge.Event(link="B", trip=0)]))
    assert table.rows[2]["Vessel highest_gas_volume"] == alone.device["Vessel"]["gas_volume"].max()
    assert len({row["Vessel highest_gas_volume"] for row in table.rows}) == 4


def test_a_failure_is_reported_and_loses_no_other(tmp_path):
    broken = replace(LINE, devices=[surge.Device("D", "V.1", lambda t, h, y: 1 // (t < 1) * 0)])
    table = surge.sweep([LINE, tmp_path / "absent.toml", broken], {"pipe.P.diameter": [0.5, -1]})
    errors = ["diameter must be positive", "absent.toml", "absent.toml", "ZeroDivisionError", "diameter must be"]
    assert highest(table) == [pytest.approx(MICHAUD[0]), *[None] * 5]
    assert all(words in row["error"] for words, row in zip(errors, table.failed, strict=True))
    assert repr(table).count("failed: ") == 5


def test_an_interrupted_sweep_stops_its_threads_and_resumes(tmp_path, runs, monkeypatch):
    endless = {"simulation.duration": [20, 1e7, 30], "simulation.time_step": [0.01]}
    write = _sweep.replace_file

    def write_then_interrupt(path, text):
        write(path, text)
        if path.suffix == ".json":
            raise KeyboardInterrupt

    before = threading.active_count()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(_sweep, "replace_file", write_then_interrupt)
        surge.sweep(LINE, endless, executor=1, folder=tmp_path)
    assert threading.active_count() == before
    runs.clear()
    table = surge.sweep(LINE, endless | {"simulation.duration": [20, 30]}, folder=tmp_path)
    assert [values["simulation.duration"] for values in runs] == [30]
    assert highest(table) == pytest.approx([MICHAUD[0]] * 2)


def test_a_kept_row_is_used_only_for_the_very_same_scenario(tmp_path, runs):
    first = surge.sweep(LINE, CLOSURES, folder=tmp_path)
    assert surge.sweep(LINE, CLOSURES, folder=tmp_path).rows == first.rows
    assert len(runs) == 3
    next((tmp_path / "finished").glob("*.json")).write_text('{"highest_pre')
    assert surge.sweep(LINE, CLOSURES, folder=tmp_path).rows == first.rows
    assert len(runs) == 4
    surge.sweep(replace(LINE, cavitation=False), CLOSURES, folder=tmp_path)
    assert len(runs) == 7
    for size in (0.01, 0.02):
        case = replace(LINE, events=[surge.Event(node="V.1", demand=lambda t, size=size: 0.1 - size * (t > 0))])
        assert highest(surge.sweep(case, folder=tmp_path)) == pytest.approx([300 + Z * size])


def test_any_executor_serves_and_is_left_open():
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        for executor in (threads, processes):
            assert highest(surge.sweep(LINE, CLOSURES, executor=executor)) == pytest.approx(MICHAUD)
            assert executor.submit(abs, -1).result() == 1
    assert len(surge.sweep(LINE, CLOSURES, executor=threads).failed) == 3


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_serves_from_python_and_from_the_command(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(TWO_PIPES)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "local_directory": str(tmp_path)}
    options |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        table = surge.sweep(LINE, {"event.V.1.duration": [1, 4, -1, 10]}, executor=client)
        assert cli.main(["sweep", "case.toml", "--scheduler", cluster.scheduler_address]) == 0
    assert highest(table) == pytest.approx([*MICHAUD[:2], None, MICHAUD[2]])
    assert "non-negative" in table.failed[0]["error"]
    assert ",761.8" in Path("case-sweep/scenarios.csv").read_text()


def test_the_command_writes_one_table(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("=case.toml").write_text(TWO_PIPES)
    varied = ["--vary", "event.V.opening=[[0,1],[2,0]],[[0,1],[9,0]]", "--vary", "pipe.P1.diameter=.6,24 in,wide"]
    assert cli.main(["sweep", "=case.toml", *varied, "--out", "out", "--workers", "2", "--units", "us"]) == 1
    assert "2 of 6 failed" in capsys.readouterr().out
    with open("out/scenarios.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["case"], rows[1]["pipe.P1.diameter"], rows[0]["highest_node"]) == ("'=case.toml", "24 in", "V")
    assert float(rows[0]["highest_head"]) * 0.3048 == pytest.approx(761.84, abs=0.01)  # as HAMMER has it
    assert "diameter must be" in rows[2]["error"]
    assert cli.main(["sweep", "=case.toml", "--vary", "pipe.P3.diameter=1"]) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((LINE, {"pipes.P.length": [1]}), "Did you mean 'pipe'"),
        ((LINE, {"pipe.p.length": [1]}), "Did you mean 'P'"),
        ((LINE, {"pipe.P.lenght": [1]}), "Did you mean 'length'"),
        ((LINE, {"duration": [1]}), "TABLE.ID.KEY"),
        ((LINE, {"pipe.P.length": 5}), "needs a list"),
        ((LINE, {"pipe.P.length": range(10**9)}), "the limit is"),
        (([],), "no cases"),
        (([3],), "surge.Case or the name of a file"),
        (("absent.toml",), "cannot read"),
    ],
)
def test_a_slip_is_refused_before_anything_runs(runs, arguments, words):
    with pytest.raises(InputError, match=words):
        surge.sweep(*arguments)
    assert not runs
