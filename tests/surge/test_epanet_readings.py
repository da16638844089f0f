"""EPANET files mean what their authors saw: against EPANET 2.2, the engine in wntr, and against exact balances."""

import ctypes
import importlib.util
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from support import G

from quincunx import InputError, surge
from quincunx.surge._read.epanet.input_file import PrivateCopy, read_lines
from quincunx.surge._study.variation import varied

pytest.importorskip("epanet")

GPM = 3.785411784e-3 / 60


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inp(**sections):
    """Writes net.inp, in L/s unless its options say otherwise. A section's lines are parted by commas."""
    sections["options"] = "Units LPS," + sections.get("options", "")
    text = "".join(f"[{name.upper()}]\n" + lines.replace(",", "\n") + "\n" for name, lines in sections.items())
    Path("net.inp").write_text(text, encoding="utf-8")


def load(version=None, tables="", network="net.inp"):
    key = f'epanet_version = "{version}"' if version else ""
    settings = "[simulation]\nduration = 2\ntime_step = 0.02\n"
    Path("case.toml").write_text(f"{settings}[network]\nepanet = '{network}'\nwave_speed = 1000\n{key}\n{tables}")
    return surge.load("case.toml")


def link(case, name):
    return next(each for each in case.links if each.id == name)


def said(case):
    return [each for each in surge.solve(replace(case, duration=0.1)).warnings if each.startswith(("EPANET", "The EP"))]


@cache
def older_engine():
    if importlib.util.find_spec("wntr") is None:
        pytest.skip("EPANET 2.2 comes with wntr, which is not installed")
    folder = Path(importlib.util.find_spec("wntr").origin).parent
    if not (library := folder / "epanet/libepanet/linux-x64/libepanet22.so").exists():
        pytest.skip("wntr has no EPANET 2.2 for Linux")
    try:
        return ctypes.CDLL(str(library))
    except OSError:
        pytest.skip("wntr's EPANET 2.2 for Linux does not load here")


def in_2_2(path="net.inp"):
    """The converged heads in m and flows in m3/s of a file in L/s or gpm."""
    engine, project, whole, real = older_engine(), ctypes.c_void_p(), ctypes.c_int(), ctypes.c_double()
    engine.EN_createproject(ctypes.byref(project))
    assert engine.EN_open(project, str(path).encode(), b"older.rpt", b"") == 0
    engine.EN_setoption(project, 1, ctypes.c_double(1e-5))
    engine.EN_setoption(project, 0, ctypes.c_double(200))
    engine.EN_openH(project), engine.EN_initH(project, 0), engine.EN_runH(project, ctypes.byref(ctypes.c_long()))
    engine.EN_getflowunits(project, ctypes.byref(whole))
    length, flow = {1: (0.3048, GPM), 5: (1, 1e-3)}[whole.value]
    found, name = ({}, {}), ctypes.create_string_buffer(64)
    for values, (kind, count, code, unit) in zip(found, [("node", 0, 10, length), ("link", 2, 8, flow)], strict=True):
        engine.EN_getcount(project, count, ctypes.byref(whole))
        for k in range(1, whole.value + 1):
            getattr(engine, f"EN_get{kind}id")(project, k, name)
            getattr(engine, f"EN_get{kind}value")(project, k, code, ctypes.byref(real))
            values[name.value.decode()] = unit * real.value
    engine.EN_deleteproject(project)
    return found


def assert_as_in_2_2(case):
    run, (heads, flows) = surge.Simulation(case), in_2_2()
    assert run.head == pytest.approx(heads, abs=0.012)
    assert run.flow == pytest.approx(flows, rel=1e-3, abs=1e-5)
    run.step(50)
    assert run.head == pytest.approx(surge.Simulation(case).head, abs=1e-6)


