"""A few whole rows are taken as snapshots. They must be what the recorder keeps of a whole run."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from quincunx import Dirichlet, Neumann, SolverError, heat, transport

X = np.linspace(0, 1, 301)
DT = 0.002
carry = partial(transport.solve, 1, X, 30 * DT, initial=np.sin, dt=DT)
warm = partial(heat.solve, 1e-3, X, 30 * DT, initial=np.cos, left=Dirichlet(np.cos), right=Neumann(0), dt=DT)
RUNS = {
    "ring": partial(carry, periodic=True),
    "inflow": partial(carry, inflow=np.sin),
    "leapfrog": partial(carry, scheme="leapfrog"),
    "source": partial(carry, scheme="mc", source=np.hypot),
    "explicit": partial(warm, scheme="explicit"),
    "damped": partial(warm, damped_start=True),
}


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("steps", [[30], [0, 1, 2, 3, 21], [4, 4, 9]], ids=str)
def test_snapshots_are_rows_of_the_whole_run(backend, name, steps):
    times = DT * np.array(steps)
    kept = RUNS[name](t_eval=times, backend=backend)
    assert_array_equal(kept.t, times)
    assert_array_equal(kept.u, RUNS[name](backend=backend).u[steps])


def test_a_row_that_is_not_finite_leaves_the_snapshots_before_it(backend):
    unstable = {"initial": np.sign(X - 0.5), "dt": 1, "allow_unstable": True, "backend": backend}
    with pytest.raises(SolverError, match="not finite at t = 100:") as failure:
        transport.solve(1, X, 200, t_eval=[0, 1, 100, 200], **unstable)
    assert_array_equal(failure.value.partial.t, [0, 1])
    assert_array_equal(failure.value.partial.u, transport.solve(1, X, 1, **unstable).u)
