import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import GRADUAL_CLOSURE, G

from quincunx import waves


def test_joukowsky_rise_and_period(backend):
    area = np.pi / 16
    speed = 1.5
    found = waves.solve(
        waves.Line.pipe(1200, 0.5, 1000),
        9.6,
        initial=(200, speed * area),
        left=waves.Fixed(u=200),
        right=waves.Fixed(v=0),
        reaches=24,
        t_eval=[0.1, 2.4, 2.5, 4.8, 4.9, 9.6],
        x_eval=1200,
        backend=backend,
    )
    assert_allclose(found.u[:, 0], 200 + 1000 * speed / G * np.array([1, 1, -1, -1, 1, -1]), rtol=1e-13)


@pytest.mark.parametrize(("reaches", "tolerance"), [(12, 0.003), (1000, 0.0006)])
def test_gradual_closure(backend, reaches, tolerance):
    g = 9.806
    area = np.pi / 16
    flow = 0.477432
    drag = 0.018 / (2 * g * 0.5 * area**2)
    found = waves.solve(
        waves.Line(600, 1 / (g * area), g * area / 1200**2, drag=drag),
        4,
        initial=(lambda x: 150 - drag * flow**2 * x, flow),
        left=waves.Fixed(u=150),
        right=waves.Orifice(lambda t: 0.009 * (2 * g) ** 0.5 * max(0, 1 - t / 2.1) ** 1.5),
        reaches=reaches,
        t_eval=np.arange(1, 9) / 2,
        x_eval=[600],
        backend=backend,
    )
    assert_allclose(found.u[:, 0], GRADUAL_CLOSURE, atol=tolerance, rtol=0)


def test_lossy_cable_against_ngspice(backend):
    found = waves.solve(
        waves.Line.cable(1, 250e-9, 100e-12, resistance=20),
        20e-9,
        left=waves.Linear(1, 50, [[0, 0], [0.1e-9, 1]]),
        right=waves.Linear(1, -100, 0),
        reaches=200,
        t_eval=[6e-9, 8e-9, 12e-9, 20e-9],
        x_eval=[1],
        backend=backend,
    )
    assert_allclose(found.u[:, 0], [0.5511705, 0.5613169, 0.5776254, 0.5879726], atol=3e-5, rtol=0)


@pytest.mark.parametrize("place", [0.5, 0.505, 0.4137, 0.4261])
@pytest.mark.parametrize(("inertia", "capacity"), [(3, 1 / 3), (1, 4), (4000, 1 / 4000)])
def test_reflection_at_a_change_of_impedance(backend, place, inertia, capacity):
    line = waves.Line(1, lambda x: inertia if x > place else 1, lambda x: capacity if x > place else 1, breaks=[place])
    found = waves.solve(line, 0.8, left=waves.Linear(1, 1, 2), right=waves.Absorbing(), reaches=200, backend=backend)
    impedance = (inertia / capacity) ** 0.5
    level = 2 * impedance / (impedance + 1)
    assert_allclose(found.u[-1, abs(found.x - place) < 0.1], level, rtol=1e-12)
    assert_allclose(found.v[-1, abs(found.x - place) < 0.1], level / impedance, rtol=1e-11)
    assert found.u.min() >= -1e-12
    assert found.u.max() <= max(1, level) + 1e-12


@pytest.mark.parametrize("medium", [waves.Line(1, 0.7, 1 / 0.7), waves.System(1, [[1, 0, 0, 0.7], [0, 1 / 0.7, 1, 0]])])
@pytest.mark.parametrize("ends", [(waves.Fixed(u=0), waves.Fixed(v=0)), (waves.Periodic(),) * 2])
def test_a_lossless_line_is_exact_after_a_million_steps(medium, ends):
    initial = np.random.default_rng(1).normal(size=(2, 51))
    initial[:, [0, -1]] = 0
    run = waves.Simulation(medium, initial=initial, left=ends[0], right=ends[1], reaches=100)
    run.step(1_000_000)  # a whole number of periods
    assert_allclose([run.u, run.v], initial, atol=1e-13, rtol=0)


@pytest.mark.parametrize("loss", [{"drag": 3e4}, {"resistance": 3e4}, {"drag": lambda x: 6e4 * x}])
@pytest.mark.parametrize("reaches", [2, 50])
def test_a_steady_state_with_heavy_friction_stays_put(backend, loss, reaches):
    def head(x):
        return 3e4 * (1 - x ** (2 if callable(loss.get("drag")) else 1))

    found = waves.solve(
        waves.Line(1, 1, 1, **loss),
        20,
        initial=(head, 1),
        left=waves.Fixed(u=3e4),
        right=waves.Orifice(1, outside=-1),
        reaches=reaches,
        backend=backend,
    )
    assert abs(found.u - head(found.x)).max() < 1e-12 * 3e4
    assert abs(found.v - 1).max() < 1e-10


def test_a_steady_state_stays_put_across_breaks(backend):
    def layered(first, second):
        return lambda x: np.where(x < 0.333, first, second)

    def head(x):
        return 10 - 9 * np.minimum(x, 0.333) - 2 * np.maximum(x - 0.333, 0)

    line = waves.Line(1, layered(1, 5), layered(2, 1), drag=layered(9, 2), breaks=[0.333])
    ends = {"left": waves.Absorbing(), "right": waves.Absorbing()}
    found = waves.solve(line, 10, initial=(head, 1), reaches=20, backend=backend, **ends)
    assert abs(found.u - head(found.x)).max() < 1e-12


def test_a_distortionless_line_only_fades(backend):
    line = waves.Line.cable(1, 1, 1, resistance=0.5, conductance=0.5)
    ring = {"left": waves.Periodic(), "right": waves.Periodic()}
    found = waves.solve(line, 1, initial=(lambda x: np.sin(2 * np.pi * x),) * 2, reaches=400, backend=backend, **ring)
    assert_allclose(found.u[-1], np.exp(-0.5) * found.u[0], atol=1e-7, rtol=0)


@pytest.mark.parametrize(
    ("line", "speed", "impedance"),
    [
        (waves.Line.pipe(10, 0.2, 1100), 1100, 1100 / (G * np.pi * 0.01)),
        (waves.Line.cable(10, 250e-9, 100e-12), 2e8, 50),
        (waves.Line.duct(10, 1.2, 340, area=0.02), 340, 1.2 * 340 / 0.02),
        (waves.Line.duct(10, lambda x: 1.2, [340, 340]), 340, 1.2 * 340),
        (waves.Line.rod(10, 8000, 2e11, area=1e-4), 5000, 8000 * 5000 * 1e-4),
    ],
)
def test_physical_constructors_give_the_textbook_speed_and_impedance(line, speed, impedance):
    found = waves.solve(line, 20 / speed, left=waves.Fixed(v=1), right=waves.Absorbing(), reaches=10)
    assert found.grid.transit_time == pytest.approx(10 / speed, rel=1e-13, abs=0)
    assert_allclose(found.u[-1], impedance, rtol=1e-12)
