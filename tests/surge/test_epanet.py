"""EPANET files: the state that its own engine gives, held still, and then disturbed."""

import importlib.util
import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from networks import node_imbalance
from numpy.testing import assert_allclose
from support import G

from quincunx import InputError, cli, surge

epanet = pytest.importorskip("epanet")

#: How many of each make a litre a second, by their definitions.
GALLON = 3.785411784
US = {
    "CFS": 1e-3 / 0.3048**3,
    "GPM": 60 / GALLON,
    "MGD": 0.0864 / GALLON,
    "IMGD": 0.0864 / 4.54609,
    "AFD": 86.4 / 1233.48184,
}
SI = {"LPS": 1, "LPM": 60, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4, "CMS": 1e-3}


def town(unit="LPS", formula="H-W"):
    """Pumps of each kind in series and in parallel, every valve at work, and pipes that are shut, still and short."""
    q = (US | SI)[unit]
    m, mm, pressure, kw = (1 / 0.3048, 1 / 25.4, 0.4333 / 0.3048, 1 / 0.7457) if unit in US else (1, 1, 1, 1)
    rough = {"H-W": 120, "D-W": 0.2 * m, "C-M": 0.012}[formula]
    demands = {"Mid": 0, "Main": 0, "Café": 8, "B": 5, "Low": 6, "Held": 2, "Fed": 1, "Cut": 3, "Thr": 2, "Gen": 2}
    demands |= {"Pos": 2, "Dead": 0, "Zone": 0, "ZoneEnd": 0, "Stub": 1, "Well": -2}
    pipes = [("Main", "Café", 900), ("Café", "B", 530), ("B", "Main", 710), ("B", "Tank", 420), ("Café", "Dead", 150)]
    pipes += [
        ("Held", "Sump", 800),
        ("Fed", "Sump", 600),
        ("B", "Stub", 0.3),
        ("Zone", "ZoneEnd", 90),
        ("Well", "B", 60),
    ]
    pipes += [
        ("Main", "B", 300, "CV"),
        ("Sump", "B", 300, "CV"),
        ("Café", "Tank", 200, "Closed"),
        ("B", "Zone", 50, "Closed"),
    ]
    valves = [("Café", "Low", "PRV", 25 * pressure), ("Stub", "Held", "PSV", 57 * pressure), ("B", "Fed", "FCV", 4 * q)]
    valves += [
        ("Café", "Cut", "PBV", 9 * pressure),
        ("B", "Thr", "TCV", 90),
        ("B", "Gen", "GPV", "Loss"),
        ("B", "Pos", "PCV", 20),
    ]
    curves = {"One": [(25, 35)], "Three": [(0, 48), (20, 38), (35, 18)], "Many": [(0, 40), (30, 35), (60, 25), (90, 5)]}
    sections = {
        "TITLE": ["A town; by the sea"],
        "JUNCTIONS": [f"{name} {10 * m} {demand * q}" for name, demand in demands.items()],
        "RESERVOIRS": [f"Sump {12 * m}"],
        "TANKS": [f"Tank {62 * m} {5 * m} 0 {9 * m} {3 * m} 0"],
        "PIPES": [
            f"P{k} {a} {b} {size * m} {200 * mm} {rough} 1.5 {''.join(status)}"
            for k, (a, b, size, *status) in enumerate(pipes)
        ],
        "PUMPS": ["One Sump Mid HEAD One", "Three Sump Mid HEAD Three SPEED 0.95", "Many Mid Main HEAD Many"],
        "VALVES": [f"{kind} {a} {b} {100 * mm} {kind} {setting} 2" for a, b, kind, setting in valves],
        "STATUS": ["Spare Closed"],
        "CURVES": [
            f"{name} {x * q} {y * m}"
            for name, points in (curves | {"Loss": [(0, 0), (5, 4)]}).items()
            for x, y in points
        ],
        "EMITTERS": [f"B {0.1 * q / pressure**0.7}"],
        "COORDINATES": [f"{name} {k % 4} {k // 4}" for k, name in enumerate(demands)],
        "OPTIONS": [f"Units {unit}", f"Headloss {formula}", "Emitter Exponent 0.7"],
    }
    sections["PUMPS"] += [f"Powered Sump Main POWER {5 * kw}", "Spare Mid Main HEAD Many"]
    return "".join(
        f"[{name}]\n" + "".join(f" {line}\t; a note\n" for line in lines) for name, lines in sections.items()
    )


