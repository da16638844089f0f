"""Curves as makers give them, restarts, and what stands behind a shut check valve."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import pipe

from quincunx import InputError, surge
from quincunx.surge import Case, Event, Junction, Pump, Reservoir, SurgeTank, Valve

LEVEL = [[0, 61], [0.03, 61], [0.06, 58], [0.09, 50], [0.12, 38]]
DROOPING = [[0, 56], [0.03, 61], [0.06, 58], [0.09, 50], [0.12, 38]]


def station(curve, lift=54.0, events=(), **pump):
    return Case(
        nodes=[Reservoir("Well", 0), Junction("Works"), Reservoir("Tower", lift, elevation=0)],
        links=[
            Pump("Lift", "Well", "Works", curve=curve, **pump),
            pipe("Main", "Works", "Tower", 1500, friction_factor=0),
        ],
        events=events,
        duration=24,
        time_step=0.02,
    )


@pytest.mark.parametrize(
    ("curve", "flow"),
    [
        (LEVEL, 0.075),
        (DROOPING, 0.075),
        ([[0, 60], [0.05, 60], [0.1, 45]], 0.07),
        ([[0, 55], [0.05, 60], [0.1, 45]], 0.07),
    ],
)
def test_a_level_or_drooping_curve_gives_the_duty_on_its_falling_part(backend, curve, flow):
    result = surge.solve(replace(station(curve), duration=1), backend=backend)
    assert_allclose(result.flow["Lift"], flow)
    assert result.warnings == []


@pytest.mark.parametrize("curve", [LEVEL, DROOPING])
def test_such_a_pump_can_be_driven_to_shut_off(curve):
    case = station(curve, events=[Event(node="Tower", head=[[0, 54], [1, 70]])])
    fast, reference = (surge.solve(replace(case, duration=12), backend=name) for name in ("fast", "reference"))
    assert fast.flow["Lift"].min() == 0
    assert_allclose(fast.head["Works"], reference.head["Works"], atol=1e-6)
    assert any("taken as level" in each for each in fast.warnings) == (curve is DROOPING)


def test_a_duty_on_the_rising_part_is_refused():
    case = station(DROOPING)
    with pytest.raises(InputError, match=r"pump 'Lift' would run at 0\.01 m3/s.*rises"):
        surge.solve(replace(case, nodes=[*case.nodes[:2], Junction("Tower", demand=0.01)]))


RAMP = [[0, 1], [3, 1], [3, 0], [9, 1], [15, 1], [15, 0.1]]


def test_a_tripped_rotor_coasts_until_the_ramp_of_its_restart_meets_it(backend):
    trip = Event(link="Lift", trip=1)
    case = replace(station(LEVEL, events=[trip], inertia=12), duration=16)
    coasting = surge.solve(case, backend=backend).speed["Lift"]
    result = surge.solve(replace(case, events=[trip, Event(link="Lift", speed=RAMP)]), backend=backend)
    ramp = np.clip((result.t - 3) / 6, 0, 1)
    before_stop = result.t < 15.001
    assert_allclose(result.speed["Lift"][before_stop], np.maximum(coasting, ramp)[before_stop], atol=1e-12)
    assert coasting[200] > 0.5 > ramp[200]
    assert result.speed["Lift"][-1] == 0.1  # once it has the rotor again, the drive can brake it


def test_a_ramp_that_begins_after_the_trip_is_no_jump():
    events = [Event(link="Lift", trip=1), Event(link="Lift", speed=[[3, 0], [9, 1]])]
    assert not any("jumps" in each for each in surge.solve(station(LEVEL, events=events, inertia=12)).warnings)


def test_a_host_that_restarts_a_pump_gets_the_same(tmp_path):
    case = station(LEVEL, inertia=12)
    events = [Event(link="Lift", trip=1), Event(link="Lift", speed=RAMP)]
    expected = surge.solve(replace(case, events=events)).head["Works"]
    run = surge.Simulation(case)
    run.step(50)
    run.set(link="Lift", trip=True)
    run.step(100)
    for step in range(151, 800):
        run.set(link="Lift", speed=min((step - 150) / 300, 1) if step <= 750 else 0.1)
        if step == 200:
            run.save(tmp_path / "coasting")
            run = surge.Simulation(case)
            run.restore(tmp_path / "coasting")
            run = pickle.loads(pickle.dumps(run))
        run.step()
        assert run.head["Works"] == pytest.approx(expected[step], abs=1e-6)


def feed_tank(**feed):
    case = station(LEVEL)
    return replace(
        case,
        nodes=[*case.nodes, Junction("Feed", **feed)],
        links=[*case.links, Valve("Flap", "Feed", "Works", diameter=0.2, loss_coefficient=2, check_valve=True)],
        devices=[SurgeTank("Tank", "Feed", area=5)],
    )


def test_a_tank_behind_a_shut_check_valve_starts_at_its_own_level():
    result = surge.solve(feed_tank(initial_head=4))
    assert_allclose(result.device["Tank"]["level"], 4)
    assert result.warnings == []
    tripped = surge.solve(replace(feed_tank(initial_head=25), events=[Event(link="Lift", speed=[[1, 1], [1, 0]])]))
    assert tripped.head["Works"].min() == pytest.approx(25, abs=0.5)


def test_such_a_tank_with_no_level_is_named():
    (warning,) = surge.solve(feed_tank()).warnings
    assert "surge tank 'Tank'" in warning
    assert "initial_head" in warning
