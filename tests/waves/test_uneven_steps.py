"""Stepping and recording when the step changes."""

import time
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import CHANNEL, OPEN, RING, WATER, stopped_by_ctrl_c

from quincunx import SolverError, waves

TANK = waves.Dynamic(lambda t, u, v, y: u - y, lambda t, u, v, y: v, 1)
FILLING = {"initial": (1, 0), "left": waves.Fixed(u=lambda t: 1 + 0.01 * t**2), "right": TANK, "reaches": 12}


def assert_same_row(run, solution, row):
    assert (run.t, run.y["right"]) == (solution.t[row], solution.y["right"][row])
    assert_array_equal([run.u, run.v], [solution.u[row], solution.v[row]])


@pytest.mark.parametrize("medium", [WATER, CHANNEL], ids=["system", "channel"])
def test_stepping_in_pieces_gives_the_bits_of_one_run(medium, backend):
    whole = waves.solve(medium, 8, backend=backend, **FILLING)
    assert np.ptp(np.diff(whole.t)) > 0.1 * whole.t[1]
    run = waves.Simulation(medium, backend=backend, **FILLING)
    row = 0
    for count in (0, 1, 2, 37, 1, len(whole.t) - 42):
        run.step(count)
        assert_same_row(run, whole, row := row + count)


@pytest.mark.parametrize("kind", ["line", "general"])
def test_an_exception_in_a_function_leaves_a_simulation_usable(kind, backend):
    calls = []

    def sometimes(function):
        def flaky(*arguments):
            calls.append(None)
            if len(calls) in (40, 171, 172, 333):
                raise KeyboardInterrupt
            return function(*arguments)

        return flaky

    def problem(wrap):
        medium = waves.Line(1, 1, 1) if kind == "line" else waves.QuasilinearSystem(1, wrap(WATER.a))
        return FILLING | {
            "medium": medium,
            "right": waves.Dynamic(TANK.equation, wrap(TANK.rate), 1),
            "backend": backend,
        }

    whole = waves.solve(t_end=9, **problem(lambda f: f))
    run = waves.Simulation(**problem(sometimes))
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            run.step(100)
    while run.t < 9:
        run.step()
    assert_same_row(run, whole, -1)


def test_a_simulation_that_has_stopped_keeps_its_last_row():
    run = waves.Simulation(CHANNEL, initial=(lambda x: 1 + (x < 0.5), 0), reaches=100, **OPEN)
    rows = []
    for _ in range(2):
        with pytest.raises(SolverError, match="shock"):
            run.step(100)
        rows.append([run.t, *run.u])
    assert rows[0] == rows[1]


def test_samples_are_those_of_the_whole_result_however_long_the_run():
    problem = {"initial": (lambda x: 1 + 1e-4 * np.sin(2 * np.pi * x), 0), "reaches": 200, **RING}
    whole = waves.solve(CHANNEL, 20, **problem)
    some = waves.solve(CHANNEL, 20, t_eval=whole.t[[0, 5, 5, 700, -1]], x_eval=whole.x[[9, 3]], **problem)
    assert_array_equal(some.u, whole.u[np.ix_([0, 5, 5, 700, -1], [9, 3])])
    t = np.linspace(0, 20, 3001)
    between = waves.solve(CHANNEL, 20, t_eval=t, x_eval=[0.123], progress=True, **problem)
    assert_allclose(between.u[:, 0], 1 + 1e-4 * np.sin(2 * np.pi * 0.123) * np.cos(2 * np.pi * t), atol=1e-6, rtol=0)


def test_working_memory_does_not_grow_with_the_steps():
    peaks = []
    for t_end in (20, 200):
        tracemalloc.start()
        waves.solve(CHANNEL, t_end, initial=(1, 0), reaches=200, t_eval=[t_end], **OPEN)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 3e6


def test_ctrl_c_stops_a_built_in_medium():
    run = waves.Simulation(CHANNEL, initial=(1, 0), reaches=20_000, **OPEN)
    started = time.process_time()
    with stopped_by_ctrl_c():
        run.step(10**7)
    assert time.process_time() - started < 0.5
    t = run.t
    run.step()
    assert run.t == pytest.approx(t + 2 * run.grid.dt)