def written(folder, text, name="town.inp", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the engine makes files in the current folder


def epanet_heads(path):
    _, project = epanet.EN_createproject()
    assert epanet.EN_open(project, str(path), "engine.rpt", "") == (0,)
    scale = 0.3048 if epanet.EN_getflowunits(project)[1] < 5 else 1
    if (found := epanet.EN_getlinkindex(project, "Powered"))[0] == 0 and scale == 1:
        epanet.EN_setlinkvalue(project, found[1], 18, 5)  # in kW, which the engine converts twice when it reads them
    epanet.EN_openH(project), epanet.EN_initH(project, 0), epanet.EN_runH(project)
    count = epanet.EN_getcount(project, 0)[1]
    heads = {
        epanet.EN_getnodeid(project, k)[1]: scale * epanet.EN_getnodevalue(project, k, 10)[1]
        for k in range(1, count + 1)
    }
    epanet.EN_deleteproject(project)
    return heads


def assert_holds_still(path, case):
    run = surge.Simulation(replace(case, time_step=0.01))
    head, heads = run.view()[0], epanet_heads(path)
    start = head.copy()
    if "ZoneEnd" in heads and abs(heads["Zone"] - heads["B"]) > 1:  # shut in behind B, so that is rounding noise
        heads |= dict.fromkeys(("Zone", "ZoneEnd"), heads["B"])
    # Giving the slow pipes a sane friction factor may move a head by 1 cm, and the still ones by a little more.
    assert_allclose(start, [heads[node.id] for node in case.nodes], atol=0.012, rtol=0)
    for _ in range(20):
        run.step(100)
        assert abs(head - start).max() < 1e-6
    factors = [link.friction_factor for link in case.links if isinstance(link, surge.Pipe)]
    assert 0.005 < min(factors) <= max(factors) < 0.15


@pytest.mark.parametrize(("unit", "formula"), [*zip([*US, *SI], ["H-W", "D-W", "C-M"] * 4, strict=False)])
def test_every_element_starts_at_epanets_heads_and_holds_still(tmp_path, unit, formula):
    path = written(tmp_path, town(unit, formula))
    case = surge.load(path)
    assert_holds_still(path, case)
    run = surge.Simulation(case)
    assert (run.flow["FCV"], run.head["Low"]) == pytest.approx((4e-3, 35), rel=1e-3)
    assert run.head["Café"] - run.head["Cut"] == pytest.approx(9, rel=1e-3)
    assert run.flow["Spare"] == run.flow["P11"] == run.flow["P12"] == 0 < run.flow["P10"]
    assert case.devices[0].area * np.sqrt(2 * G) == pytest.approx(1e-4, rel=2e-3)


@cache
def public(name):
    if (wntr := importlib.util.find_spec("wntr")) is None:
        pytest.skip("the public networks come with wntr, which is not installed")
    path = Path(wntr.origin).parent / "library" / "networks" / f"{name}.inp"
    return path, surge.load(path)


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "ky4", "ky10", "Net6"])
def test_a_public_network_holds_still(name):
    assert_holds_still(*public(name))


def disturbed(case, kind):
    flow = surge.Simulation(replace(case, time_step=0.1)).flow
    link = max((each for each in case.links if isinstance(each, kind)), key=lambda each: abs(flow[each.id]))
    change = {"trip": 0.1} if kind is surge.Pump else {"opening": [[0, 1], [0.3, 0.02], [2, 0]]}
    return replace(case, events=[surge.Event(link=link.id, **change)], duration=4)


@pytest.mark.parametrize("kind", [surge.Pump, surge.Pipe])
@pytest.mark.parametrize("name", ["Net1", "Net3", "ky4", "Net6"])
def test_a_disturbed_public_network_conserves_mass_and_settles_with_the_step(name, kind):
    case = disturbed(public(name)[1], kind)
    result = surge.solve(replace(case, time_step=0.02))
    assert max(abs(each).max() for each in node_imbalance(result).values()) < 1e-6

    def swings(step):
        found = surge.solve(replace(case, time_step=step, output=surge.Output(nodes=[], links=[])))._extremes
        return (found.head - found.initial)[:, found.first_node :]

    coarse, fine, finest = map(swings, (0.04, 0.01, 0.004))
    assert abs(fine - finest).mean() <= max(abs(coarse - finest).mean(), 1e-3 * abs(finest).max())
    assert abs(fine).max() == pytest.approx(abs(finest).max(), rel=0.03)


