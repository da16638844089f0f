"""An EPANET network that starts at a later time of its run, against exact balances."""

import math
from pathlib import Path

import pytest

from quincunx import InputError, surge
from quincunx.surge._read.epanet.input_file import PrivateCopy, read_lines
from quincunx.surge._read.epanet.shut_in import level_shut_in_zones

pytest.importorskip("epanet")

TOWN = """
[RESERVOIRS]\nR 60
[TANKS]\nT 40 8 0 10 20 0
[JUNCTIONS]\nJ 0 10 Day
[PIPES]\nDown T J 500 200 120\nSpare R J 500 200 120 0 Closed
[PATTERNS]\nDay 1 2 3
[TIMES]\nDuration 24\nHydraulic Timestep 1:00\nPattern Timestep 3:00
[OPTIONS]\nUnits LPS
"""


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(time, more=""):
    Path("net.inp").write_text(TOWN + more)
    settings = f'epanet = "net.inp"\nwave_speed = 1000\nstart_time = {time}'
    Path("case.toml").write_text(f"[simulation]\nduration = 0.1\n[network]\n{settings}")
    case = surge.load("case.toml")
    return case, {each.id: each for each in (*case.nodes, *case.links)}


@pytest.mark.parametrize("time", ['"7:30"', '"7.5 h"', "27000", "07:30:00"])
def test_a_tank_has_fallen_by_what_was_drawn(time):
    _, parts = load(time)
    drawn = 3600 * (3 * 0.01 + 3 * 0.02 + 1.5 * 0.03)
    assert parts["T"].head == pytest.approx(48 - drawn / (math.pi * 100), abs=1e-3)
    assert parts["J"].demand == pytest.approx(0.03, abs=1e-5)


@pytest.mark.parametrize(
    "opens",
    [
        "[CONTROLS]\nLINK Spare OPEN AT TIME 4",
        "[CONTROLS]\nLINK Spare OPEN IF NODE T BELOW 7.4",
        "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 7.4\nTHEN PIPE Spare STATUS IS OPEN",
    ],
)
def test_controls_and_rules_have_acted(opens):
    assert load('"3:50"', opens)[1]["Spare"].opening == 0
    case, parts = load('"4:30"', opens)
    assert parts["Spare"].opening is None
    assert surge.solve(case).summary()["largest_rise"]["head"] < 1e-6


@pytest.mark.parametrize(
    ("time", "message"),
    [('"25:00"', "ends at 24:00"), ('"7:30 pm"', "not that of the day"), ("-1", "start_time"), ('"7 m"', "start_time")],
)
def test_a_time_outside_the_run_is_refused(time, message):
    with pytest.raises(InputError, match=message):
        load(time)


def test_a_plain_number_of_hours_gets_a_warning():
    assert any('write "7 h"' in each for each in surge.solve(load(7)[0]).warnings)


def test_rules_cannot_lead_the_engine_to_a_file():
    Path("net.inp").write_text(
        TOWN + '[RULES]\nRULE 1\n"[REPORT]"\nFILE a.txt\n[RULES]\n [OPTIONS]\nHydraulics Save b.txt'
    )
    text = PrivateCopy(read_lines(Path("net.inp"), with_rules=True), Path("net.inp")).text
    assert "RULE\t1" in text
    assert ".txt" not in text


def test_zones_that_are_shut_in_take_the_mean_of_the_heads_around_them():
    heads = [90, 30, 180, 180, 7, 50.4, 20]
    nodes = [{"type": int(k < 2), "head": head, "full_demand": 0, "emitter_flow": 0} for k, head in enumerate(heads)]
    joins = {(0, 2): 0, (2, 3): 1, (3, 4): 0, (4, 1): 0, (5, 4): 0, (6, 0): 0}
    nodes[6]["full_demand"] = 1e-6
    level_shut_in_zones(nodes, [{"nodes": ends, "status": status} for ends, status in joins.items()])
    assert [node["head"] for node in nodes] == pytest.approx([90, 30, 70, 70, 50, 50.4, 20])
