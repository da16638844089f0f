"""Bladder vessels, feed tanks, two-stage air valves and timed relief valves, against closed forms and rigid columns."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import G, orders, pipe

from quincunx import InputError, surge

ATMOSPHERE = 101325 / (1e3 * G)
AREA = np.pi / 16
INERTANCE = 100 / (G * AREA)
IMPEDANCE = 1000 / (G * AREA)
METRE = 1e3 * G  # Pa


def stopped_supply(device, flow=0.2, head=30, duration=6, time_step=0.01):
    """An inflow at J, which runs to a reservoir through 100 m of stiff pipe, stops at once."""
    return surge.Case(
        nodes=[surge.Junction("J", demand=-flow), surge.Reservoir("R", head, elevation=0)],
        links=[pipe("P", "J", "R", 100, wave_speed=1e4, friction_factor=0)],
        devices=[device],
        events=[surge.Event(node="J", demand=[[0, -flow], [time_step, 0]])],
        duration=duration,
        time_step=time_step,
    )


def column(rates, start, t):
    """The supply stops, in effect, half way through the first step."""
    return solve_ivp(rates, (0, t[-1]), start, rtol=1e-9, atol=1e-12, dense_output=True).sol(t[1:] - t[1] / 2)


def about(words, result):
    return [each for each in result.warnings if words in each]


def test_a_bladder_swings_as_a_rigid_column():
    result = surge.solve(stopped_supply(surge.AirVessel("B", "J", precharge=10 * METRE, volume=2)))
    gas = 2 * (10 + ATMOSPHERE) / (30 + ATMOSPHERE)

    def rates(t, y):
        return [((30 + ATMOSPHERE) * ((gas / y[1]) ** 1.2 - 1)) / INERTANCE, y[0]]

    assert result.device["B"]["gas_volume"][1:] == pytest.approx(column(rates, [0.2, gas], result.t)[1], rel=1e-3)
    assert not about("empty", result)


@pytest.mark.parametrize("time_step", [0.01, 0.07])
def test_an_empty_bladder_has_given_just_what_it_held(backend, time_step):
    vessel = surge.AirVessel("B", "J", precharge=25 * METRE, volume=0.4, exponent=1)
    result = surge.solve(stopped_supply(vessel, duration=0.5, time_step=time_step), backend=backend)
    found = result.device["B"]
    held = 0.4 * (1 - (25 + ATMOSPHERE) / (30 + ATMOSPHERE))
    assert -(found["flow"][1:] + found["flow"][:-1]).sum() * time_step / 2 == pytest.approx(held, rel=1e-9)
    assert found["gas_volume"].max() == pytest.approx(0.4, rel=1e-12)
    assert found["flow"][-1] == pytest.approx(0, abs=1e-12)
    assert result.head["J"][-1] < 0
    assert about("runs empty", result)


def test_a_bladder_charged_above_the_line_waits_for_an_upsurge():
    case = stopped_supply(surge.AirVessel("B", "J", precharge=35 * METRE, volume=1), flow=-0.05, duration=1)
    result = surge.solve(case)
    assert result.device["B"]["gas_volume"][0] == 1
    gas = result.device["B"]["gas_volume"][10:50]
    assert (result.head["J"][10:50] + ATMOSPHERE) * gas**1.2 == pytest.approx(35 + ATMOSPHERE)
    assert about("starts empty", result)


def test_a_feed_tank_gives_what_stops_a_rigid_column_and_takes_nothing_back():
    result = surge.solve(stopped_supply(surge.FeedTank("F", "J", area=0.5, level=27, outflow_area=0.05)))

    def rates(t, y):
        flow = max(y[0], 0)
        return [(y[1] - (flow / 0.05) ** 2 / (2 * G) - 30) / INERTANCE, -flow / 0.5]

    found = result.device["F"]
    assert 27 - found["level"][-1] == pytest.approx(27 - column(rates, [0.2, 27], result.t)[1, -1], rel=5e-3)
    assert found["flow"].max() == 0
    assert found["flow"].min() == pytest.approx(-0.2, rel=0.01)
    assert not about("feed tank", result)


def test_the_level_of_a_feed_tank_is_second_order():
    """It starts level with a reservoir that falls by 1 m/s, and no wave returns from the tank within the run."""
    errors = []
    for time_step in (0.1, 0.05):
        case = surge.Case(
            nodes=[surge.Junction("J"), surge.Reservoir("R", 30, elevation=0)],
            links=[pipe("P", "J", "R", friction_factor=0)],
            devices=[surge.FeedTank("F", "J", area=1 / IMPEDANCE, level=30)],
            events=[surge.Event(node="R", head=[[0, 30], [4, 26]])],
            duration=2,
            time_step=time_step,
        )
        errors.append(abs(surge.solve(case).device["F"]["level"][-1] - (30 - 2 / np.e)))
    assert orders(errors)[0] == pytest.approx(2, abs=0.05)


def test_a_feed_tank_says_if_it_empties_or_is_still_feeding():
    assert about("runs empty", surge.solve(stopped_supply(surge.FeedTank("F", "J", area=1e-3, level=5))))
    short = stopped_supply(surge.FeedTank("F", "J", area=50, level=29.5), duration=3)
    assert about("'F' is still feeding", surge.solve(short))


def air_pocket(**orifices):
    """The reservoir dips, so that air is drawn in at a dead end, and then drives it out again."""
    return surge.Case(
        nodes=[surge.Junction("J"), surge.Reservoir("R", 3, elevation=-10)],
        links=[pipe("P", "J", "R", 100, friction_factor=0)],
        devices=[surge.AirValve("A", "J", inflow_area=0.01, **orifices)],
        events=[surge.Event(node="R", head=[[0, 3], [0.5, -3], [2, -3], [2.5, 3]])],
        duration=20,
        time_step=0.01,
    )


def test_a_two_stage_air_valve_lets_air_out_through_each_orifice_as_a_nozzle_would():
    result = surge.solve(air_pocket(outflow_area=2e-3, small_outflow_area=1e-4, switch_pressure=1500))
    pressure = result.pressure["J"] + 101325
    volume = result.device["A"]["air_volume"]
    gas_constant = 287.05 * 293.15
    leaving = -np.diff(pressure * volume / gas_constant) / 0.01
    ratio = np.minimum(101325 / pressure[1:], 1)
    by_area = pressure[1:] * np.sqrt(7 / gas_constant * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))
    venting = (volume[1:] > 0) & (pressure[1:] > 101425) & (ratio > 0.53)
    switched = pressure[:-1] > 101325 + 1500
    for steps, area in ((venting & ~switched, 2e-3), (venting & switched, 1e-4)):
        assert steps.sum() > 20
        assert leaving[steps] == pytest.approx(area * by_area[steps], rel=0.04)
    assert result.head["J"].max() < surge.solve(air_pocket(outflow_area=2e-3)).head["J"].max()


def slammed(flow=0.2, time_step=0.05, duration=1.5, **relief):
    """An outlet shuts at once, at the end of a pipe from which no wave returns for 2 s."""
    return surge.Case(
        nodes=[surge.Reservoir("R", 100, elevation=0), surge.Junction("J", demand=flow)],
        links=[pipe("P", "R", "J", friction_factor=0)],
        devices=[surge.ReliefValve("V", "J", **{"pressure": 120 * METRE, "area": 0.01} | relief)],
        events=[surge.Event(node="J", demand=[[0, 0]])],
        duration=duration,
        time_step=time_step,
    )


def test_a_timed_relief_valve_opens_at_its_rate_until_it_holds_its_pressure(backend):
    result = surge.solve(slammed(opening_time=2), backend=backend)
    t = result.t[1:]
    size = IMPEDANCE * 0.01 * np.sqrt(2 * G)
    joukowsky = 100 + IMPEDANCE * 0.2
    travel = np.minimum(t / 2, (joukowsky - 120) / (size * np.sqrt(120)))
    root = np.sqrt(joukowsky + (size * travel / 2) ** 2) - size * travel / 2
    assert result.device["V"]["travel"][1:] == pytest.approx(travel, rel=1e-7)
    assert result.head["J"][1:] == pytest.approx(root**2, rel=1e-7)


def test_very_quick_strokes_give_the_valve_with_no_delay():
    quick = surge.solve(slammed(opening_time=1e-6, closing_time=1e-6, duration=8))
    assert quick.head["J"] == pytest.approx(surge.solve(slammed(duration=8)).head["J"], abs=1e-5)


def test_a_downsurge_opens_an_anticipating_valve_which_then_shuts_at_its_rate(backend):
    case = slammed(opening_time=0.5, closing_time=4, low_pressure=70 * METRE, area=2e-4, flow=0, duration=1.9)
    dip = surge.Event(node="J", demand=[[0, 0.1], [1, 0.1], [1, 0]])
    result = surge.solve(replace(case, events=[dip]), backend=backend)
    travel = result.device["V"]["travel"]
    assert travel[1:12] == pytest.approx(np.linspace(0, 1, 11))
    assert np.diff(travel[23:]) == pytest.approx(-0.05 / 4)
    assert travel[23] > 0.95


def test_a_relief_valve_says_if_it_is_still_moving_or_holds_itself_open():
    assert about("'V' is still moving", surge.solve(slammed(opening_time=0.1, closing_time=200, duration=12)))
    case = slammed(opening_time=0.1, closing_time=1, low_pressure=70 * METRE, area=0.1, duration=60)
    case = replace(case, links=[pipe("P", "R", "J")], events=[surge.Event(node="J", demand=[[0, 0.4]])])
    assert about("still wide open", surge.solve(case))


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        (surge.AirVessel, {}, "exactly one of gas_volume and precharge"),
        (surge.AirVessel, {"gas_volume": 1, "precharge": 1e5, "volume": 2}, "exactly one"),
        (surge.AirVessel, {"precharge": 1e5}, "needs the volume"),
        (surge.FeedTank, {"area": 1, "level": 31}, "would drain"),
        (surge.FeedTank, {"area": 1, "level": -1}, "is empty"),
        (surge.AirValve, {"inflow_area": 1, "switch_pressure": 1e3}, "both small_outflow_area and"),
        (surge.AirValve, {"inflow_area": 1, "switch_pressure": 1e3, "small_outflow_area": 2}, "is larger"),
        (surge.ReliefValve, {"pressure": 1e6, "area": 1, "low_pressure": 1e5}, "needs a closing_time"),
        (surge.ReliefValve, {"pressure": 1e6, "area": 1, "low_pressure": 2e6, "closing_time": 1}, "must be below"),
        (surge.ReliefValve, {"pressure": 1e6, "area": 1, "low_pressure": 5e5, "closing_time": 1}, "would be open"),
    ],
)
def test_a_device_that_makes_no_sense_is_named(kind, keys, words):
    with pytest.raises(InputError, match=f"'D'.*{words}"):
        surge.solve(stopped_supply(kind("D", "J", **keys)))


def test_each_can_be_swept_and_is_in_the_files(tmp_path):
    devices = [
        surge.AirVessel("B", "J", gas_volume=0.05, volume=0.1),
        surge.FeedTank("F", "J", area=1, level=20),
        surge.ReliefValve("V", "J", pressure=35 * METRE, area=0.01, opening_time=0.2),
    ]
    case = replace(stopped_supply(devices[0], duration=3), devices=devices)
    table = surge.sweep(case, {"air_vessel.B.precharge": [2e5], "feed_tank.F.level": [20, 25]})
    assert table.rows[0]["lowest_pressure"] < table.rows[1]["lowest_pressure"]
    surge.solve(case).save(tmp_path)
    assert "F flow,F level,V flow,V travel" in (tmp_path / "devices.csv").read_text()
    assert '"highest_travel"' in (tmp_path / "summary.json").read_text()
    report = (tmp_path / "report.html").read_text()
    assert "Level in the feed tanks" in report
    assert "Travel of the relief valves" in report
