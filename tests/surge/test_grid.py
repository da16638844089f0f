"""Exact delays, and points that lie many steps apart."""

from dataclasses import replace

import numpy as np
import pytest
from networks import ragged_loops
from numpy.testing import assert_allclose, assert_array_equal
from support import G, orders, pipe
from trials import LONG_TRIALS

from quincunx import InputError, surge

FLOW = 0.2
JOUKOWSKY = 1000 * FLOW / (G * np.pi / 16)
NOTHING = surge.Output(nodes=[], links=[])


def closure(length=1000.0, closing=0.0, factor=0.02, profile=None, **settings):
    return surge.Case(
        nodes=[surge.Reservoir("R", 300, elevation=0), surge.Outlet("V", flow=FLOW)],
        links=[replace(pipe("P", "R", "V", length, friction_factor=factor), profile=profile)],
        events=[surge.Event(node="V", opening=[[0, 1], [closing, 0]])],
        **({"duration": 10, "time_step": 1e-3} | settings),
    )


@pytest.mark.parametrize("steps", [5.5, 7.3, 10.5, 33.9, 100.25, 777.5])
def test_a_pipe_that_does_not_fit_the_step_keeps_joukowskys_rise_and_its_period(steps):
    period = 4 * steps * 0.01
    result = surge.solve(closure(10 * steps, factor=0, duration=26 * period, time_step=0.01))
    rise = result.head["V"] - 300
    assert abs(result.envelope["P"].highest - 300).max() <= JOUKOWSKY * (1 + 1e-12)
    assert abs(rise).max() <= JOUKOWSKY * (1 + 1e-12)
    assert rise[result.t > 25 * period].max() > 0.99 * JOUKOWSKY

    before = np.flatnonzero((rise[:-1] > 0) & (rise[1:] <= 0))
    falls = result.t[before] + 0.01 * rise[before] / (rise[before] - rise[before + 1])
    assert falls[25] - falls[0] == pytest.approx(25 * period, abs=0.005)
    assert not [text for text in result.warnings if "step" in text]


def test_a_sudden_closure_with_few_points_is_within_two_centimetres_of_the_full_grid():
    few, full = (surge.solve(closure(duration=20, reach_length=length)) for length in (None, 0.5))
    assert few.summary()["reaches"] < full.summary()["reaches"] / 20
    between_fronts = slice(1000, None, 2000)
    assert_allclose(few.head["V"][between_fronts], full.head["V"][between_fronts], rtol=0, atol=0.02)


def test_a_smooth_wave_converges_at_second_order_in_the_reach():
    case = closure(1024, time_step=5e-4, duration=6, factor=0.1)
    case = replace(case, events=[surge.Event(node="V", opening=lambda t: np.exp(-((t / 3) ** 4)) / 2 + 0.5)])
    heads = np.array([surge.solve(replace(case, reach_length=length)).head["V"] for length in (128, 64, 32, 16)])
    assert orders(abs(np.diff(heads, axis=0)).max(axis=1)).min() > 1.9


def test_an_interpolated_delay_converges_at_second_order_or_better_in_the_step():
    """The exact head at a dead end is the sum of the echoes of the reservoir's."""

    def pulse(t):
        return 10 * np.exp(-(((t - 1) / 0.2) ** 2))

    def error(step, transit):
        case = surge.Case(
            nodes=[surge.Reservoir("R", 300, elevation=0), surge.Junction("V")],
            links=[pipe("P", "R", "V", 1000 * transit, friction_factor=0)],
            events=[surge.Event(node="R", head=lambda t: 300 + pulse(t))],
            duration=4,
            time_step=step,
        )
        result = surge.solve(case)
        echoes = sum(2 * (-1) ** k * pulse(result.t - (2 * k + 1) * transit) for k in range(4))
        return abs(result.head["V"] - 300 - echoes).max()

    steps = [0.02, 0.01, 0.005]
    assert orders([max(error(step, 0.8 + step * part) for part in (0.25, 0.5, 0.75)) for step in steps]).min() > 1.9


@pytest.mark.parametrize("length", [1000, 1003.7])
@pytest.mark.parametrize("reach_length", [2, 7.7, 50, 333, 5000])
def test_the_points_are_no_further_apart_than_asked(length, reach_length):
    x = surge.solve(closure(length, duration=0.1, reach_length=reach_length)).envelope["P"].x
    assert (x[0], x[-1]) == (0, length)
    assert np.diff(x).max() <= reach_length * (1 + 1e-9)
    assert len(x) < 2 * length / reach_length + 3


@pytest.mark.parametrize("reach_length", [0, -1, np.nan, "10 kg"])
def test_a_reach_that_is_no_length_is_refused(reach_length):
    with pytest.raises(InputError, match="reach_length"):
        closure(reach_length=reach_length)


def test_the_reach_can_be_swept():
    rows = surge.sweep(closure(duration=1), {"simulation.reach_length": [500, 10]}).rows
    assert rows[0]["highest_pressure"] != rows[1]["highest_pressure"]


