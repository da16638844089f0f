"""Right-hand sides that misbehave, and other traps."""

import ctypes
import math

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from support import stopped_by_ctrl_c
from trials import LONG_TRIALS

from quincunx import InputError, SolverError, StabilityError, ode

METHODS = [("RK45", None), ("DOP853", None), ("Radau", None), ("rk4", 0.01), ("ab4", 0.01), ("bdf4", 0.01)]
each_method = pytest.mark.parametrize(("method", "dt"), METHODS)


def decay(t, y):
    return -y


@each_method
def test_a_function_that_reuses_its_output_keeps_its_input_or_spoils_it(backend, method, dt):
    out = np.empty(2)
    kept = []

    def careless(t, y):
        out[:] = -y
        kept.append((y[:] if len(kept) % 2 else y, y.copy()))
        return out

    def spoiler(t, y):
        y *= -1
        return y

    expected = ode.solve(decay, (0, 1), [1, 2], method, dt=dt, backend=backend).y
    for fun in (careless, spoiler):
        assert_array_equal(ode.solve(fun, (0, 1), [1, 2], method, dt=dt, backend=backend).y, expected)
    assert all(np.array_equal(*pair) for pair in kept)


@pytest.mark.parametrize(
    "form",
    [
        float,
        np.float32,
        lambda v: [v],
        lambda v: (int(v),),
        lambda v: np.full((1, 1), v),
        lambda v: np.array([v], ">f8"),
    ],
)
def test_every_form_of_result(backend, form):
    assert ode.solve(lambda t, y: form(2.0), (0, 1), 1, backend=backend).y[0, -1] == pytest.approx(3)


@each_method
@pytest.mark.parametrize("span", [(0.1, 0.3), (0.3, 0.1), (0, 1e-14), (1e6, 1e6 + 1)])
def test_no_call_outside_the_span(backend, method, dt, span):
    times = []
    found = ode.solve(lambda t, y: times.append(t) or -y, span, [1], method, dt=dt, dense_output=True, backend=backend)
    assert min(span) <= min(times) <= max(times) <= max(span)
    assert found.t[-1] == span[1]
    assert found.y[0, -1] == pytest.approx(math.exp(span[0] - span[1]), rel=1e-5)


@each_method
def test_a_span_of_no_length(backend, method, dt):
    found = ode.solve(decay, (2, 2), [1], method, dt=dt, dense_output=True, backend=backend)
    assert (found.t.tolist(), found.y.tolist(), found.sol(2).tolist()) == ([2], [[1]], [1])
    assert ode.solve(decay, (2, 2), [1], method, dt=dt, t_eval=[2], backend=backend).y.tolist() == [[1]]


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853", "Radau"])
def test_no_absolute_tolerance_with_components_that_are_zero(backend, method):
    found = ode.solve(lambda t, y: [-y[0], y[0], 0], (0, 1), [1, 0, 0], method, atol=0, backend=backend)
    assert_allclose(found.y[:, -1], [1 / math.e, 1 - 1 / math.e, 0], rtol=1e-5)


@pytest.mark.parametrize(("method", "dt"), METHODS[:3] + METHODS[3::2])
@pytest.mark.parametrize("t_eval", [None, [0.5, 0.9, 1.5]])
def test_blow_up_stops_with_the_solution_so_far(backend, method, dt, t_eval):
    with pytest.raises(SolverError, match=r"t = (1|0\.9)") as caught, np.errstate(over="ignore", invalid="ignore"):
        ode.solve(lambda t, y: y**2, (0, 2), [1], method, dt=dt, t_eval=t_eval, backend=backend)
    partial = caught.value.partial
    early = partial.t <= 0.9
    assert early.sum() >= 2
    assert not partial.success
    assert_allclose(partial.y[0, early], 1 / (1 - partial.t[early]), rtol=2e-3)


@each_method
def test_a_function_that_turns_nan_stops(backend, method, dt):
    with pytest.raises(SolverError, match=r"t = 0\.(5|49)"):
        ode.solve(lambda t, y: -y if t <= 0.5 else [math.nan], (0, 1), [1], method, dt=dt, backend=backend)