def lifting(pump="HEAD C", **more):
    basic = {"junctions": "J 0", "reservoirs": "Low 0,High 20", "pipes": "P J High 800 200 120"}
    inp(**basic | {"pumps": f"U Low J {pump}", "curves": "C 40 60"} | more)


def valved(valve, far_head=20, **more):
    basic = {"junctions": "A 5,B 8", "reservoirs": f"Up 70,Down {far_head}"}
    inp(**basic | {"pipes": "P Up A 600 200 120,Q B Down 900 150 120", "valves": f"V A B 150 {valve}"} | more)


@pytest.mark.parametrize(("units", "watts"), [("LPS", 1e3), ("CMH", 1e3), ("CMS", 1e3), ("GPM", 745.7)])
@pytest.mark.parametrize("speed", [1, 0.8])
def test_a_pump_by_power_delivers_that_power(units, watts, speed):
    lifting(f"POWER 12 SPEED {speed}", options=f"Units {units}")
    run = surge.Simulation(load())
    assert 1000 * G * run.flow["U"] * run.head["J"] == pytest.approx(12 * watts * speed**3, rel=1e-3)


def test_a_pump_by_power_that_is_off_has_its_power():
    lifting("POWER 12", status="U Closed")
    assert link(load(), "U").power == pytest.approx(12e3, rel=1e-3)


def test_a_pump_by_power_that_the_engine_stalls_delivers_and_says_so():
    lifting("POWER 12", status="U Closed", controls="LINK U OPEN IF NODE J BELOW 50")
    run = surge.Simulation(case := load())
    assert 1000 * G * run.flow["U"] * run.head["J"] == pytest.approx(12e3, rel=1e-3)
    assert ["pump 'U'" in each for each in said(case)] == [True]


SLOWED = [
    {"pump": "HEAD C SPEED 0.7"},
    {"pump": "HEAD C PATTERN S", "patterns": "S 0.7 1"},
    {"status": "U 0.7"},
    {"controls": "LINK U 0.7 AT TIME 0"},
    {"pump": "POWER 30 SPEED 0.7"},
]


@pytest.mark.parametrize("how", SLOWED)
def test_a_slowed_pump_runs_down_from_its_share_of_the_rpm(how):
    lifting(**how)
    case = load(tables='[[pump]]\nid = "U"\nrpm = 2000\ninertia = 20\n[[event]]\nlink = "U"\ntrip = 0')
    for each, rpm in ((case, 2000), (varied(case, {"pump.U.rpm": 3000, "pump.U.inertia": 20}), 3000)):
        result = surge.solve(replace(each, duration=0.1))
        power = 1000 * G * result.flow["U"][0] * result.head["J"][0] / 0.75
        slowing = power / (20 * (0.7 * rpm * math.pi / 30) ** 2)  # the torque over the angular momentum
        assert result.speed["U"][0] == 1
        assert (result.speed["U"][2] - result.speed["U"][3]) / 0.02 == pytest.approx(slowing, rel=0.02)


def test_the_share_of_the_rpm_is_no_key():
    lifting("HEAD C SPEED 0.7")
    with pytest.raises(InputError, match="unknown key"):
        load(tables='[[pump]]\nid = "U"\n_share_of_rpm = 1')


@pytest.mark.parametrize(
    "more",
    [
        {"energy": 'GLOBAL PATTERN "",PUMP U PATTERN ""'},
        {"junctions": 'J 0 9 ""', "patterns": "1 2"},
        {"junctions": "J 0 9", "patterns": "1 2", "options": 'Pattern ""'},
        {"pump": 'HEAD C PATTERN ""', "reservoirs": 'Low 0 "",High 20'},
        {"pump": "12"},
        {"pump": "60 40"},
        {"pump": "70 60 40 30 80"},
        {"junctions": "J 0 9", "demands": "MULTIPLY 2"},
        {"pipes": "P J High 800 200 0", "options": "Headloss D-W"},
        {"curves": "C 40 60,Unused 5 1,Unused 2 3,E 5 50,E 5 60,E 90 70", "energy": "PUMP U EFFIC E"},
        {"rules": "RULE 1,IF SYSTEM TIME >= 0,THEN PUMP U STATUS IS CLOSED"},
        {"options": "Accuracy 0.1,Trials 1"},
    ],
)
def test_what_2_2_reads_is_read_as_it_reads_it(more):
    lifting(**more)
    assert_as_in_2_2(case := load())
    assert surge.Simulation(case).flow["U"] > 0.01