def envelope_miss(case):
    """How far the full grid's envelopes pass the lines between the chosen points, as a share of the surge."""
    few, full = (surge.solve(replace(case, reach_length=length, output=NOTHING)).envelope for length in (None, 0.1))
    assert sum(len(each.x) for each in few.values()) < sum(len(each.x) for each in full.values()) / 3
    miss = height = 0.0
    for name, true in full.items():
        highest, lowest = (np.interp(true.x, few[name].x, part) for part in (few[name].highest, few[name].lowest))
        miss = max(miss, (true.highest - highest).max(), (lowest - true.lowest).max())
        height = max(height, (true.highest - true.initial).max())
    return miss / height


@pytest.mark.parametrize("closing", [0.2, 0.5, 1, 3])
def test_the_chosen_reach_misses_under_a_hundredth_of_the_surge_in_a_pipe(closing):
    assert envelope_miss(closure(closing=closing)) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_chosen_reach_misses_under_a_hundredth_of_the_surge_in_loops(seed):
    case = ragged_loops(np.random.default_rng(seed), side=2 + seed)
    assert envelope_miss(replace(case, cavitation=False, time_step=2e-3)) < 0.01


@pytest.mark.parametrize(
    ("pump", "devices"),
    [
        ({"check_delay": 1.0}, []),
        ({"inertia": 0}, []),
        ({}, [surge.AirVessel("D", "J", precharge=7e5, volume=0.1)]),
        ({}, [surge.AirValve("D", "K", inflow_area=0.005)]),
    ],
)
def test_a_network_that_can_slam_has_a_point_for_every_step_however_gentle_its_event(pump, devices):
    case = surge.Case(
        nodes=[
            surge.Reservoir("S", 5, elevation=0),
            surge.Junction("J"),
            surge.Junction("K", elevation=60),
            surge.Junction("M"),
            surge.Reservoir("T", 95, elevation=20),
        ],
        links=[
            surge.Pump("P", "S", "J", curve=[[0.08, 100]], **({"inertia": 8} | pump)),
            pipe("A", "J", "K", 733, 0.3),
            pipe("B", "K", "T", 1210, 0.3),
            pipe("C", "K", "M", 417, 0.2),
        ],
        devices=devices,
        events=[surge.Event(link="P", trip=0)],
        duration=0.1,
        time_step=4e-3,
    )
    assert max(np.diff(each.x).max() for each in surge.solve(case).envelope.values()) <= 1.5 * 1000 * 4e-3


def test_a_summit_between_points_is_in_the_envelope():
    case = closure(profile=[[0, 0], [437, 0], [441, 60], [445, 0], [1000, 0]], reach_length=250, closing=3)
    result = surge.solve(case)
    assert result.envelope["P"].elevation.max() == 60
    assert result.summary()["lowest_pressure"]["x"] == pytest.approx(441)


@pytest.mark.parametrize("seed", range(5))
def test_the_chosen_step_is_a_round_number(seed):
    step = surge.Simulation(ragged_loops(np.random.default_rng(seed))).time_step
    assert f"{step:.9e}"[:11].rstrip("0") in ("1.", "2.", "2.5", "5.")


def extremes_at_nodes(case, time_step, reach_length=None):
    result = surge.solve(
        replace(case, time_step=time_step, reach_length=reach_length, cavitation=False, output=NOTHING)
    )
    nodes = result.summary()["nodes"].values()
    which = ("highest_pressure", "lowest_pressure")
    return np.array([[node[name]["head"] - node["initial_head"] for node in nodes] for name in which])


def test_ragged_loops_at_ten_milliseconds_against_runs_that_resolve_every_pipe():
    errors = []
    for seed in range(60 if LONG_TRIALS else 20):
        case = ragged_loops(np.random.default_rng(seed), side=2 + seed % 3)
        resolved = extremes_at_nodes(case, 4e-4, 10)
        errors.append(abs(extremes_at_nodes(case, 0.01) - resolved).max() / resolved.max())
    assert max(errors) < 0.02
    assert np.median(errors) < 0.004


@pytest.mark.parametrize("friction", ["steady", "unsteady"])
def test_a_checkpoint_goes_on_with_the_same_bits_among_few_points(tmp_path, friction):
    case = ragged_loops(np.random.default_rng(2))
    case = replace(case, time_step=2e-3, reach_length=60, friction=friction)
    first, second = surge.Simulation(case), surge.Simulation(case)
    first.step(777)
    first.save(tmp_path / "run.npz")
    second.restore(tmp_path / "run.npz")
    first.step(500)
    second.step(500)
    assert np.load(tmp_path / "run.npz")["version"] == 2
    assert_array_equal([*first.head.values()], [*second.head.values()])

    with pytest.raises(InputError, match="reach_length"):
        surge.Simulation(replace(case, reach_length=30)).restore(tmp_path / "run.npz")
