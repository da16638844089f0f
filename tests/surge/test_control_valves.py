"""Valves that hold a pressure or a flow: against closed forms, and against EPANET."""

import re
from dataclasses import replace

import numpy as np
import pytest
from networks import bits
from scipy.integrate import solve_ivp
from support import G, orders, pipe

from quincunx import InputError, surge
from quincunx.surge import Event, Junction, Outlet, Reservoir, Valve

METRE = 1e3 * G  # Pa
DRAG = 0.02 * 1000 / 0.3 / (2 * G * (np.pi / 4 * 0.3**2) ** 2)  # of each pipe
OPEN_DRAG = 5 / (2 * G * (np.pi / 4 * 0.2**2) ** 2)
FREE_FLOW = np.sqrt(80 / (2 * DRAG + OPEN_DRAG))


def valve(control, setting, name="V", start="A", end="B", **keys):
    held = {"set_flow": setting} if control == "flow" else {"set_pressure": setting * METRE}
    return Valve(name, start, end, **{"diameter": 0.2, "loss_coefficient": 5, "control": control} | held | keys)


def line(*valves, end=None, **settings):
    """From a head of 100 m, by default to one of 20 m."""
    inner = dict.fromkeys(node for each in valves for node in (each.from_node, each.to_node))
    return surge.Case(
        nodes=[Reservoir("R", 100, elevation=0), *map(Junction, inner), end or Reservoir("Z", 20, elevation=0)],
        links=[pipe("In", "R", "A", diameter=0.3), *valves, pipe("Out", "B", "Z", diameter=0.3)],
        **{"duration": 1, "time_step": 0.1} | settings,
    )


def about(words, result):
    return [each for each in result.warnings if words in each]


def still(case):
    result = surge.solve(case)
    assert max(np.ptp(each) for each in result.head.values()) < 1e-6
    return result


@pytest.mark.parametrize(
    ("control", "setting", "flow"),
    [
        ("reducing", 30, np.sqrt(10 / DRAG)),
        ("reducing", 90, FREE_FLOW),
        ("reducing", 15, 0),
        ("sustaining", 95, np.sqrt(5 / DRAG)),
        ("sustaining", 30, FREE_FLOW),
        ("sustaining", 105, 0),
        ("flow", 0.05, 0.05),
        ("flow", 1e-6, 1e-6),
        ("flow", 1, FREE_FLOW),
        ("flow", 0, 0),
    ],
)
def test_it_starts_on_its_setting_wide_open_or_shut(control, setting, flow):
    result = still(line(valve(control, setting)))
    assert result.flow["V"] == pytest.approx(flow, rel=1e-6, abs=1e-10)
    assert result.travel["V"] == pytest.approx(flow * np.sqrt(OPEN_DRAG / (80 - 2 * DRAG * flow**2)), abs=1e-7)
    assert len(result.warnings) == len(about("ends wide open", result)) == (flow == FREE_FLOW)


@pytest.mark.parametrize("keys", [{"type": "butterfly"}, {"kv": 900}, {"curve": [[0.5, 90], [2, 3]]}, {}])
@pytest.mark.parametrize("demand", [0, 0.05])
def test_a_zone_stands_at_its_setting_whatever_the_valve(keys, demand):
    result = still(line(valve("reducing", 40, loss_coefficient=None, **keys), end=Junction("Z", demand=demand)))
    assert result.head["Z"] == pytest.approx(40 - DRAG * demand**2)
    assert not result.warnings


def test_of_valves_together_the_one_that_must_act_does():
    zone = Junction("Z", demand=0.05)
    parallel = still(line(valve("reducing", 40), valve("reducing", 39.9, "W"), end=zone))
    assert (parallel.head["B"][0], parallel.travel["W"][0]) == pytest.approx((40, 0))
    twins = still(line(valve("reducing", 40), valve("reducing", 40, "W"), end=zone))
    assert twins.flow["W"] == pytest.approx(0.025)
    series = still(line(valve("flow", 0.05, end="M"), valve("reducing", 30, "W", "M")))
    assert (series.flow["W"][0], series.travel["W"][0]) == pytest.approx((0.05, 1))


@pytest.mark.parametrize(("control", "setting"), [("flow", 0.04), ("sustaining", 99.9)])
def test_a_setting_that_a_fixed_demand_forbids_is_refused(control, setting):
    with pytest.raises(InputError, match="valve 'V' cannot hold its set_"):
        surge.solve(line(valve(control, setting), end=Junction("Z", demand=0.05)))