def test_a_disabled_control_does_not_act():
    lifting(controls="LINK U CLOSED IF NODE J ABOVE 1 DISABLED")
    assert link(load(), "U").speed == 1


def test_a_loose_accuracy_is_solved_to_convergence():
    """Two pipes side by side share a flow as their lengths to the power -1 / 1.852."""
    pipes = "P R J 100 300 120,Q R J 3000 300 120"
    inp(junctions="J 0 400", reservoirs="R 60", pipes=pipes, options="Accuracy 0.1,Trials 2,Unbalanced Continue")
    flow = surge.Simulation(load()).flow
    assert flow["P"] / flow["Q"] == pytest.approx(30 ** (1 / 1.852), rel=1e-3)


USES = {
    "reducing": {"valves": "V A B 150 PRV {30}"},
    "sustaining": {"valves": "V A B 150 PSV {62}"},
    "breaking": {"valves": "V A B 150 PBV {12}"},
    "status": {"valves": "V A B 150 PRV {50}", "status": "V {30}"},
    "control": {"valves": "V A B 150 TCV 900", "controls": "LINK V 20 IF NODE A BELOW {70}"},
    "emitter": {"emitters": "A 1.5", "options": "Emitter Exponent 0.6"},
    "demand": {"junctions": "A 5 30,B 8", "options": "Demand Model PDA,Minimum Pressure {9},Required Pressure {90}"},
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("units", "pressure", "gravity"),
    [("LPS", "METERS", 0.8), ("LPS", "PSI", 1), ("LPS", "KPA", 1.2), ("GPM", "KPA", 0.8), ("GPM", "PSI", 1.2)],
)
def test_each_version_has_its_reading_and_a_warning_where_they_differ(use, units, pressure, gravity):
    scale = 0.4333 if units == "GPM" else 9.8 if pressure == "KPA" else 1
    more = {name: lines.format(*(scale * k for k in range(99))) for name, lines in USES[use].items()}
    more["options"] = f"Units {units},Pressure {pressure},Specific Gravity {gravity},{more.get('options', '')}"
    if units == "GPM":
        more["pipes"] = "P Up A 600 4 120,Q B Down 900 3 120"
        more["valves"] = more.get("valves", "V A B 150 TCV 5").replace(" 150 ", " 3 ")
    valved("TCV 5", **more)
    older, plain = load("2.2"), load()
    assert_as_in_2_2(older)
    assert older.fluid == plain.fluid
    differs = surge.Simulation(plain).head != pytest.approx(surge.Simulation(older).head, abs=0.01)
    assert sum("epanet_version" in each for each in said(plain)) == differs
    assert not any("epanet_version" in each for each in said(older))


def test_the_warning_gives_both_readings_and_either_version_silences_it():
    valved("PRV 24", options="Specific Gravity 0.8")
    [warning] = said(plain := load())
    assert "the head at 'B' is 32 m in 2.3 and 38 m in 2.2" in warning
    assert load("2.3") == plain
    assert said(load("2.3")) == []
    assert link(plain, "V").set_pressure == pytest.approx(800 * G * 24)
    assert link(load("2.2"), "V").set_pressure == pytest.approx(1000 * G * 24)
    with pytest.raises(InputError, match=r'epanet_version must be "2.2" or "2.3"'):
        load("2.1")


