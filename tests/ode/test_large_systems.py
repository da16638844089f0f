"""Long rows, which an integrator makes as it needs them and takes over from the function where that is safe."""

import copy
import tracemalloc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_agree

from quincunx import SolverError, ode

N = 4102  # long enough for results to be taken over, and no whole number of vectors or tiles
RATES = np.linspace(0.5, 1.5, N)
Y0 = np.linspace(1, 2, N)
TIMES = [0, 0.01, 0.07, 0.33, 0.34, 0.5]
each_method = pytest.mark.parametrize(
    ("method", "options"),
    [
        ("RK45", {}),
        ("DOP853", {}),
        *((name, {"dt": 0.05}) for name in ("rk4", "rk23", "ab1", "ab3", "ab5", "leapfrog")),
        *((name, {"dt": 0.05, "lband": 0, "uband": 0}) for name in ("trapezoid", "am2", "bdf2")),
    ],
)


def decay(t, y):
    return -RATES * y


def solved(fun, method, options, y0=Y0, **more):
    return ode.solve(fun, (0, 0.5), y0, method, t_eval=TIMES, **options, **more)


@each_method
@pytest.mark.parametrize("y0", [Y0, Y0 * (1 + 2j)], ids=["real", "complex"])
def test_the_twins_agree_with_each_other_and_the_exact_decay(method, options, y0):
    fast = solved(decay, method, options, y0)
    assert_agree(fast.y, solved(decay, method, options, y0, backend="reference").y, 1e-11)
    assert_allclose(fast.y, y0[:, None] * np.exp(-np.outer(RATES, TIMES)), rtol=0.04 if method == "ab1" else 2e-3)


@each_method
def test_whatever_a_function_does_with_its_arrays_the_bits_are_the_same(method, options):
    out = np.empty(N)
    kept = []
    weak = [lambda: None]

    def reuses(t, y):
        return np.multiply(-RATES, y, out=out)

    def returns_a_view(t, y):
        return reuses(t, y)[:]

    def spoils(t, y):
        y *= -RATES
        return y

    def keeps_now_and_then(t, y):
        slope = decay(t, y)
        if len(kept) % 3 == 0:
            kept.append([(slope[:], slope.copy()), (y, y.copy())])
        else:
            kept.append([])
        return slope

    def reuses_while_it_lives(t, y):
        slope = np.multiply(-RATES, y, out=weak[0]())
        weak[0] = weakref.ref(slope)
        return slope

    def freezes(t, y):
        slope = decay(t, y)
        slope.flags.writeable = False
        return slope

    def flattens(t, y):
        return (-RATES.reshape(2, -1) * y.reshape(2, -1)).ravel()

    def overwrites_y0(t, y):
        return np.multiply(-RATES, y, out=y0)

    expected = solved(decay, method, options).y
    for fun in (reuses, returns_a_view, spoils, keeps_now_and_then, reuses_while_it_lives, freezes, flattens):
        assert_array_equal(solved(fun, method, options).y, expected, fun.__name__)
    assert all(np.array_equal(*pair) for pairs in kept for pair in pairs)
    for backend in ("fast", "reference"):
        y0 = Y0.copy()
        assert_agree(solved(overwrites_y0, method, options, y0, backend=backend).y, expected, 1e-11)


@each_method
def test_exceptions_and_copies_leave_the_same_bits(method, options):
    calls = 0

    def fails_at_times(t, y):
        nonlocal calls
        calls += 1
        if calls % 29 == 0 or calls == 4:
            raise KeyboardInterrupt
        return decay(t, y)

    whole = ode.Simulation(decay, 0, Y0, method, **options)
    whole.step(9)
    run = ode.Simulation(fails_at_times, 0, Y0, method, **options)
    for _ in range(40):
        if run.t < whole.t:
            try:
                run.step()
            except KeyboardInterrupt:
                calls = 30
                run = copy.deepcopy(run) if run.t > 0.1 else run
    assert run.t == whole.t
    assert_array_equal(run.y, whole.y)


@each_method
def test_samples_are_those_of_the_dense_output(method, options):
    dense = ode.solve(decay, (0, 0.5), Y0, method, dense_output=True, **options).sol(TIMES)
    assert_allclose(solved(decay, method, options).y, dense, rtol=1e-14)


@pytest.mark.parametrize("method", ["rk4", "rk23", "ab3"])
@pytest.mark.parametrize("place", [0, 7, 13, N - 1])
def test_one_value_that_is_not_finite_stops_the_run(method, place):
    def fun(t, y):
        slope = decay(t, y)
        slope[place] = np.inf if t > 0.2 else 0
        return slope

    with pytest.raises(SolverError, match=r"not finite after t = 0\.2"):
        ode.solve(fun, (0, 1), Y0, method, dt=0.05)


@pytest.mark.parametrize(("method", "rows"), [("euler", 5), ("rk4", 8), ("ab3", 10)])
def test_a_run_holds_only_the_rows_that_its_method_needs(method, rows):
    """The result, the argument, two states and the stages. AB3's second step has one more state and slope."""
    y0 = np.ones(50_000)
    ode.solve(lambda t, y: -y, (0, 1), [1], method, dt=0.1)
    tracemalloc.start()
    ode.solve(lambda t, y: -y, (0, 1), y0, method, dt=0.1, t_eval=[1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (rows + 0.5) * y0.nbytes
