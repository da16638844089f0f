"""The case files of release 0.1 load to what they did, and its result files keep their keys, columns and units."""

import json
import shutil
from pathlib import Path

import pytest
from release.contents import STUDY, plain, written

from quincunx import surge

THEN = Path(__file__).parent / "0.1"
CASES = json.loads((THEN / "cases.json").read_text(encoding="utf-8"))
RESULTS = json.loads((THEN / "results.json").read_text(encoding="utf-8"))

#: Of a value that follows from EPANET's solution, which stops at the accuracy that the file asks for.
IMPORT_TOLERANCE = 1e-4
#: Values of the result files that no grid changes. Between them they show each kind of unit.
STEADY = [
    ("run", "head.csv", "Upper"),
    ("run", "flow.csv", "Lift"),
    ("run", "devices.csv", "Shaft level"),
    ("run", "devices.csv", "Vessel gas_volume"),
    ("run", "envelope.csv", "initial_head"),
    ("run", "envelope.csv", "highest_pressure"),
    ("run", "summary.json", "duration"),
    ("run", "summary.json", "nodes", "Upper", "elevation"),
    ("run", "summary.json", "pipes", "Main", "initial_flow"),
    ("run", "summary.json", "pipes", "Main", "wave_speed"),
    ("run", "summary.json", "nodes", "Valve", "lowest_pressure", "pressure"),
    ("sweep", "scenarios.csv", "lowest_pressure"),
    ("sweep", "scenarios.csv", "time_step"),
]


def leaves(data, path=()):
    """Each number or text in nested data, by the keys that lead to it. A list also gives its length."""
    if isinstance(data, list):
        data = {"length": len(data), **dict(enumerate(data))}
    if not isinstance(data, dict):
        return {path: data}
    return {place: leaf for key, each in data.items() for place, leaf in leaves(each, (*path, key)).items()}


def assert_keys_come_first(then, now, path=()):
    if isinstance(then, dict):
        assert list(now)[: len(then)] == list(then), path
        for key in then:
            assert_keys_come_first(then[key], now[key], (*path, key))


@pytest.mark.parametrize("name", CASES)
def test_a_case_file_loads_to_the_values_that_it_did(name):
    then = leaves(CASES[name])
    now = leaves(plain(surge.load(STUDY if name == STUDY.name else THEN / name)))
    tolerance = IMPORT_TOLERANCE if name.startswith("district") else 1e-12
    for place, value in then.items():
        expected = pytest.approx(value, rel=tolerance, abs=1e-15) if isinstance(value, float) else value
        assert now[place] == expected, place


@pytest.mark.parametrize("units", ["SI", "US"])
@pytest.mark.parametrize("command", ["run", "sweep"])
def test_the_result_files_keep_their_keys_their_columns_and_their_units(tmp_path, command, units):
    then = RESULTS[command][units]
    now = written(command, units, tmp_path)
    for name in then:
        assert_keys_come_first(then[name], now[name], (name,))
    places = [place[1:] for place in STEADY if place[0] == command]
    assert [leaves(now)[place] for place in places] == pytest.approx([leaves(then)[place] for place in places])


def test_a_resumed_sweep_reuses_no_row_of_the_release(tmp_path):
    shutil.copytree(THEN / "finished", tmp_path / "finished")
    [kept] = (tmp_path / "finished").glob("*.json")
    kept.write_text(json.dumps(json.loads(kept.read_bytes()) | {"highest_head": -1.0}))
    [row] = surge.sweep(THEN / "closure.toml", folder=tmp_path).rows
    assert row["highest_head"] > 150
    assert len(list((tmp_path / "finished").glob("*.json"))) == 2
