"""Check valves that shut late, against a rigid column and Joukowsky's a v / g."""

from dataclasses import replace

import numpy as np
import pytest
from support import G, pipe

from quincunx import InputError, surge

LENGTH = 20.0
SPEED = 1000.0
AREA = np.pi / 4 * 0.3**2


def column(deceleration=5.0, on="pipe", time_step=1e-3, duration=0.7, **check):
    """A frictionless column at 1 m/s, fed by a fixed flow until the head behind it falls over one wave period.

    The small loss that sets that flow is the pipe's minor loss.
    """
    loss = 1e-4
    start = 100 + loss / (2 * G)
    fall = deceleration * LENGTH / G
    main = replace(pipe("P", "A", "B", LENGTH, 0.3, SPEED, friction_factor=0), minor_loss=loss)
    nodes = [surge.Reservoir("A", start, elevation=0), surge.Reservoir("B", 100, elevation=0)]
    links = [replace(main, id="C", check_valve=True, **check)]
    if on == "valve":
        nodes.append(surge.Junction("J"))
        links = [surge.Valve("C", "A", "J", diameter=0.3, check_valve=True, **check), replace(main, from_node="J")]
    events = [surge.Event(node="A", head=[[0.1, start], [0.14, start - fall]])]
    return surge.Case(nodes=nodes, links=links, events=events, duration=duration, time_step=time_step)


def closure(result, units=None):
    return result.summary(units)["check_valves"]["C"]


def about_check_valves(result):
    return [text for text in result.warnings if "check valve" in text]


MEAN = 1 / (1 / 5 + 0.02)  # the deceleration, with half of the time in which the head falls


@pytest.mark.parametrize("on", ["pipe", "valve"])
@pytest.mark.parametrize("delay", [0.0004, 0.0333, 0.1])
def test_a_delay_gives_the_velocity_of_the_column_and_joukowskys_slam(on, delay):
    result = surge.solve(column(on=on, check_delay=delay))
    found = closure(result)
    assert found["deceleration"] == pytest.approx(MEAN, rel=5e-3)
    assert found["reverse_velocity"] == pytest.approx(5 * delay, rel=1e-3)
    assert -result.flow["C"][result.t < 0.33 + delay].min() / AREA == pytest.approx(5 * delay, rel=1e-3)
    assert found["time"] == pytest.approx(0.32 + delay, abs=1.1e-3)
    assert found["slam"] == pytest.approx(SPEED * 5 * delay / G, abs=SPEED * 5 * 1.01e-3 / G)
    assert not about_check_valves(result)


@pytest.mark.parametrize(
    ("curve", "velocity"),
    [
        ([[2, 0.1], [4, 0.2], [8, 0.6]], 0.2 + 0.1 * (MEAN - 4)),
        ([[10, 0.5]], 0.05 * MEAN),
        ([[0, 0.3], ["100 ft/s2", "30 cm/s"]], 0.3),
    ],
)
def test_a_curve_gives_the_velocity_for_the_mean_deceleration(backend, curve, velocity):
    result = surge.solve(column(on="valve", check_curve=curve, time_step=2e-3, duration=0.45), backend=backend)
    assert closure(result)["reverse_velocity"] == pytest.approx(velocity, rel=0.01)
    assert np.diff(result.head["J"]).max() == pytest.approx(closure(result)["slam"])
    assert closure(result)["slam"] == pytest.approx(SPEED * velocity / G, abs=1.1)
    assert closure(result, "US")["slam"] == pytest.approx(closure(result)["slam"] / 0.3048)


def test_a_short_curve_is_carried_on_with_a_warning():
    result = surge.solve(column(check_curve=[[1, 0.1], [2, 0.15]]))
    assert closure(result)["reverse_velocity"] == pytest.approx(0.05 + 0.05 * MEAN, rel=5e-3)
    assert "check_curve ends at 2 m/s2" in about_check_valves(result)[0]