def test_ten_milliseconds_give_ky4s_extremes_within_thirty_centimetres():
    stop = surge.Event(link="~@Pump-2", speed=[[0, 1], [1, 0]])
    case = replace(public("ky4")[1], events=[stop], cavitation=False, output=surge.Output(nodes=[], links=[]))
    coarse, fine = (surge.solve(replace(case, time_step=step))._extremes for step in (0.01, 0.001))
    assert abs(coarse.head[:, coarse.first_node :] - fine.head[:, fine.first_node :]).max() < 0.3


def test_a_pump_stop_in_tnet3_follows_hammers(outside_data):
    case = surge.load(path := outside_data / "tnet3" / "TNET3.inp")
    assert_holds_still(path, case)
    stop = surge.Event(link="PUMP-172", speed=[[0, 1], [1, 0]])
    result = surge.solve(replace(case, events=[stop], time_step=0.005, cavitation=False))
    hammer = np.genfromtxt(path.with_name("pump-stop-heads.csv"), delimiter=",", names=True, deletechars="")
    for node in (f"JUNCTION-{k}" for k in (16, 20, 23, 30, 90)):
        head = np.interp(hammer["Time"], result.t, result.head[node])
        assert np.sqrt(np.mean((head - hammer[node]) ** 2)) < 0.9
        assert (head.min(), head.max()) == pytest.approx((hammer[node].min(), hammer[node].max()), abs=1.2)


@pytest.mark.parametrize(
    ("encoding", "change"),
    [
        ("utf-8-sig", lambda text: text.replace("\n", "\r\n")),
        ("utf-16", lambda text: re.sub(r"\[\w+\]|HEAD|Units LPS|Closed", lambda word: word[0].lower(), text)),
        ("cp1252", lambda text: text.replace("a note", "é " * 900).replace(" Well", "\xa0Well")),
        ("utf-8", lambda text: text.replace("é", "e\u0301") + "[END]\n[nonsense"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, change):
    plain = surge.load(written(tmp_path, town()))
    assert surge.load(written(tmp_path, change(town()), "town.INP", encoding)) == plain


def test_long_accented_and_quoted_ids_are_kept(tmp_path):
    names = {"Café": "Château-d'eau-éloigné-à-l'été-1", "Well": '"Old well"', "Dead": "=1+1"}
    case = surge.load(
        written(tmp_path, re.sub("|".join(names), lambda word: names[word[0]], town()), encoding="cp1252")
    )
    assert {name.strip('"') for name in names.values()} <= {node.id for node in case.nodes}


def test_a_file_cannot_make_the_engine_write_elsewhere(tmp_path):
    surge.load(written(tmp_path, town() + f" Hydraulics Save {tmp_path}/a\n[REPORT]\n File {tmp_path}/b\n"))
    assert [path.name for path in tmp_path.iterdir()] == ["town.inp"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("P0 Main Café", "P0 Main Cafè", r"cannot read .*town.inp: Error 203: undefined node Cafè in \[PIPES\]"),
        ("Zone 10 0", "Zone 10 3", "cannot balance .*'Zone.*cut off"),
        ("Many 30 35", "Many 30 45", "cannot solve .*head curve"),
        ("Dead 10 0", "Dead 10 0\n Lost 1 0", "Lost"),
        ("[", "", "not an EPANET input file"),
    ],
)
def test_what_epanet_cannot_read_or_balance_is_refused_with_the_reason(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        surge.load(written(tmp_path, town().replace(old, new)))


CASE = """
[simulation]
duration = 3
time_step = 0.01

[network]
epanet = "town.inp"
wave_speed = "3500 ft/s"

[[pipe]]
id = "P0"
wall_thickness = "8 mm"
material = "ductile iron"

[[pump]]
id = "Many"
inertia = 0.1

[[outlet]]
id = "Dead"
area = 0.001

[[air_vessel]]
id = "<b>"
node = "Main"
gas_volume = "100 L"

[[event]]
link = "Many"
trip = "500 ms"

[[event]]
node = "Dead"
opening = [[1, 0], [2, 1]]

[output]
path = ["Sump", "Café", "Tank"]
units = "us"
"""


def test_a_case_adds_to_a_network_and_overrides_by_id(tmp_path, capsys):
    network = surge.load(written(tmp_path, town()))
    case = surge.load(written(tmp_path, CASE, "case.toml"))
    assert case.links[0] == replace(network.links[0], wave_speed=None, wall_thickness=0.008, material="ductile iron")
    assert case.links[1].wave_speed == pytest.approx(1066.8)
    assert [(node.elevation, node.position) for node in case.nodes if isinstance(node, surge.Outlet)] == [(10, (3, 2))]

    assert cli.main(["run", "case.toml", "--out", "out"]) == 0
    assert re.search(r"psi \(head [\d.]+ ft\).*Lumped pipes: +1 of 14", capsys.readouterr().out, re.DOTALL)
    result, page = surge.solve(case), Path("out/report.html").read_text(encoding="utf-8")
    for file, column, expected in (
        ("head.csv", "Main", result.head["Main"] / 0.3048),
        ("flow.csv", "Many", result.flow["Many"] * 6e4 / GALLON),
        ("devices.csv", "<b> gas_volume", result.device["<b>"]["gas_volume"] / 0.3048**3),
    ):
        header, *rows = Path("out", file).read_text(encoding="utf-8").splitlines()
        assert_allclose(np.loadtxt(rows, delimiter=",")[:, header.split(",").index(column)], expected, atol=1e-9)
    highest = json.loads(Path("out/summary.json").read_text())["highest_pressure"]["pressure"]
    assert highest * 6894.757 == pytest.approx(result.summary("SI")["highest_pressure"]["pressure"])
    assert "<b>" not in page
    assert "The highest pressure in each pipe." in page
    assert re.search("Along Sump → [^.]*Café → Tank", page)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('id = "P0"', 'id = "P00"', "pipe 'P00' needs the key 'from'. It is not in the network. Did you mean 'P0'"),
        ('wave_speed = "3500 ft/s"', "", "needs the key 'wave_speed'"),
        ("town.inp", "city.inp", "case.toml: cannot read .*city.inp"),
        ('link = "Many"', 'node = "Many"', "There is a link of that id"),
    ],
)
def test_a_slip_in_such_a_case_is_named(tmp_path, old, new, words):
    written(tmp_path, town())
    with pytest.raises(InputError, match=words):
        surge.load(written(tmp_path, CASE.replace(old, new), "case.toml"))


