"""The general kernel stops where its method fails, and nowhere else."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import CHANNEL, OPEN, RING, WATER, assert_agree, simple_wave

from quincunx import InputError, SolverError, waves


def stop(message, *arguments, **options):
    """The place and the time at which a run stops."""
    with pytest.raises(SolverError, match=message) as caught:
        waves.solve(*arguments, **options)
    x, t = map(float, re.search(r"at x = (\S+), t = ([\d.e-]+)", str(caught.value)).groups())
    partial = caught.value.partial
    assert partial.t[-1] <= t * (1 + 1e-5)
    assert np.isfinite([partial.u, partial.v]).all()
    return x, t


def flowing(state, reaches):
    depth, velocity = state(np.linspace(0, 1, reaches + 1), 0)
    return {"initial": (depth, depth * velocity), "reaches": reaches, "x_eval": [0], **RING}


@pytest.mark.parametrize(
    ("swell", "reaches", "late"), [(0.1, 100, 1.2), (0.1, 2000, 1.03), (0.02, 200, 1.05), (0.002, 400, 1.05)]
)
def test_a_simple_wave_stops_where_and_when_it_breaks(swell, reaches, late):
    state, breaks = simple_wave(swell)
    x, t = stop("shock", CHANNEL, 3 * breaks, **flowing(state, reaches))
    assert 0.98 < t / breaks < late
    assert abs((x - t) % 1 - 0.5) < 6 / reaches


@pytest.mark.parametrize("reaches", [20, 100, 1000])
def test_a_steep_wave_that_has_not_broken_raises_no_alarm(reaches):
    state, breaks = simple_wave(0.05)
    assert waves.solve(CHANNEL, 0.95 * breaks, **flowing(state, reaches)).t[-1] >= 0.95 * breaks


def carried_by(current, celerity, reaches):
    """A simple wave on a ring. It breaks at the reciprocal of the steepest fall of three times its celerity."""
    return flowing(lambda x, t: (celerity(x) ** 2, current + 2 * (celerity(x) - 1)), reaches)


@pytest.mark.parametrize(("current", "reaches"), [(0, 40), (-0.7, 40), (-0.7, 100)])
def test_a_wave_on_few_cells_or_against_a_current_breaks_on_time(backend, current, reaches):
    start = carried_by(current, lambda x: 1 + 0.02 * np.sin(2 * np.pi * x), reaches)
    assert stop("shock", CHANNEL, 9, backend=backend, **start)[1] == pytest.approx(1 / (0.12 * np.pi), rel=0.1)


@pytest.mark.parametrize("current", [0, -0.6])
def test_a_wave_breaks_on_time_at_a_corner(current):
    start = carried_by(current, lambda x: 1 + 0.03 * np.maximum(1 - (4 * x - 2) ** 2, 0), 400)
    assert stop("shock", CHANNEL, 4, **start)[1] == pytest.approx(1 / 0.72, rel=0.08)


def test_a_ramp_at_an_end_breaks_at_its_foot_unless_that_has_left():
    def ramp(rate):
        left = waves.Fixed(u=lambda t: (1 + rate / 3 * np.minimum(t, 0.3)) ** 2)
        return {"initial": (1, 0), "left": left, "right": waves.Absorbing(), "reaches": 400, "x_eval": [1]}

    assert stop("shock", CHANNEL, 1, **ramp(2)) == pytest.approx((0.5, 0.5), rel=0.04)
    assert waves.solve(CHANNEL, 1.5, **ramp(0.85)).u[-1] == pytest.approx(1.085**2, rel=1e-4)


def test_damping_puts_off_a_shock_or_prevents_it():
    def damped(part):  # of the steepest fall

        def a(x, t, u, v):
            return [[u, 1, 0, 0], [0, 0, -1, 1]]

        rate = part * 0.6 * np.pi
        return waves.QuasilinearSystem(1, a, lambda x, t, u, v: (rate * (u - 1), 0))

    start = {"initial": (lambda x: 1 + 0.3 * np.sin(2 * np.pi * x), 0), "reaches": 40, **RING}
    assert stop("shock", damped(0.5), 3, **start)[1] == pytest.approx(np.log(2) / (0.3 * np.pi), rel=0.05)
    assert np.ptp(waves.solve(damped(1.1), 3, **start).u[-1]) < 0.6 * np.exp(-1.98 * np.pi)


def test_a_corner_that_a_horn_weakens_in_time_raises_no_alarm():
    """The slope of the front falls as exp(-4x), so it gets only 70% of the way to breaking."""
    horn = waves.Gas(1, 1, 1.4, area=lambda x: np.exp(8 * x))
    pulse = waves.Fixed(u=[[0, 1], [0.05, 1 + 0.05 * 0.7 * 4 * 1.4 / 1.2], [0.1, 1]])
    found = waves.solve(horn, 0.99, initial=(1, 0), left=pulse, right=waves.Absorbing(), reaches=400)
    assert found.x[found.u[-1].argmax()] == pytest.approx(0.97, abs=0.03)


def test_burgers_equation_breaks_on_time_in_either_direction(backend):
    for sign in (1, -1):
        system = waves.QuasilinearSystem(1, lambda x, t, u, v, s=sign: [[s * u, 1, 0, 0], [0, 0, -s, 1]])
        start = (lambda x: 1 + np.sin(2 * np.pi * x) / 2, 0)
        _, t = stop("shock", system, 1, initial=start, reaches=400, backend=backend, **RING)
        assert t == pytest.approx(1 / np.pi, rel=0.08)


def test_a_wave_that_steepens_over_many_reflections_is_caught():
    walls = {"left": waves.Fixed(v=0), "right": waves.Fixed(v=0)}
    _, t = stop("shock", CHANNEL, 60, initial=(lambda x: 1 + 0.02 * np.cos(np.pi * x), 0), reaches=200, **walls)
    assert t == pytest.approx(1 / (0.75 * 0.02 * np.pi), rel=0.05)


def test_a_train_of_waves_that_leave_before_they_break_raises_no_alarm():
    paddle = waves.Fixed(u=lambda t: 1 + 0.04 * np.sin(12 * t))  # they would break at x = 1.39
    found = waves.solve(CHANNEL, 100, initial=(1, 0), left=paddle, right=waves.Absorbing(), reaches=120, x_eval=[1])
    assert np.ptp(found.u) == pytest.approx(0.08, rel=0.05)


@pytest.mark.parametrize("reaches", [100, 1000])
@pytest.mark.parametrize("strength", [0.15, 0.5])
def test_a_bore_is_refused_within_a_few_cells(reaches, strength):
    dam = (lambda x: np.where(x < 0.5, 1, 1 - strength), 0)
    x, _ = stop("shock", WATER, 0.45, initial=dam, reaches=reaches, **OPEN)
    assert 0.5 < x < 0.5 + 4 / strength / reaches
    gate = {"left": waves.Absorbing(), "right": waves.Fixed(v=0)}
    x, _ = stop("shock", CHANNEL, 0.9, initial=(1, strength), reaches=reaches, **gate)
    assert x > 1 - 6 / strength / reaches


@pytest.mark.parametrize("reaches", [40, 1000])
def test_a_jump_that_spreads_raises_no_alarm(reaches):
    start = (1, lambda x: np.where(x < 0.5, -0.3, 0.3))
    found = waves.solve(WATER, 0.35, initial=start, reaches=reaches, t_eval=[0.35], x_eval=[0.5], **OPEN)
    assert found.u == pytest.approx(0.85**2, abs=0.1 / reaches)


@pytest.mark.parametrize(("low", "current"), [(0.7, 0), (0.5, -0.55)])
def test_the_ripple_that_a_lone_fan_leaves_is_not_taken_for_a_shock(low, current):
    start = (
        lambda x: np.where(x < 0.5, 1, low**2),
        lambda x: np.where(x < 0.5, current, (current + 2 - 2 * low) * low**2),
    )
    found = waves.solve(CHANNEL, 0.2, initial=start, reaches=4000, t_eval=[0.2], **OPEN)
    assert abs(found.u[0] - np.clip((2 + current - (found.x - 0.5) / 0.2) / 3, low, 1) ** 2).mean() < 5e-4


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("given", ["u", "v"])
@pytest.mark.parametrize(
    ("medium", "u", "outflow"),
    [
        (CHANNEL, 0.76**2, 0.48 * 0.76**2),  # 94% of the critical flow
        (waves.Gas(1, 1, 1.4), 0.89**7, 1.4 * 0.55 * 0.89**5),  # 92%
        (waves.Gas(1, 1, 1, gamma=1), np.exp(-0.65), 0.65 * np.exp(-0.65)),  # 92%
    ],
)
def test_an_end_opened_at_once_to_nearly_critical_flow_sends_in_a_fan(medium, u, outflow, given, side):
    end = -(side == "right")
    state = {"u": u, "v": outflow if side == "right" else -outflow}
    ends = OPEN | {side: waves.Fixed(**{given: state[given]})}
    fast, twin = (
        waves.solve(medium, 0.3, initial=(1, 0), reaches=16, backend=b, **ends) for b in ("fast", "reference")
    )
    assert_agree(fast.u, twin.u)
    found = waves.solve(medium, 0.5, initial=(1, 0), reaches=400, t_eval=[0.5], **ends)
    assert (found.u[0, end], found.v[0, end]) == pytest.approx((state["u"], state["v"]), rel=2e-3)


def test_an_outflow_set_at_once_above_critical_is_refused_at_once(backend):
    ends = OPEN | {"right": waves.Fixed(v=1.02 * 8 / 27)}
    assert stop("supercritical", CHANNEL, 1, initial=(1, 0), reaches=100, backend=backend, **ends)[1] < 0.01


@pytest.mark.parametrize(
    "medium",
    [waves.System(1, [[0.6, 1, 0, 0], [0, 0, -1, 1]]), waves.QuasilinearSystem(1, [[0.6, 1, 0, 0], [0, 0, -1, 1]])],
)
def test_a_jump_in_a_linear_medium_travels_at_its_speed_without_ringing(medium):
    found = waves.solve(medium, 1, initial=(lambda x: x < 0.2, 0), reaches=400, t_eval=[1], **OPEN)
    assert np.interp(-0.5, -found.u[0], found.x) == pytest.approx(0.8, abs=0.005)
    assert found.u.min() >= -1e-12
    assert found.u.max() <= 1 + 1e-12


def test_a_front_that_enters_a_much_slower_layer_raises_no_alarm():
    layers = waves.QuasilinearSystem(1, lambda x, t, u, v: [[1, 0, 0, k := np.where(x < 0.5, 1, 50)], [0, k, 1, 0]])
    found = waves.solve(
        layers, 8, left=waves.Fixed(u=1), right=waves.Absorbing(), reaches=200, t_eval=[8], x_eval=[0.55, 0.8]
    )
    assert_allclose(found.u[0], [1, 0], atol=0.01)


def test_the_loss_of_hyperbolicity_is_placed(backend):
    system = waves.QuasilinearSystem(1, lambda x, t, u, v: [[1 - t * x, 0, 0, 1], [0, 1, 1, 0]])
    assert stop("not hyperbolic", system, 2, reaches=40, backend=backend, **OPEN) == pytest.approx((1, 1), abs=0.005)


def test_an_outflow_turns_supercritical_at_eight_twenty_sevenths(backend):
    ends = {"left": waves.Absorbing(), "right": waves.Fixed(v=lambda t: t / 4)}
    found = stop("supercritical", CHANNEL, 2, initial=(1, 0), reaches=60, backend=backend, **ends)
    assert found == pytest.approx((1, 4 * 8 / 27), rel=0.02)


def test_a_falling_level_lays_the_bed_dry(backend):
    beach = waves.Channel(1, bed=[0, 0.9])
    ends = {"left": waves.Fixed(u=lambda t: 1 - t / 100), "right": waves.Fixed(v=0)}
    assert stop("dry", beach, 20, initial=(1, 0), reaches=6, backend=backend, **ends) == pytest.approx(
        (1, 10), rel=0.05
    )


def test_a_gas_chokes(backend):
    ends = {"left": waves.Absorbing(), "right": waves.Fixed(u=lambda t: 1 - t)}
    found = stop("choked", waves.Gas(1, 1, 1), 0.9, initial=(1, 0), reaches=60, backend=backend, **ends)
    assert found == pytest.approx((1, 1 - (2 / 2.4) ** 7), rel=0.02)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([[1, 0, 0, 1], [0, 1, 1, 0]], lambda x, t, u, v: (0, -(u**2)), "blow up"),
        ([[1, 0, 0, 1], [0, 1, 1, 0]], lambda x, t, u, v: (np.sqrt(1 - t), 0), "not finite"),
        (lambda x, t, u, v: [[1, 0, 0, 1], [0, 1, 1, 0 * np.sqrt(1 - t)]], None, "not finite"),
    ],
)
def test_a_solution_that_ends_at_a_time_stops_there(a, b, message):
    assert stop(message, waves.QuasilinearSystem(1, a, b), 2, initial=(1, 0), reaches=100, **RING)[1] == pytest.approx(
        1, abs=0.005
    )


def test_speeds_without_bound_do_not_hang():
    system = waves.QuasilinearSystem(1, lambda x, t, u, v: [[1, 1 - t, 0, 0], [0, 0, -1, 1 - t]])
    with pytest.raises(SolverError, match="speeds blow up") as caught:
        waves.solve(system, 2, reaches=10, **RING)
    assert caught.value.partial.t[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("medium", "initial", "message"),
    [
        (CHANNEL, (0, 0), "bed is dry at x = 0, t = 0"),
        (CHANNEL, (1, lambda x: 2 * x), "supercritical at x = 0.6"),
        (waves.Gas(1, 1e5, 1.2), (0, 0), "vacuum"),
        (WATER, (-1, 0), "not hyperbolic"),
        (waves.QuasilinearSystem(1, [[1, 0, 0, 0], [0, 1, 1, 0]]), (0, 0), "speed is infinite"),
        (waves.QuasilinearSystem(1, lambda x, t, u, v: [[u, 1], [1, v]]), (0, 0), "a must return 2 x 4 values"),
    ],
)
def test_a_start_that_is_not_valid_is_refused(medium, initial, message, backend):
    with pytest.raises(InputError, match=message):
        waves.Simulation(medium, initial=initial, reaches=10, backend=backend, **OPEN)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: waves.QuasilinearSystem(1, [[1, 0], [0, 1]]), "2 x 4 matrix"),
        (lambda: waves.QuasilinearSystem(1, WATER.a, b=3), "b must be a function"),
        (lambda: waves.Channel(1, width=0), "width must be positive"),
        (lambda: waves.Channel(1, manning=-0.01), "manning must be non-negative"),
        (lambda: waves.Gas(1, 1e5, 1.2, gamma=0.4), "gamma must be at least 1"),
        (lambda: waves.Gas(1, 1e5, 1.2, area=[1, 0]), "area must be positive"),
        (lambda: waves.Dynamic(max, 0, 0), "rate must be a function"),
        (lambda: waves.Dynamic(max, max, [[1, 2]]), "a number or a row"),
        (lambda: waves.solve(CHANNEL, 1, initial=(1, 0), reaches=100, t_eval=[2], **OPEN), "t_eval must lie within"),
        (lambda: waves.solve(CHANNEL, 1e6, initial=(1, 0), reaches=10**4, **OPEN), "t_eval"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
