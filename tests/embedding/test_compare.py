"""The call that runs a solve on both back ends."""

import numpy as np
import pytest
from support import random_network

from quincunx import (
    Dirichlet,
    InputError,
    SolverError,
    bvp,
    compare_backends,
    differences,
    heat,
    ode,
    poisson,
    surge,
    transport,
    tridiagonal,
    waves,
)

X = np.linspace(0, 1, 21)
ENDS = {"left": Dirichlet(1), "right": Dirichlet(0)}
LINE = {"left": waves.Fixed(u=np.sin), "right": waves.Absorbing(), "reaches": 20}


@pytest.mark.parametrize(
    ("solve", "arguments", "options", "compared"),
    [
        (waves.solve, (waves.Line(1, 1, 1, drag=1), 2), LINE, {"t", "x", "u", "v"}),
        (surge.solve, (random_network(np.random.default_rng(0), 4),), {}, {"head['N3']", "envelope['P0'].lowest"}),
        (transport.solve, (1, X, 1), {"initial": np.sin}, {"u"}),
        (transport.trace, (lambda x, y, u: u, 1, 0), {"start": (X, 0, -X), "s_eval": [2]}, {"y", "u", "crossing"}),
        (heat.solve, (1, X, 1), {"initial": 0, "dt": 0.1, **ENDS}, {"u"}),
        (ode.solve, (lambda t, y: 1j * y, (0, 1), [1j], "bdf2"), {"dt": 0.1}, {"t", "y"}),
        (bvp.solve, (1, 1, np.exp, X), ENDS, {"y"}),
        (poisson.solve, (1, X, X), {}, {"u"}),
        (tridiagonal.solve, (X[1:], X + 3, X[1:], X), {}, {"result"}),
        (tridiagonal.solve_cyclic, (X, X + 3, X, X), {}, {"result"}),
        (differences.derivative, (np.exp(X), X), {}, {"result"}),
    ],
)
def test_every_solver_can_be_compared(solve, arguments, options, compared):
    found = compare_backends(solve, *arguments, **options)
    assert compared <= set(found.differences)
    assert found.largest == max(found.differences.values())
    assert found.relative < 1e-11


def test_adaptive_runs_are_compared_at_the_same_times():
    def lands(t, y):
        return y[0]

    lands.terminal = True
    found = compare_backends(ode.solve, lambda t, y: [y[1], -np.sin(y[0])], (0, 9), [3, 0], events=lands, rtol=1e-9)
    assert not np.array_equal(found.fast.t, found.reference.t)
    assert "t_events[0]" in found.differences
    assert found.largest < 1e-10


@pytest.mark.parametrize(
    ("fast", "expected"),
    [
        ([[1, 2], [-3.5, -8]], (0.5, 1 / 16, "[1, 0]")),
        ([[1, np.nan], [0, 0]], (np.inf, np.inf, "[0, 1]")),
        ([1], (np.inf, np.inf, "")),
    ],
)
def test_a_difference_is_measured_and_placed(fast, expected):
    def solve(backend):
        return {"same": X, "other": np.array(fast if backend == "fast" else [[1, 2], [-3, -8]])}

    found = compare_backends(solve)
    assert (found.largest, found.relative, found.where.removeprefix("result['other']")) == expected


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match="backend argument"):
        compare_backends(differences.stencil, [0, 1])
    with pytest.raises(InputError, match="sets that argument itself"):
        compare_backends(poisson.solve, 1, X, X, backend="fast")
    with pytest.raises(InputError, match="holds no arrays"):
        compare_backends(tridiagonal.factor, [1], [3, 3], [1])
    with pytest.raises(SolverError, match="backend='fast'"):
        compare_backends(ode.solve, lambda t, y: y * y, (0, 2), [1])