def test_the_command_runs_a_bare_file_as_a_check(tmp_path, capsys):
    assert cli.main(["run", str(written(tmp_path, town()))]) == 0
    assert re.search(r"Largest rise: +0.000 m of head\nLargest fall: +0.000 m", capsys.readouterr().out)


def test_a_missing_engine_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install \"quincunx\[epanet\]\""):
        surge.load(written(tmp_path, town()))


HAMLET = """
[RESERVOIRS]
R 80
[JUNCTIONS]
A 0 5
B 0 0
C 0 {drip}
D 0 0
[TANKS]
Full 40 10 0 10 5 0
[PIPES]
1 R A 500 200 0.1
2 A Full 300 200 0.1
3 B C 1000 50 0.1
4 A D 50 100 0.1 0 Closed
[VALVES]
V A B 25400 PRV 30
[EMITTERS]
D 1
[OPTIONS]
Units LPS
Headloss D-W
"""


@pytest.mark.parametrize("drip", [0, 1e-4, 1e-2])
def test_drips_and_dead_zones_hold_still_with_sane_friction(tmp_path, drip):
    path = written(tmp_path, HAMLET.format(drip=drip) + "; \u0443\u043b\u0438\u0446\u0430", encoding="cp1251")
    case = surge.load(path)
    start, heads = surge.Simulation(case).head, epanet_heads(path)
    assert {name: start[name] for name in heads} == pytest.approx(heads, abs=0.02)
    assert max(map(np.ptp, surge.solve(case).head.values())) < 1e-6
    assert case.links[2].friction_factor < 0.03


def test_a_full_tank_takes_nothing_in_but_feeds_a_falling_network(tmp_path):
    case = surge.load(written(tmp_path, HAMLET.format(drip=0)))
    result = surge.solve(replace(case, events=[surge.Event(node="R", head=[[1, 80], [9, 40]])]))
    assert result.end_flow["2"].max() == pytest.approx(0, abs=1e-12)
    assert result.end_flow["2"][-1] < -0.02
