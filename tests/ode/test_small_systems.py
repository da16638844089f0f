"""A small system has loops of its own for each size, and others again if its function is compiled."""

import ctypes

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_agree

from quincunx import SolverError, ode

DOUBLES = ctypes.POINTER(ctypes.c_double)
COMPILED = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, DOUBLES, DOUBLES, ctypes.c_void_p)


def ring(t, y):
    return np.roll(y, 1) * np.cos(t) - y**3


def compiled(n, status=lambda: 0):
    @COMPILED
    def fun(t, y, out, data):
        np.ctypeslib.as_array(out, (n,))[:] = ring(t, np.array(y[:n]))
        return status()

    return fun


@pytest.mark.parametrize("n", range(1, 13))
def test_each_size_agrees_with_the_twin_and_compiled_with_python(n):
    rng = np.random.default_rng(n)
    method = ("RK23", "RK45", "DOP853")[n % 3]
    problem = ((0, 1), rng.uniform(-1, 1, n), method)
    options = {"rtol": rng.uniform(1e-6, 1e-5, n), "atol": rng.uniform(1e-7, 1e-6, n), "t_eval": [0.3, 1]}
    fast = ode.solve(compiled(n), *problem, **options)
    twin = ode.solve(ring, *problem, **options, backend="reference")
    assert_array_equal(fast.y, ode.solve(ring, *problem, **options).y)
    assert_agree(fast.y, twin.y, 1e-10)
    assert fast.nfev == twin.nfev


@pytest.mark.parametrize("method", ["RK23", "RK45", "DOP853"])
def test_the_second_step_follows_the_twins_over_many_sizes_of_error(method):
    for first_step in np.geomspace(0.02, 0.5, 12):
        fast, twin = (
            ode.solve(ring, (0, 2), [1, 2], method, first_step=first_step, rtol=1e-5, backend=backend).t[:3]
            for backend in ("fast", "reference")
        )
        assert fast == pytest.approx(twin, rel=1e-6)


@pytest.mark.parametrize("failing", range(2, 16))
def test_a_status_from_any_stage_leaves_the_same_bits(failing):
    statuses = iter([0] * failing + [3])
    whole = ode.Simulation(compiled(3), 0, [1, 2, 3])
    run = ode.Simulation(compiled(3, lambda: next(statuses, 0)), 0, [1, 2, 3])
    whole.step(4)
    with pytest.raises(SolverError, match="returned 3"):
        run.step(4)
    while run.t < whole.t:
        run.step()
    assert_array_equal(run.y, whole.y)