def test_a_fall_in_stairs_is_one_fall():
    case = column(1.0, duration=1.3, check_curve=[[10, 1]])
    start, end = (head for _, head in case.events[0].head)
    result = surge.solve(replace(case, events=[surge.Event(node="A", head=[[0.1, start], [0.1, end]])]))
    assert closure(result)["deceleration"] == pytest.approx(1, rel=0.03)


def test_an_earlier_fall_that_has_ended_does_not_count():
    case = column(duration=2.5, check_delay=0.05)
    start, end = (head for _, head in case.events[0].head)
    heads = [[0.1, start], [0.14, end], [0.2, end], [0.24, start], [2, start], [2.04, end]]
    result = surge.solve(replace(case, events=[surge.Event(node="A", head=heads)]))
    assert closure(result)["deceleration"] == pytest.approx(0.5 / (0.5 / 5 + 0.02), rel=0.02)


def test_a_disc_that_the_waves_lift_again_comes_to_rest():
    result = surge.solve(column(duration=3, check_delay=0.1))
    assert result.flow["C"][result.t > 0.43].max() > 0.3 * AREA
    assert abs(result.flow["C"][result.t > 2]).max() < 0.1 * AREA


def test_a_flow_that_recovers_in_time_leaves_the_valve_open():
    case = column(check_delay=0.3)
    start, end = (head for _, head in case.events[0].head)
    heads = [[0.1, start], [0.14, end], [0.34, end], [0.38, 2 * start - end]]
    result = surge.solve(replace(case, events=[surge.Event(node="A", head=heads)]))
    assert result.flow["C"].min() < -0.09 * AREA
    assert result.summary()["check_valves"] == {}


def test_only_an_undeclared_valve_on_a_fast_deceleration_is_warned_of():
    undeclared = surge.solve(column())
    declared = surge.solve(column(check_delay=0))
    assert "check_delay = 0" in about_check_valves(undeclared)[0]
    assert not about_check_valves(declared)
    assert not about_check_valves(surge.solve(column(1.0, duration=1.5)))
    assert np.array_equal(undeclared.flow["C"], declared.flow["C"])
    assert closure(declared) == pytest.approx(
        {"time": 0.32, "deceleration": MEAN, "reverse_velocity": 0, "slam": 0}, rel=5e-3
    )


def test_a_valve_that_is_still_open_at_the_end_is_warned_of():
    assert "still open at the end" in about_check_valves(surge.solve(column(check_delay=5)))[0]


def test_a_chosen_step_resolves_the_delay():
    assert surge.Simulation(column(check_delay=1e-3, time_step=None)).time_step <= 2e-4


@pytest.mark.parametrize("check", [{"check_delay": 0.05}, {"check_curve": [[10, 0.5]]}])
@pytest.mark.parametrize("stop", [200, 340])
def test_a_checkpoint_keeps_the_fall_and_the_turn(tmp_path, check, stop):
    whole = surge.Simulation(column(**check))
    resumed = surge.Simulation(column(**check))
    whole.step(stop)
    whole.save(tmp_path / "run.npz")
    resumed.restore(tmp_path / "run.npz")
    for run in (whole, resumed):
        run.step(500 - stop)
    assert resumed.flow == whole.flow
    assert resumed.head == whole.head


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"check_valve": False, "check_delay": 0.1}, "has a check_delay but no check valve"),
        ({"check_delay": 0.1, "check_curve": [[1, 1]]}, "both check_delay and check_curve"),
        ({"check_delay": -1}, "check_delay"),
        ({"check_curve": [[1, 0.5], [2, 0.1]]}, "never falls"),
        ({"check_curve": [[1, -0.5]]}, "none of them negative"),
        ({"check_curve": [[0, 0.5]]}, "reach above zero"),
        ({"check_curve": 3}, "list of pairs"),
    ],
)
def test_what_makes_no_sense_is_refused(given, message):
    with pytest.raises(InputError, match=f"valve 'V'.*{message}"):
        surge.Valve("V", "A", "B", diameter=0.3, **{"check_valve": True} | given)