@each_method
def test_an_exception_comes_through_and_the_run_can_go_on(backend, method, dt):
    calls = 0

    def fun(t, y):
        nonlocal calls
        calls += 1
        return -y if calls != 20 else {}["missing"]

    run = ode.Simulation(fun, 0, [1], method, dt=dt, backend=backend)
    with pytest.raises(KeyError) as caught:
        run.step(30)
    assert caught.traceback[-1].name == "fun"
    run.step(5)
    assert run.y == pytest.approx(math.exp(-run.t), abs=1e-6)


def test_max_steps_names_the_remedy():
    with pytest.raises(SolverError, match=r"max_steps = 500.*Radau") as caught:
        ode.solve(lambda t, y: -1e6 * y, (0, 1), [1], max_steps=500)
    assert len(caught.value.partial.t) == 501


def test_first_step_and_max_step(backend):
    steps = np.diff(ode.solve(decay, (0, 1), [1], first_step=1e-3, max_step=0.05, backend=backend).t)
    assert (steps[0], steps.max()) == pytest.approx((1e-3, 0.05))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fun": lambda t, y: y * math.nan}, "not finite at the start"),
        ({"fun": lambda t, y: [1.0]}, "must return 2 values"),
        ({"fun": lambda t, y: np.ones(3)}, "must return 2 values"),
        ({"fun": lambda t, y: 1j * y}, "make y0 complex"),
        ({"fun": lambda t, y: None}, "must be numeric"),
        ({"fun": 3}, "fun must be a function"),
        ({"y0": [[1, 2]]}, "row of one or more"),
        ({"y0": [1, math.inf]}, "y0 must be finite"),
        ({"t_span": (0, math.nan)}, "t_span must be two times"),
        ({"t_span": (0, 1, 2)}, "t_span must be two times"),
        ({"t_eval": [0.5, 0.2]}, "out of order"),
        ({"t_eval": [2]}, "t_eval must lie within"),
        ({"method": "rk5"}, "unknown method 'rk5'.*rk45"),
        ({"method": "ab2"}, "give dt"),
        ({"dt": -1}, "dt must be positive"),
        ({"dt": 1e-10}, "memory.*t_eval"),
        ({"atol": -1}, "atol must be non-negative"),
        ({"rtol": [1, 2, 3]}, "one for each of the 2"),
        ({"args": 3}, "args must be a tuple"),
        ({"method": "radau", "jac": np.eye(3)}, r"jac must have shape \(2, 2\)"),
        ({"method": "radau", "jac": lambda t, y: np.full((2, 2), math.nan)}, "jac is not finite"),
        ({"events": [3]}, "event 0 must be a function"),
        ({"events": lambda t, y: y}, "event 0 must return one number"),
    ],
)
def test_bad_input_is_named(backend, changes, message):
    with pytest.raises(InputError, match=message):
        ode.solve(**({"fun": decay, "t_span": (0, 1), "y0": [1, 2], "backend": backend} | changes))


@pytest.mark.parametrize(
    ("method", "fault"),
    [
        (ode.Multistep([-5, 4, 1], [2, 4, 0]), "not zero-stable"),
        (ode.Multistep([1, -2, 1], [-1, 1, 0]), "not zero-stable"),
        (ode.Multistep([-1, 1], [2, 0]), "not consistent"),
        (ode.ButcherTableau([[0]], [0.9]), "not consistent"),
    ],
)
def test_a_method_that_cannot_converge_runs_only_on_request(method, fault):
    with pytest.raises(StabilityError, match=fault):
        ode.solve(decay, (0, 1), [1], method, dt=0.1)
    assert len(ode.solve(decay, (0, 1), [1], method, dt=0.1, allow_unstable=True).t) == 11


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ode.ButcherTableau([[0, 0]], [1]), "square matrix"),
        (lambda: ode.ButcherTableau([[0]], [1], c=[0, 1]), "c must have 1 entries"),
        (lambda: ode.ButcherTableau([[math.nan]], [1]), "must be finite"),
        (lambda: ode.ButcherTableau([[0]], [1], embedded=[1]), "estimate no error"),
        (lambda: ode.Multistep([1, 0], [1, 0]), "last must not be zero"),
        (lambda: ode.Multistep([-1, 1], ["half", 0]), "not a number"),
    ],
)
def test_a_malformed_method_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_calls_written_for_scipy(pyplot):
    from scipy.integrate import RK23

    for options in (
        {"method": "LSODA"},
        {"method": "BDF"},
        {"method": RK23},
        {"vectorized": True, "fun": lambda t, y: -y[:, :]},
    ):
        found = ode.solve(**({"fun": decay, "t_span": [0, 1], "y0": [1], "args": None} | options))
        assert (found.success, found.status, found.t_events, found.sol) == (True, 0, None, None)
        assert found.y[0, -1] == pytest.approx(1 / math.e, rel=1e-5)
    assert_array_equal(found.plot().axes[0].lines[0].get_ydata(), found.y[0])


