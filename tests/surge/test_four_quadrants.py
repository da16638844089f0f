"""Pumps that may run backwards, against a rigid column that SciPy integrates, and against closed forms."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from networks import node_imbalance
from pumped_networks import reversing_network
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import G, orders, pipe
from trials import TRIALS

from quincunx import InputError, surge

FLOW = 0.2
HEAD = 50.0
STATIC = 45.0
LENGTH = 100.0
BORE = 0.4
AREA = np.pi / 4 * BORE**2
DRAG = (HEAD - STATIC) / FLOW**2
RATED = {"rated_flow": FLOW, "rated_head": HEAD}
TURNING = 1450 * np.pi / 30
TORQUE = surge.Fluid().density * G * FLOW * HEAD / (0.75 * TURNING)


def head_share(speed, flow):
    """A made-up pump, for which there are closed forms."""
    return 1.3 * speed**2 - 0.3 * flow * abs(flow) - 0.4 * min(flow, 0) * abs(flow)


def torque_share(speed, flow):
    return 0.5 * speed * abs(speed) + 0.8 * speed * max(flow, 0) - 0.3 * flow * abs(flow) + 0.5 * min(flow, 0) ** 2


ANGLES = np.linspace(-180, 180, 721)
TABLE = [
    [x, head_share(*at), torque_share(*at)] for x in ANGLES for at in [(np.cos(np.radians(x)), np.sin(np.radians(x)))]
]


def station(*events, pumps=1, series=False, duration=12.0, time_step=0.005, **given):
    """Pumps at their rated point, on a main so stiff that it moves as one."""
    given = {"check_valve": False, "inertia": 4.0, **RATED} | given
    stages = pumps if series else 1
    drag = DRAG * stages / (pumps / stages) ** 2
    names = ["S", *(f"M{k}" for k in range(stages - 1)), "J"]
    ends = list(pairwise(names)) if series else [("S", "J")] * pumps
    main = pipe("P", "J", "T", LENGTH, BORE, LENGTH / 0.005, friction_factor=drag * 2 * G * BORE * AREA**2 / LENGTH)
    return surge.Case(
        nodes=[surge.Reservoir("S", 0), *map(surge.Junction, names[1:]), surge.Reservoir("T", STATIC * stages)],
        links=[*(surge.Pump(f"U{k}", *each, **given) for k, each in enumerate(ends)), main],
        events=[surge.Event(link="U0", **event) for event in events],
        duration=duration,
        time_step=time_step,
        cavitation=False,
    )


def rigid(t, lift, drag=DRAG, static=STATIC):
    """The shares of speed and flow after a trip at 0. `lift` is a function of the time and of those."""

    def rates(t, y):
        speed, flow = y
        spare = lift(t, speed, flow) - static - drag * FLOW**2 * flow * abs(flow)
        return -TORQUE * torque_share(speed, flow) / (4 * TURNING), spare * G * AREA / (LENGTH * FLOW)

    return solve_ivp(rates, (0, t[-1]), [1, 1], "LSODA", t, rtol=1e-9, atol=1e-11).y


def shares(result):
    return np.array([result.speed["U0"], result.flow["U0"] / FLOW])


def test_a_trip_runs_through_three_zones_as_a_rigid_column_does():
    result = surge.solve(station({"trip": 0}, characteristic=TABLE))
    expected = rigid(result.t, lambda t, speed, flow: HEAD * head_share(speed, flow))
    assert shares(result) == pytest.approx(expected, abs=2e-3)
    found = result.summary()["pumps_and_valves"]["U0"]
    assert [found["lowest_speed"], found["lowest_flow"] / FLOW] == pytest.approx(expected.min(axis=1), abs=2e-3)
    assert expected[0].min() < -0.5


def test_the_run_down_is_second_order(backend):
    """Against a shut valve the speed is 1 / (1 + t torque / momentum)."""
    errors = []
    for step in (0.1, 0.05):
        case = station({"trip": 0}, {"opening": [[0, 0], [9, 0]]}, duration=2, time_step=step)
        exact = 1 / (1 + 2 * 0.45 * TORQUE / (4 * TURNING))
        errors.append(abs(surge.solve(case, backend=backend).speed["U0"][-1] - exact))
    assert orders(errors)[0] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("inertia", [0, 1e-4, 2])
def test_a_radial_pump_runs_away_where_its_table_has_no_torque(inertia):
    share = 0.012 / (0.012 + 0.042)  # of the way from the row at -151.4 degrees to the next
    angle = np.radians(-180 + (7 + share) * 360 / 88)
    size = np.sqrt(STATIC / (HEAD * (0.575 - share * 0.023) + DRAG * FLOW**2 * np.sin(angle) ** 2))
    result = surge.solve(station({"trip": 0.1}, inertia=inertia, duration=30))
    assert shares(result)[:, -1] == pytest.approx([size * np.cos(angle), size * np.sin(angle)], rel=1e-5)
    assert not any("ends before" in text for text in result.warnings)


def test_a_run_that_ends_before_runaway_is_warned_of():
    assert "ends before" in " ".join(surge.solve(station({"trip": 0}, inertia=40, duration=15)).warnings)


def test_a_discharge_valve_closes_on_the_reverse_flow():
    result = surge.solve(station({"trip": 0}, {"opening": [[0, 1], [4, 0.05], [8, 0]]}, characteristic=TABLE))

    def lift(t, speed, flow):
        loss = 0.2 * (np.interp(t, [0, 4, 8], [1, 0.05, 0]) ** -2 - 1) * (FLOW / AREA) ** 2 / (2 * G)
        return HEAD * head_share(speed, flow) - loss * flow * abs(flow)

    assert shares(result)[:, result.t < 7.9] == pytest.approx(rigid(result.t[result.t < 7.9], lift), abs=2e-3)
    assert not result.flow["U0"][result.t >= 8].any()


@pytest.mark.parametrize("given", [{}, {"check_valve": True, "curve": [[FLOW, HEAD]]}])
def test_a_discharge_valve_stops_a_pump_dead(backend, given):
    result = surge.solve(station({"opening": [[0.01, 0]]}, duration=0.02, **given), backend=backend)
    assert -np.diff(result.head["J"]).min() == pytest.approx(LENGTH / 0.005 * FLOW / AREA / G, rel=2e-3)
    host = surge.Simulation(station(**given), backend=backend)
    host.set(link="U0", opening=0)
    host.step()
    assert host.flow["U0"] == 0


@pytest.mark.parametrize("given", [{}, {"curve": [[FLOW, HEAD]]}, {"check_valve": True, "curve": [[FLOW, HEAD]]}])
def test_a_pump_starts_against_its_shut_valve(given):
    result = surge.solve(station({"speed": [[0, 0], [1, 1]]}, {"opening": [[2, 0], [4, 1]]}, **given))
    assert not result.flow["U0"][result.t <= 2].any()
    assert result.flow["U0"][-1] == pytest.approx(FLOW, rel=1e-4)
    assert result.warnings == []


def test_a_pump_by_power_gives_it_ahead_of_a_throttled_valve():
    case = station({"opening": [[5, 0.1], [6, 1]]}, power=8e4, rated_flow=None, rated_head=None, duration=1)
    result = surge.solve(case)
    flow = result.flow["U0"]
    lift = result.head["J"] + 0.2 * 99 * (flow / AREA) ** 2 / (2 * G)
    assert case.fluid.density * G * flow * lift == pytest.approx(8e4)


def test_pumps_in_series_trip_as_one_of_twice_the_head():
    case = station({"trip": 0}, pumps=2, series=True, characteristic=TABLE, duration=6)
    result = surge.solve(replace(case, events=[*case.events, surge.Event(link="U1", trip=0)]))
    expected = rigid(result.t, lambda t, speed, flow: 2 * HEAD * head_share(speed, flow), 2 * DRAG, 2 * STATIC)
    assert shares(result) == pytest.approx(expected, abs=3e-3)


def test_one_of_three_trips_and_the_others_drive_it_backwards():
    result = surge.solve(station({"trip": 0}, pumps=3, characteristic=TABLE, duration=40))
    ratio = np.sqrt(0.8 / 0.5)  # of speed to flow, with no torque

    def flows(head):
        return -np.sqrt(head / HEAD / (1.3 * ratio**2 + 0.7)), np.sqrt((1.3 - head / HEAD) / 0.3)

    head = brentq(lambda h: STATIC + DRAG / 9 * (FLOW * np.dot([1, 2], flows(h))) ** 2 - h, 40, 60)
    assert [result.flow[name][-1] / FLOW for name in ("U0", "U1")] == pytest.approx(flows(head), rel=1e-3)
    assert result.speed["U0"][-1] == pytest.approx(ratio * flows(head)[0], rel=1e-3)


@pytest.mark.parametrize("speed", [0, 0.5, 0.83, 1.1])
def test_the_steady_flow_may_be_backwards_and_holds_still(speed):
    result = surge.solve(station(speed=speed, characteristic=TABLE, duration=0.2))
    flow = brentq(lambda q: HEAD * head_share(speed, q) - STATIC - DRAG * FLOW**2 * q * abs(q), -3, 3)
    assert result.flow["U0"][0] / FLOW == pytest.approx(flow, abs=2e-3)
    assert np.ptp(result.flow["U0"]) < 1e-10
    assert any("flows back" in text for text in result.warnings) == (flow < 0 < speed)


@pytest.mark.parametrize("curve", [[[0.22, 48]], [[0, 80], [0.1, 66], [0.2, 52], [0.3, 20]], [[0, 52], [0.3, 49]]])
def test_a_curve_holds_in_normal_pumping_and_joins_the_table_without_a_jump(curve):
    def swept(**given):
        case = station(curve=curve, rated_flow=None, rated_head=None, duration=40, **given)
        return surge.solve(replace(case, events=[surge.Event(node="T", head=[[0, STATIC], [10, 120], [40, -300]])]))

    free = swept()
    checked = swept(check_valve=True)
    pumping = free.t < checked.t[checked.flow["U0"] == 0][0]
    assert free.head["J"][pumping] == pytest.approx(checked.head["J"][pumping], abs=1e-7)
    assert free.flow["U0"].min() < -0.05
    assert abs(np.diff(free.head["J"])).max() < 2 * 420 / 30 * free.time_step  # twice the pace of the tank


def test_a_restart_from_runaway_has_no_jump_and_is_warned_of():
    result = surge.solve(station({"trip": 0}, {"speed": [[10, 0], [14, 1]]}, duration=30))
    speed = result.speed["U0"]
    assert speed.min() < -1
    assert abs(np.diff(speed)).max() < 0.01
    assert speed[result.t >= 14] == pytest.approx(1)
    assert result.flow["U0"][-1] == pytest.approx(FLOW, rel=1e-4)
    assert "turns backwards" in result.warnings[0]


def test_a_late_check_valve_slams_on_the_velocity_of_the_rigid_column():
    result = surge.solve(station({"trip": 0}, characteristic=TABLE, check_valve=True, check_delay=0.1, duration=3))
    flow = rigid(result.t, lambda t, speed, flow: HEAD * head_share(speed, flow))[1] * FLOW
    turn = np.interp(0, -flow[: flow.argmin()], result.t[: flow.argmin()])
    velocity = -np.interp(turn + 0.1, result.t, flow) / AREA
    found = result.summary()["check_valves"]["U0"]
    assert found["deceleration"] == pytest.approx(FLOW / AREA / turn, rel=5e-3)
    assert found["reverse_velocity"] == pytest.approx(velocity, rel=0.01)
    assert found["slam"] == pytest.approx(LENGTH / 0.005 * velocity / G, rel=0.06)


def test_a_specific_speed_far_from_the_tables_is_warned_of():
    def is_warned(**given):
        return any("specific speed" in text for text in surge.solve(station(duration=0.1, **given)).warnings)

    assert is_warned(rpm=6000)
    assert is_warned(rpm=300)
    assert not is_warned(rpm=1450)
    assert not is_warned(rpm=6000, characteristic=TABLE)


def test_a_rated_point_off_the_curve_is_warned_of():
    assert "its rated_head is 50 m" in surge.solve(station(curve=[[FLOW, 70]], duration=0.1)).warnings[0]


@pytest.mark.parametrize("seed", range(round(8 * TRIALS)))
def test_every_step_of_a_random_network_converges_and_keeps_its_liquid(seed):
    case = reversing_network(np.random.default_rng(seed), 5 + seed % 8, duration=2.0)
    result = surge.solve(case)
    assert max(abs(each).max() for each in node_imbalance(result).values()) < 1e-6
    still = surge.solve(replace(case, events=[], duration=0.2))
    assert max(np.ptp(head) for head in still.head.values()) < 1e-6


@pytest.mark.parametrize("seed", range(round(4 * TRIALS)))
def test_the_twins_agree_on_a_random_network(seed):
    case = reversing_network(np.random.default_rng(100 + seed), 5)
    fast, reference = (surge.solve(case, backend=backend) for backend in ("fast", "reference"))
    for name, tolerance in (("head", 1e-5), ("flow", 1e-7), ("speed", 1e-6)):
        for key, values in getattr(fast, name).items():
            is_between_valves = key.startswith("M")  # where a trapped head means little
            assert is_between_valves or values == pytest.approx(getattr(reference, name)[key], abs=tolerance)
    closures = reference.summary()["check_valves"]
    assert fast.summary()["check_valves"] == {key: pytest.approx(each, 1e-4, 1e-5) for key, each in closures.items()}


def test_a_host_trips_the_pump_and_a_checkpoint_keeps_its_rotor(tmp_path, backend):
    whole = surge.Simulation(station(inertia=0.5))
    whole.set(link="U0", trip=True)
    whole.set(link="U0", opening=0.5)
    whole.step(300)
    whole.save(tmp_path / "run")
    resumed = surge.Simulation(station(inertia=0.5), backend=backend)
    resumed.restore(tmp_path / "run")
    for run in (whole, resumed):
        run.step(20)
    assert whole.flow["U0"] < 0
    assert resumed.head == pytest.approx(whole.head, abs=1e-7)


def test_a_case_file_names_its_tables_and_the_files_show_the_state(tmp_path):
    np.savetxt(tmp_path / "suter.csv", TABLE, "%.6f", ",", header="angle,head,torque", comments="")
    (tmp_path / "disc.csv").write_text("deceleration (ft/s2),reverse velocity (ft/s)\n10,0.5\n100,2\n")
    (tmp_path / "case.toml").write_text(
        """
        simulation = {duration = 3, time_step = 0.01}
        reservoir = [{id = "S", head = 0}, {id = "T", head = 45}]
        junction = [{id = "J"}]
        pipe = [{id = "P", from = "J", to = "T", length = 100, diameter = 0.4, wave_speed = 1000, roughness = 1e-4}]
        event = [{link = "U", trip = 0.1}]
        [[pump]]
        id = "U"
        from = "S"
        to = "J"
        characteristic = "suter.csv"
        check_curve = "disc.csv"
        rated_flow = "200 L/s"
        rated_head = 50
        """
    )
    case = surge.load(tmp_path / "case.toml")
    assert np.array(case.links[-1].check_curve) == pytest.approx(0.3048 * np.array([[10, 0.5], [100, 2]]))
    surge.solve(case).save(tmp_path / "out")
    assert "U speed,U torque,U check_open" in (tmp_path / "out/devices.csv").read_text()
    if (report := tmp_path / "out/report.html").exists():
        assert all(each in report.read_text(encoding="utf-8") for each in ("hardest closure", "Torque of the pumps"))


def test_a_table_may_run_from_0_to_360_degrees():
    turned = [[x % 360, head, torque] for x, head, torque in TABLE[:-1]]
    one, other = (surge.solve(station({"trip": 0}, characteristic=each, duration=4)) for each in (TABLE, turned))
    assert shares(other) == pytest.approx(shares(one), abs=1e-9)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"characteristic": "axial"}, "radial"),
        ({"characteristic": [[0, 1]]}, "rows of"),
        ({"characteristic": [[x + 180, h, b] for x, h, b in TABLE]}, "at the rated point"),
        ({"characteristic": [[90 - x, h, b] for x, h, b in TABLE]}, "take each from 90"),
        ({"characteristic": [[np.radians(x), h, b] for x, h, b in TABLE]}, "whole circle"),
        ({"characteristic": [[x, 2 * h, 2 * b] for x, h, b in TABLE]}, "must be 0.5"),
        ({"characteristic": [[x, abs(h), b] for x, h, b in TABLE]}, "makes head at rest"),
        ({"characteristic": [[x, h, abs(b)] for x, h, b in TABLE]}, "speeds itself up"),
        ({"characteristic": [[x, h, -b if 20 < x < 30 else b] for x, h, b in TABLE]}, "gives power to both"),
        ({"characteristic": [[x, 100 * h if -130 < x < -100 else h, b] for x, h, b in TABLE]}, "decimal point"),
        ({"characteristic": [*TABLE, [10, 9, 9]]}, "two different rows"),
        ({"characteristic": [*TABLE, [200, 1, 1]]}, "more than a turn"),
        ({"rated_flow": None}, "needs a rated_flow"),
        ({"rated_head": None}, "needs a rated_head or a curve"),
        ({"check_valve": True}, "or else a characteristic"),
        ({"check_delay": 0.1}, "no check valve"),
        ({"curve": [[0.05, 50]], "rated_head": None}, "no head at its rated_flow"),
        ({"power": 1e4, "speed": 0, "rated_flow": None, "rated_head": None}, "stands still with no check valve"),
    ],
)
def test_what_makes_no_sense_is_refused(given, message):
    with pytest.raises(InputError, match=f"pump 'U0'.*{message}"):
        surge.solve(station(**given))
