"""What a program written for `solve_ivp` relies on."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from quincunx import InputError, ode


def decay(t, y):
    return -y


def test_the_result_is_a_writable_dictionary():
    result = ode.solve(decay, (0, 60), [1.0], dense_output=True)
    assert set(result) == set(integrate.solve_ivp(decay, (0, 1), [1.0]))
    result.t /= 60
    result["y"] = 2 * result.y
    result.message = result.label = "mine"
    for each in (result, copy.copy(result), pickle.loads(pickle.dumps(result))):
        assert (each["t"][-1], each.y[0, 0], each.message, dict(**each)["label"]) == (1, 2, "mine", "mine")
    assert_allclose(result.sol(2), np.exp(-2), rtol=1e-5)
    del result.label
    assert not hasattr(result, "label")
    assert result.get("label") is None


@pytest.mark.parametrize("method", ["RK45", "DOP853", "Radau"])
def test_the_dense_output_passes_through_every_step(method, backend):
    result = ode.solve(decay, (3, 0), [1.0, 0.3], method, dense_output=True, backend=backend)
    assert_array_equal(result.sol(result.t), result.y)


def test_an_empty_span_keeps_its_state():
    assert ode.solve(decay, (2, 2), [5, 7], dense_output=True).sol([2, 9]).tolist() == [[5, 5], [7, 7]]


def test_an_empty_state_has_times_and_events():
    result = ode.solve(decay, (0, np.inf), [], "Radau", dense_output=True)
    assert (result.t.tolist(), result.y.shape, result.sol([1, 2, 3]).shape) == ([0, np.inf], (0, 2), (0, 3))

    def alarm(t, y):
        return t - 1.5

    alarm.terminal = True
    result = ode.solve(decay, (0, 3), np.empty(0), t_eval=[0, 1, 2], events=alarm)
    assert (result.t.tolist(), result.status) == ([0, 1], 1)
    assert_allclose(result.t_events, [[1.5]])
    with pytest.raises(InputError, match="unknown method"):
        ode.solve(decay, (0, 1), [], "rk99")


def test_an_event_that_never_happens_and_a_constant_jac_count_as_in_scipy(backend):
    options = {"method": "Radau", "jac": -np.eye(2), "events": lambda t, y: y[0] + 1}
    ours = ode.solve(decay, (0, 1), [1, 2], backend=backend, **options)
    theirs = integrate.solve_ivp(decay, (0, 1), [1, 2], **options)
    assert (ours.njev, ours.y_events[0].shape) == (theirs.njev, theirs.y_events[0].shape)


@pytest.mark.parametrize("form", [bool, np.bool_, np.atleast_1d])
@pytest.mark.parametrize(("direction", "sixths"), [(0, [1, 5, 13]), (1, [1, 13]), (-1, [5])])
def test_a_truth_value_is_an_event_where_it_changes(form, direction, sixths):
    def above(t, y):
        return form(y[0] > 0.5)

    above.direction = direction
    result = ode.solve(lambda t, y: np.cos(t), (0, 7), [0], events=above, rtol=1e-10, atol=1e-12)
    assert_allclose(result.t_events[0], np.pi / 6 * np.array(sixths), rtol=1e-7)


@pytest.mark.parametrize("event", [lambda t, y: int(y[0] > 0.3), lambda t, y: max(y[0] - 0.3, 0)])
def test_an_event_that_starts_as_zero_is_found_where_it_leaves_zero(event):
    assert_allclose(ode.solve(lambda t, y: 1.0, (0, 1), [0], events=event).t_events, [[0.3]], atol=1e-6)