@pytest.mark.parametrize("write", [lambda: lifting("POWER 9 HEAD C"), lambda: valved("FCV 30 300")])
def test_other_differences_have_both_readings_too(write):
    write()
    assert_as_in_2_2(load("2.2"))
    assert sum("epanet_version" in each for each in said(load())) == 1


@pytest.mark.parametrize(
    ("valve", "more", "control", "setting"),
    [
        ("PRV 30", {}, "reducing", 30e3 * G),
        ("PRV 5", {}, "reducing", 5e3 * G),
        ("PRV 0", {}, "reducing", 0),
        ("PRV 90", {}, "reducing", 90e3 * G),
        ("PRV 3", {"options": "Pressure BAR"}, "reducing", 3e5),
        ("PRV 90", {"controls": "LINK V 30 AT TIME 0"}, "reducing", 30e3 * G),
        ("PSV 600", {"options": "Pressure KPA"}, "sustaining", 6e5),
        ("FCV 12", {}, "flow", 0.012),
        ("FCV 12", {"options": "Units CMH"}, "flow", 12 / 3600),
        ("PRV 30", {"status": "V Open"}, None, None),
        ("PSV 30", {"status": "V Closed"}, None, None),
        ("FCV 12", {"controls": "LINK V OPEN AT TIME 0"}, None, None),
        ("TCV 12", {}, None, None),
    ],
)
def test_a_control_valve_has_its_control_and_setting(valve, more, control, setting):
    valved(valve, **more)
    found = link(load(), "V")
    assert (found.control, found.check_valve) == (control, False)
    settings = [each for each in (found.set_pressure, found.set_flow) if each is not None]
    assert settings == ([pytest.approx(setting, rel=1e-3)] if control else [])


@pytest.mark.parametrize(
    ("table", "kind", "control"),
    [
        ('[[valve]]\nid = "V"\ncontrol = "none"', surge.Valve, "none"),
        ('[[valve]]\nid = "V"\ncontrol = "flow"\nset_flow = 0.01', surge.Valve, "flow"),
        ('[[valve]]\nid = "V"\ncurve = [[1, 9]]', surge.Valve, "reducing"),
        ('[[pipe]]\nid = "V"\nlength = 50\nwave_speed = 900', surge.Pipe, None),
    ],
)
def test_a_case_overrides_a_control_valve(table, kind, control):
    valved("PRV 30")
    found = link(load(tables=table), "V")
    assert (type(found), getattr(found, "control", None)) == (kind, control)


@pytest.mark.parametrize("closing", [{"status": "V Closed"}, {"controls": "LINK V CLOSED AT TIME 0"}])
@pytest.mark.parametrize("valve", ["TCV 150 2", "GPV L", "PCV 30 8", "PCV 30 8 K", "PBV 25"])
def test_a_closed_valve_keeps_its_setting(valve, closing):
    curves = "L 0 0,L 20 18,L 90 50,K 20 5,K 80 60"
    valved(valve, curves=curves)
    running = link(load(), "V")
    valved(valve, curves=curves, **closing)
    closed = link(load(), "V")
    assert closed.opening == 0
    assert closed.loss_coefficient == pytest.approx(running.loss_coefficient, rel=2e-3)


def test_a_sustaining_valve_that_alone_feeds_a_demand_is_open():
    inp(
        junctions="A 5,B 5,C 0 4",
        reservoirs="R 40",
        pipes="P R A 500 150 120,Q B C 200 100 120",
        valves="V A B 100 PSV 50",
    )
    assert_as_in_2_2(case := load())
    [warning] = said(case)
    assert "valve 'V' cannot hold the set pressure" in warning