def test_a_stroke_time_needs_a_control():
    with pytest.raises(InputError, match="'V' has a stroke_time, so it needs a control"):
        Valve("V", "A", "B", diameter=1, stroke_time=3)


def test_it_moves_at_its_stroke_rate_and_stops_on_its_setting(backend):
    """A step of head arrives at a flow control valve between two pipes with no friction."""
    case = line(valve("flow", 0.1, stroke_time=40), events=[Event(node="R", head=[[0, 130]])], duration=2.9)
    links = [replace(each, friction_factor=0) if each.id != "V" else each for each in case.links]
    result = surge.solve(replace(case, links=links), backend=backend)
    first, last = 0.1 * np.sqrt(OPEN_DRAG / np.array([80, 140]))
    assert result.travel["V"] == pytest.approx(np.clip(first - (result.t - 1) / 40, last, first))
    assert result.flow["V"][-1] == pytest.approx(0.1)


def test_its_travel_is_first_order_against_a_rigid_column():
    """The valve closes flat out, to stop a flow that is far above its setting once the head has jumped."""
    inertance = 2000 / (G * np.pi / 4 * 0.3**2)
    first = 0.1 * np.sqrt(OPEN_DRAG / (80 - 2 * DRAG * 0.01))

    def rate(t, q):
        return (180 - (2 * DRAG + OPEN_DRAG / (first - t / 200) ** 2) * q**2) / inertance

    exact = solve_ivp(rate, (0, 1), [0.1], rtol=1e-11, atol=1e-13).y[0, -1]
    errors = []
    for time_step in (0.02, 0.01):
        case = line(valve("flow", 0.1, stroke_time=200), events=[Event(node="R", head=[[0, 200]])], time_step=time_step)
        links = [replace(each, wave_speed=1e6) if each.id != "V" else each for each in case.links]
        errors.append(abs(surge.solve(replace(case, links=links)).flow["V"][-1] - exact))
    assert orders(errors)[0] > 0.9
    assert errors[1] < 2e-4


@pytest.mark.parametrize("time_step", [0.02, 0.5, 5])
@pytest.mark.parametrize("vessel", [[], [surge.AirVessel("G", "B", gas_volume=2)]])
@pytest.mark.parametrize("stroke_time", [0.01, 20])
def test_it_does_not_hunt_at_any_step(time_step, vessel, stroke_time):
    case = line(
        valve("reducing", 40, stroke_time=stroke_time),
        end=Outlet("Z", flow=0.1),
        devices=vessel,
        events=[Event(node="Z", opening=[[0, 1], [40, 0.5]])],
        duration=300,
        time_step=time_step,
    )
    result = surge.solve(case)
    assert result.head["B"] == pytest.approx(40, abs=1e-5)
    assert np.ptp(result.travel["V"][result.t > 270]) < 1e-4


def test_it_says_if_it_ends_shut_off_its_setting_or_is_still_moving():
    shutting = {"end": Outlet("Z", flow=0.1), "events": [Event(node="Z", opening=[[0, 1], [5, 0]])]}
    assert about("ends shut", surge.solve(line(valve("reducing", 40, stroke_time=100), duration=100, **shutting)))
    slow = surge.solve(line(valve("reducing", 40, stroke_time=2000), duration=100, **shutting))
    assert about("'V' is still moving", slow)


def test_an_event_takes_charge_from_the_start_and_the_warning_says_so():
    result = surge.solve(line(valve("reducing", 30), events=[Event(link="V", opening=[[0, 1], [1, 0]])]))
    assert result.travel["V"] == pytest.approx(1 - result.t, abs=1e-12)
    assert about("does not regulate, as an event", result)


NETWORK = """
[JUNCTIONS]
A 0 0
B 0 0
Z 0 {demand}
[RESERVOIRS]
R 100
S 30
[PIPES]
In R A 2000 250 0.013
Out B Z 600 200 0.013
Spare S Z 900 150 0.013
[VALVES]
V A B 150 {valve}
[OPTIONS]
Units LPS
Headloss C-M
"""
FIXED_DEMAND = '[[junction]]\nid = "Z"\nfollows_pressure = false\n'


@pytest.fixture
def imported(tmp_path):
    def load(valve="PRV 35 0", demand=20, tables="", network=NETWORK):
        (tmp_path / "net.inp").write_text(network.format(valve=valve, demand=demand))
        head = '[simulation]\nduration = 400\ntime_step = 0.1\n[network]\nepanet = "net.inp"\nwave_speed = 1000\n'
        (tmp_path / "case.toml").write_text(head + tables)
        return surge.load(tmp_path / "case.toml")

    return load