DOUBLES = ctypes.POINTER(ctypes.c_double)
COMPILED = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, DOUBLES, DOUBLES, ctypes.c_void_p)


@COMPILED
def compiled_decay(t, y, out, data):
    out[0] = -y[0] * (ctypes.cast(data, DOUBLES)[0] if data else 1)
    return 7 if t > 5 else 0


@each_method
def test_compiled_functions(backend, method, dt):
    rate = ctypes.c_double(2)
    with_data = scipy.LowLevelCallable(compiled_decay, ctypes.cast(ctypes.byref(rate), ctypes.c_void_p))
    for fun, expected in ((compiled_decay, math.exp(-1)), (with_data, math.exp(-2))):
        assert ode.solve(fun, (0, 1), [1], method, dt=dt, backend=backend).y[0, -1] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(SolverError, match="returned 7 at t = ") as caught:
        ode.solve(compiled_decay, (4.9, 6), [1], method, dt=dt, backend=backend)
    assert caught.value.partial.t[-1] <= 5 + 1.001 * (
        dt or 0
    )  # an explicit multistep method does not call f at the new point


def test_a_compiled_function_of_another_form_is_refused():
    wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(math.sin)
    for fun in (wrong, scipy.LowLevelCallable(wrong)):
        with pytest.raises(InputError, match="a compiled fun must be int fun"):
            ode.solve(fun, (0, 1), [1])


def test_ctrl_c_stops_a_long_run():
    with stopped_by_ctrl_c():
        ode.solve(np.subtract, (0, 1e5), [1], "rk4", dt=1e-5, t_eval=[1e5])


@pytest.mark.parametrize(
    ("method", "dt", "tolerance"), [("Radau", None, 1e-5), ("backward-euler", 0.01, 0.01), ("bdf2", 0.002, 1e-3)]
)
@pytest.mark.parametrize("stiffness", [1e10, 1e14] if LONG_TRIALS else [1e14])
def test_stiffness_that_fades_does_not_freeze_the_solution(backend, method, dt, tolerance, stiffness):
    def fun(t, y):
        return [1 - stiffness * math.exp(-40 * t) * (y[0] - 1), -y[1]]

    found = ode.solve(fun, (0, 2), [1, 1], method, dt=dt, backend=backend)
    assert found.y[0, -1] == pytest.approx(3 - (math.log(stiffness / 40) + np.euler_gamma) / 40, abs=tolerance)


@pytest.mark.parametrize("method", ["backward-euler", "bdf2"])
@pytest.mark.parametrize("big", [1e9, 1e20])
def test_a_huge_bystander_changes_nothing(backend, method, big):
    alone, beside = (
        ode.solve(lambda t, y: [0, -100 * y[1] ** 2], (0, 1), [other, 1], method, dt=0.01, backend=backend)
        for other in (0, big)
    )
    assert_allclose(beside.y[1], alone.y[1], rtol=1e-12)


@pytest.mark.parametrize("method", ["RK45", "Radau"])
def test_stepping_at_rest_for_ever_is_an_error(backend, method):
    with pytest.raises(SolverError, match="give max_step"):
        ode.Simulation(decay, 0, [0], method, backend=backend).step(400)


def test_a_compiled_function_that_writes_nothing_is_noticed(backend):
    @COMPILED
    def gives_up(t, y, out, data):
        if t < 0.5:
            out[0] = 1
        return 0

    with pytest.raises(SolverError, match=r"finite.*t = 0\.[45]|t = 0\.[45].*finite"):
        ode.solve(gives_up, (0, 1), [1], "rk4", dt=0.1, backend=backend)
