"""Second order, measured against exact solutions."""

import numpy as np
import pytest
from support import orders

from quincunx import waves


def errors(medium, u, v, grids=(50, 100, 200), t_end=2.0, **options):
    """The largest errors in runs from an exact solution, with u fixed on the left and v on the right."""
    ends = {"left": waves.Fixed(u=lambda t: u(0, t)), "right": waves.Fixed(v=lambda t: v(medium.length, t))}
    initial = (lambda x: u(x, 0), lambda x: v(x, 0))
    found = []
    for reaches in grids:
        run = waves.solve(medium, t_end, initial=initial, reaches=reaches, **(ends | options))
        found.append(max(abs(run.u - u(run.x, run.t[:, None])).max(), abs(run.v - v(run.x, run.t[:, None])).max()))
    return found


def graded_u(x, t):
    return (1 + x) * np.sin(12 * (t - x / (1 + x)))


def graded_v(x, t):
    phase = 12 * (t - x / (1 + x))
    return np.cos(phase) / 12 + np.sin(phase) / (1 + x)


GRADED = waves.Line(1, 1, lambda x: (1 + x) ** -4)


def test_graded_line(backend):
    found = errors(GRADED, graded_u, graded_v, t_eval=[2], backend=backend)
    assert orders(found).min() > 1.95
    assert found[-1] < 1e-4


def test_graded_system():
    system = waves.System(1, lambda x: [[1, 0, 0, 1], [0, (1 + x) ** -4, 1, 0]])
    assert orders(errors(system, graded_u, graded_v)).min() > 1.95


def test_samples_off_the_grid():
    samples = {"t_eval": np.linspace(0.013, 1.987, 37), "x_eval": np.linspace(0.017, 0.991, 23)}
    assert orders(errors(GRADED, graded_u, graded_v, grids=(100, 200, 400), **samples)).min() > 1.9


def test_lossy_line(backend):
    series = 3 + 5j * 2  # R + i w L
    shunt = 0.7 + 5j * 0.5  # G + i w C

    def phasor(x, t):
        return np.exp(5j * t - np.sqrt(series * shunt) * x)

    def v(x, t):
        return (phasor(x, t) / np.sqrt(series / shunt)).real

    line = waves.Line(1, 2, 0.5, resistance=3, leakage=0.7)
    assert orders(errors(line, lambda x, t: phasor(x, t).real, v, backend=backend)).min() > 1.95


def test_drag_on_a_column_that_slows_as_one(backend):
    line = waves.Line(1, 1, 1, drag=3)
    found = errors(line, lambda x, t: 0 * x * t, lambda x, t: 1 / (1 + 3 * t) + 0 * x, backend=backend)
    assert orders(found).min() > 1.95


@pytest.mark.parametrize("stiffness", [1, 1e4])
@pytest.mark.parametrize("right", ["fixed", "equation", "orifice"])
def test_nonlinear_source(backend, stiffness, right):
    def u(x, t):
        return 2 + np.sin(2 * x - t)

    def v(x, t):
        return 2 + np.cos(x + 3 * t)

    def b(x, t, U, V):
        first = 2 * np.cos(2 * x - t) - 3 * (1 + x) * np.sin(x + 3 * t)
        second = -np.sin(x + 3 * t) - np.cos(2 * x - t)
        return stiffness * (V**3 - v(x, t) ** 3) - first, U * V - u(x, t) * v(x, t) - second

    end = {
        "fixed": waves.Fixed(v=lambda t: v(1, t)),
        "equation": waves.Equation(lambda t, U, V: V - U**3 - v(1, t) + u(1, t) ** 3),
        "orifice": waves.Orifice(lambda t: v(1, t) / np.sqrt(u(1, t))),
    }[right]
    system = waves.System(1, lambda x: [[1, 0, 0, 1 + x], [0, 1, 1, 0]], b)
    assert orders(errors(system, u, v, grids=(20, 40, 80), t_end=1, right=end, backend=backend)).min() > 1.9


@pytest.mark.parametrize("place", [0.31415, 0.61803])
def test_a_jump_between_the_nodes(backend, place):
    def pulse(s):
        return np.exp(-100 * (s - 0.6) ** 2)

    def parts(x, t):  # the impedance goes from 1 to 3 and the speed from 1 to 1/2
        return x < place, pulse(t - x), pulse(t + x - 2 * place) / 2, 1.5 * pulse(t - place - 2 * (x - place))

    def u(x, t):
        before, incident, reflected, passed = parts(x, t)
        return np.where(before, incident + reflected, passed)

    def v(x, t):
        before, incident, reflected, passed = parts(x, t)
        return np.where(before, incident - reflected, passed / 3)

    line = waves.Line(1, lambda x: np.where(x < place, 1, 6), lambda x: np.where(x < place, 1, 2 / 3), breaks=[place])
    grids = np.array([100, 200, 400, 800, 1600])
    found = errors(
        line, u, v, grids, left=waves.Linear(1, 1, lambda t: 2 * pulse(t)), right=waves.Absorbing(), backend=backend
    )
    # The constant depends on where in its reach the jump falls. This is its largest: |f''| (2 dt)^2 / 8, reflected.
    assert (found <= 1.01 * 0.5 * 200 * (2 * (2 - place) / grids) ** 2 / 8).all()