def drawing(litres):
    return f'{FIXED_DEMAND}[[event]]\nnode = "Z"\ndemand = [[1, 0.02], [30, {litres / 1000}]]\n'


@pytest.mark.parametrize(
    ("valve", "litres"),
    [("PRV 35 0", 8), ("PRV 60 3", 70), ("PRV 22 0", 60), ("PSV 90 0", 60), ("PSV 40 2", 5), ("FCV 30 0", 45)],
)
def test_an_imported_valve_settles_where_epanet_puts_it_for_the_new_demand(imported, valve, litres):
    result = surge.solve(imported(valve, tables=drawing(litres)))
    for node in imported(valve, litres).nodes[:3]:
        assert result.head[node.id][-1] == pytest.approx(node.initial_head, abs=0.03)


@pytest.mark.parametrize(
    "taking_charge",
    ["opening = 1", "loss_coefficient = 400", "curve = [[1, 400]]", '[[event]]\nlink = "V"\nopening = [[0, 1]]'],
)
def test_whoever_takes_charge_of_an_imported_valve_freezes_it(imported, taking_charge):
    case = imported(tables=f'{drawing(2)}[[valve]]\nid = "V"\n{taking_charge}')
    frozen = replace(case, links=[*case.links[:3], replace(case.links[3], control="none", check_valve=True)])
    result = surge.solve(case)
    assert result.head["B"] == pytest.approx(surge.solve(frozen).head["B"], rel=1e-12)
    assert about("does not regulate", result)


def test_so_does_a_value_replaced_in_python(imported):
    case = replace(imported(), duration=1)
    for keys in ({"opening": 0.5}, {"loss_coefficient": 10}):
        assert not surge.solve(replace(case, links=[*case.links[:3], replace(case.links[3], **keys)])).travel


@pytest.mark.parametrize(
    "keys", ["set_pressure = 4e5", "set_pressure = 4e5\nkv = 400", 'set_pressure = 4e5\ntype = "globe"']
)
def test_an_imported_valve_takes_a_new_setting_or_size(imported, keys):
    assert still(imported(tables=f'[[valve]]\nid = "V"\n{keys}')).pressure["B"] == pytest.approx(4e5)


def test_an_imported_throttle_can_be_given_a_control(imported):
    case = imported("TCV 5 0", tables='[[valve]]\nid = "V"\ncontrol = "flow"\nset_flow = 0.01')
    assert still(case).flow["V"] == pytest.approx(0.01)


def test_one_that_epanet_could_not_regulate_holds_still_with_one_warning(imported):
    alone = NETWORK.replace("Spare S Z 900 150 0.013", "").replace("S 30", "")
    assert len(about("'V'", still(imported("PSV 99.9 0", network=alone)))) == 1


def test_set_takes_charge_with_1_as_at_the_start_and_a_checkpoint_keeps_that(imported, backend, tmp_path):
    case = imported(tables=drawing(2))
    run = surge.Simulation(case, backend=backend)

    def coefficient():
        return (run.head["A"] - run.head["B"]) / run.flow["V"] ** 2

    first = coefficient()
    run.step(30)
    assert coefficient() > 1.02 * first
    run.set(link="V", opening=0.5)
    run.step(2)
    assert coefficient() == pytest.approx(4 * first, rel=1e-3)
    run.save(tmp_path / "run")
    other = surge.Simulation(case, backend=backend)
    other.restore(tmp_path / "run")
    run.step(5)
    other.step(5)
    assert bits(run) == bits(other)


def test_its_travel_is_in_the_files_and_its_keys_can_be_swept(imported, tmp_path):
    case = replace(imported(tables=drawing(8)), duration=40)
    result = surge.solve(case)
    result.save(tmp_path / "out")
    found = result.summary()["pumps_and_valves"]["V"]
    travel = result.travel["V"]
    assert [found[f"{each}_travel"] for each in ("initial", "highest", "lowest")] == [
        travel[0],
        max(travel),
        min(travel),
    ]
    assert (tmp_path / "out" / "devices.csv").read_text().startswith("time,V travel")
    report = (tmp_path / "out" / "report.html").read_text()
    assert "Travel of the control valves" in report
    assert re.search("stroke.time", report)
    quick, slow = surge.sweep(case, {"valve.V.stroke_time": [10, 1e4]}).rows
    assert quick["highest_pressure"] != slow["highest_pressure"]
