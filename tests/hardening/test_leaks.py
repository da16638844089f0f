"""Thousands of short runs, which between them use every kernel and fail in several ways, leave no memory behind."""

import contextlib
import gc
import math
import sys
import tracemalloc
from functools import partial

import numpy as np
import pytest
from calls import CALLS
from simulations import SIMULATIONS
from trials import TRIALS

from quincunx import QuincunxError, ode, tridiagonal


def refused(call, *arguments):
    with contextlib.suppress(QuincunxError, ZeroDivisionError):
        call(*arguments)
        raise AssertionError("this was meant to fail")


def hosted(name):
    run = SIMULATIONS[name]()
    run.view()
    run.step(2)


RUNS = {
    **{name: (CALLS[name], 600) for name in ("tridiagonal-batch", "cyclic", "derivative")},
    **{name: (CALLS[name], 60) for name in ("transport-upwind", "transport-lax-wendroff", "transport-van-leer")},
    **{name: (CALLS[name], 40) for name in ("heat-crank-nicolson", "ode-rk45", "ode-radau", "ode-bdf2", "waves-line")},
    **{
        name: (CALLS[name], 16)
        for name in ("waves-system", "waves-rod", "waves-channel", "surge-pump", "surge-devices")
    },
    **{f"hosted-{name}": (partial(hosted, name), 60) for name in ("leapfrog-12", "RK45")},
    **{name: (CALLS[name], 16) for name in ("conservation-water", "conservation-gas")},
    "singular": (partial(refused, tridiagonal.solve, [1], [1, 1], [1], [1, 2]), 600),
    "raising": (partial(refused, ode.solve, lambda t, y: [1 / (t == 0)], (0, 1), [1]), 300),
    "not finite": (partial(refused, ode.solve, lambda t, y: np.nan * y, (0, 1), [1]), 200),
}


def held_after(call, count):
    for _ in range(count):
        call()
    gc.collect()
    # The cache of attribute look-ups holds on to some thousands of names.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    return tracemalloc.get_traced_memory()[0]


@pytest.mark.parametrize("name", RUNS)
def test_short_runs_leave_no_memory_behind(name):
    """The kernels get all their memory from Python and NumPy, so it is traced. The least object has 16 bytes."""
    call, count = RUNS[name]
    batch = max(math.ceil(count * TRIALS / 4), 4)
    call()
    gc.freeze()  # or each collection would walk through all that other tests have made
    tracemalloc.start()
    try:
        held = [held_after(call, batch) for _ in range(4)]
    finally:
        tracemalloc.stop()
        gc.unfreeze()
    assert min(np.diff(held)) < 16 * batch  # a cache fills up once, but a leak shows in every batch
