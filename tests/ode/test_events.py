import numpy as np
import pytest
from numpy.testing import assert_allclose

from quincunx import SolverError, ode


def event(function, **attributes):
    vars(function).update(attributes)
    return function


def steady(t, y):
    return [1.0]


@pytest.mark.parametrize(
    ("method", "dt"), [("RK45", None), ("DOP853", None), ("Radau", None), ("rk4", 0.3), ("bdf3", 0.3)]
)
def test_a_thrown_ball_lands(backend, method, dt):
    ground = event(lambda t, y: y[0], terminal=True, direction=-1)
    apex = event(lambda t, y: y[1])
    found = ode.solve(
        lambda t, y: [y[1], -10],
        (0, 9),
        [0, 10],
        method,
        dt=dt,
        events=[ground, apex],
        dense_output=True,
        backend=backend,
    )
    assert_allclose(np.concatenate(found.t_events), [2, 1], rtol=1e-12)
    assert_allclose(found.y_events[1], [[5, 0]], atol=1e-11, rtol=0)
    assert (found.status, found.t[-1]) == (1, found.t_events[0][0])
    assert_allclose([found.y[:, -1], found.sol(found.t[-1])], [[0, -10]] * 2, atol=1e-11, rtol=0)


@pytest.mark.parametrize(
    ("g", "zeros"),
    [
        (lambda t, y: (y[0] - 4) * (y[0] - 5) * (y[0] - 6), [4, 5, 6]),
        (lambda t, y: (y[0] - 5) ** 2 - 1e-10, [5 - 1e-5, 5 + 1e-5]),
        (lambda t, y: np.cos(50 * t), (np.arange(159) + 0.5) * np.pi / 50),
        (
            lambda t, y: np.cos(8 * t) + 0.99,
            np.sort([(np.pi * k + s * np.arccos(0.99)) / 8 for k in range(1, 26, 2) for s in (-1, 1)]),
        ),
        (lambda t, y: 1 if 3 < t < 7.5 else -1, [3, 7.5]),
        (lambda t, y: abs(t - 5) - 0.01, [4.99, 5.01]),
        (lambda t, y: t - 10, [10]),
        (lambda t, y: t, [0]),
        (lambda t, y: 2, []),
        (lambda t, y: 0, []),
    ],
)
def test_every_zero_within_one_long_step(g, zeros):
    found = ode.solve(steady, (0, 10), [0], events=g, first_step=10)
    assert len(found.t) == 2
    assert_allclose(found.t_events[0], zeros, atol=1e-9, rtol=0)


def test_a_zero_on_a_step_is_counted_once():
    assert ode.solve(steady, (0, 2), [0], "euler", dt=0.5, events=lambda t, y: t - 1).t_events[0].tolist() == [1]


@pytest.mark.parametrize("scale", [1e-18, 1, 1e18])
@pytest.mark.parametrize("sign", [1, -1])
def test_direction_and_a_terminal_count_on_any_time_scale(scale, sign):
    falling = event(lambda t, y: y[0], direction=-1, terminal=2)
    at = sign * scale * np.arange(20)
    found = ode.solve(
        lambda t, y: [y[1] / scale, -y[0] / scale], (0, sign * np.inf), [1, 0], events=falling, rtol=1e-9, t_eval=at
    )
    assert_allclose(found.t_events[0], sign * scale * np.pi * np.array([0.5, 2.5]), rtol=1e-8)
    assert_allclose(found.y[0], np.cos(np.arange(8)), atol=1e-8, rtol=0)


def test_a_function_that_is_only_rounding_noise_does_not_hang():
    found = ode.solve(steady, (0, 10), [0], events=lambda t, y: 1 + (np.sin(t) ** 2 + np.cos(t) ** 2 - 1))
    assert found.t_events[0].size == 0


def test_an_event_that_is_not_finite_stops_the_run():
    with pytest.raises(SolverError, match="event 0 is not a number"):
        ode.solve(steady, (0, 10), [0], events=lambda t, y: np.nan if t > 5 else 1)


@pytest.mark.parametrize("offset", [1e-4, 1e-6, 1e-13])
def test_a_conserved_quantity_can_be_watched(offset):
    found = ode.solve(lambda t, y: [-y[0], y[0]], (0, 10), [1, 0], events=lambda t, y: y[0] + y[1] - 1 - offset)
    assert found.t_events[0].size == 0


def test_a_function_that_sinks_into_rounding_does_not_stop_the_run():
    assert ode.solve(lambda t, y: 1 - y, (0, 100), [0], "Radau", events=lambda t, y: 1 - y[0]).status == 0


def test_what_an_event_does_after_the_end_or_at_infinity_is_harmless():
    with np.errstate(all="ignore"):
        events = [
            event(lambda t, y: y[0] - 0.9, terminal=True),
            lambda t, y: np.sqrt(1 - y[0]) - 0.5,
            lambda t, y: np.log(2 * y[0]),
        ]
        assert_allclose(
            np.concatenate(ode.solve(steady, (0, 5), [0], events=events, first_step=5).t_events), [0.9, 0.75, 0.5]
        )