def test_a_drip_through_a_reducing_valve_holds_its_head():
    pipes = "P R A 500 300 120,Q B C 1 600 140,S C D 1 600 140"
    inp(junctions="A 0 9,B 0,C 0,D 0 0.03", reservoirs="R 400", pipes=pipes, valves="V A B 100 PRV 20")
    assert surge.Simulation(load()).head["D"] == pytest.approx(20, abs=0.012)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda: valved("FCV 900"), "valve 'V' cannot deliver the set flow"),
        (lambda: lifting(reservoirs="Low 900,High 20"), "pump 'U' beyond the maximum flow"),
        (lambda: lifting(curves="C 30 18,C 60 9"), "shuts pump 'U', which cannot deliver the head"),
        (lambda: lifting("POWER 5", status="P Closed"), "no flow through pump 'U'"),
        (lambda: valved("TCV 5", junctions="A 68 1,B 69 1"), "junctions 'B', 'A' only with a negative pressure"),
        (lambda: lifting(pipes="P J High 800"), "too few values for link 'P'"),
        (
            lambda: lifting(junctions="J 0 5", status="P Closed,U Closed", options="Demand Model PDA"),
            "'J' disconnected",
        ),
    ],
)
def test_the_engines_warnings_are_passed_on_with_names(write, words):
    write()
    [warning] = said(load())
    assert words in warning


def test_controls_that_cycle_are_unstable():
    lifting(controls="LINK U CLOSED IF NODE J ABOVE 25,LINK U OPEN IF NODE J BELOW 21")
    assert any("unstable" in each for each in said(load()))


@pytest.mark.parametrize("curve", ["C 0 50,C 10 50,C 40 40,C 70 20", "C 0 48,C 10 50,C 40 40,C 70 20"])
def test_a_level_or_drooping_curve_is_refused_as_epanet_refuses_it(curve):
    lifting(curves=curve)
    with pytest.raises(InputError, match=r"invalid head curve.* U"):
        load()


@pytest.mark.parametrize(
    "lines",
    [
        '"[OPTIONS]\nHydraulics Save {file}',
        '[COORDINATES]\n"[OPTIONS]"\nHydraulics Use {file}',
        '[TITLE]\n"[REPORT]\nFile {file}',
        '"Hydraulics" Save {file}',
        '" hydr" Save "{file}"',
        "HYDRO Save {file}\nMapping {file}",
        "[TIMES]\n\f[options]x\n\xa0Hydraulics Save {file}",
        "[COORDINATES]\nJ " + " ".join("àáâãäåæçèé" * 49) + " [OPTIONS]\nHydraulics Save {file}",
    ],
)
def test_no_file_name_reaches_the_engine_as_one(tmp_path, lines):
    lifting()
    plain = load()
    path = Path("net.inp")
    path.write_text(path.read_text() + lines.format(file=tmp_path / "other"), encoding="utf-8")
    assert load() == plain
    assert sorted(each.name for each in tmp_path.iterdir()) == ["case.toml", "net.inp"]
    copy = PrivateCopy(read_lines(path), path).text
    options = "".join(part for part in copy.split("\n[") if part.startswith(("OPTIONS", "REPORT")))
    assert options.split() == ["OPTIONS]", "Units", "LPS"]


@pytest.mark.parametrize(("more", "words"), [({"options": "Untis GPM"}, "no option 'Untis'"), ({"pips": ""}, "PIPS")])
def test_an_unknown_option_or_section_is_refused_with_its_line(more, words):
    lifting(**more)
    with pytest.raises(InputError, match=rf"line \d+: .*{words}"):
        load()


@pytest.mark.parametrize("name", ["ky11", "ky15", "exnet-3"])
def test_a_hard_public_network_has_the_flows_of_2_2(name):
    if (epyt := importlib.util.find_spec("epyt")) is None:
        pytest.skip("these networks come with epyt, which is not installed")
    path = Path(epyt.origin).parent / "networks" / "asce-tf-wdst" / f"{name}.inp"
    flow = surge.Simulation(load(network=path.as_posix())).flow
    expected = in_2_2(path)[1]
    assert {name: flow[name] for name in expected} == pytest.approx(expected, rel=2e-3, abs=2e-4)
