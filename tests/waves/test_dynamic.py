import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import G, orders

from quincunx import InputError, SolverError, waves

ACOUSTICS = [[1, 0, 0, 1], [0, 1, 1, 0]]
LINE = waves.Line(1, 1, 1)
each_kernel = pytest.mark.parametrize(
    "medium",
    [LINE, waves.System(1, ACOUSTICS, lambda x, t, u, v: (0 * v, 0)), waves.QuasilinearSystem(1, ACOUSTICS)],
    ids=["line", "source", "general"],
)


def capacitor(capacitance):
    return waves.Dynamic(lambda t, u, v, y: u - y, lambda t, u, v, y: v / capacitance, 0)


@each_kernel
def test_a_capacitor_charges_to_second_order(medium):
    errors = []
    for reaches in (80, 160, 320):  # a wave of height 1 is already arriving
        found = waves.solve(medium, 0.8, initial=(1, 1), left=waves.Absorbing(), right=capacitor(0.3), reaches=reaches)
        errors.append(abs(found.y["right"] - 2 * (1 - np.exp(-found.t / 0.3))).max())
    assert (orders(errors) > 1.8).all()
    assert_allclose(found.y["right"][1:], found.u[1:, -1], rtol=1e-12)


@each_kernel
def test_a_mass_on_a_spring_is_damped_by_the_rod_it_drives(medium):
    def rate(t, u, v, y):
        return y[1], -u - 4 * y[0] - y[0] ** 3 + np.sin(t)

    mass = waves.Dynamic(lambda t, u, v, y: v - y[1], rate, [1, 0])
    t = np.linspace(0, 0.95, 8)
    expected = solve_ivp(lambda t, y: rate(t, y[1], y[1], y), (0, 1), [1, 0], t_eval=t, rtol=1e-11, atol=1e-12).y.T
    errors = [
        abs(waves.solve(medium, 1, left=mass, right=waves.Absorbing(), reaches=n, t_eval=t).y["left"] - expected).max()
        for n in (40, 80, 160)
    ]
    assert (orders(errors) > 1.8).all()


@each_kernel
@pytest.mark.parametrize("capacitance", [1e-5, 1e-14])
def test_a_fast_boundary_settles_at_once_and_does_not_ring(medium, capacitance):
    found = waves.solve(medium, 0.8, initial=(1, 1), left=waves.Absorbing(), right=capacitor(capacitance), reaches=20)
    assert_allclose(found.u[1:, -1], 2, atol=1e-9, rtol=0)


def test_a_surge_tank_swings_as_a_rigid_column(backend):
    length = 500
    area = np.pi
    tank = 40
    flow = 5
    period = 2 * np.pi * np.sqrt(length * tank / (G * area))
    swing = flow * np.sqrt(length / (G * area * tank))
    level = waves.Dynamic(lambda t, u, v, y: u - y, lambda t, u, v, y: v / tank, 100)
    found = waves.solve(
        waves.Line.pipe(length, 2, 1200),
        1.1 * period,
        initial=(100, flow),
        left=waves.Fixed(u=100),
        right=level,
        reaches=2,
        backend=backend,
    )
    rise = found.y["right"] - 100
    late = found.t > 0.8 * period
    assert np.interp(0, rise[late], found.t[late]) == pytest.approx(period, rel=2e-4)
    assert (rise.max(), rise.min()) == pytest.approx((swing, -swing), rel=5e-4)


def test_a_pond_at_the_end_of_a_channel_keeps_the_volume():
    pond = waves.Dynamic(lambda t, u, v, y: u - y, lambda t, u, v, y: v / 30, 1)
    inflow = waves.Fixed(v=[[0, 0], [20, 0.1], [40, 0]])
    found = waves.solve(waves.Channel(50), 60, initial=(1, 0), left=inflow, right=pond, reaches=100, t_eval=[60])
    rise = found.u[0] - 1
    assert (rise[1:] + rise[:-1]).sum() / 2 + 30 * (found.y["right"][0] - 1) == pytest.approx(2, rel=1e-3)


def test_a_tiny_charge_behind_a_diode():
    """The diode's law overflows on a wild trial, and the charge starts with no scale."""

    def current(u, charge):
        return 1e-14 * math.expm1((u - charge / 1e-11) / 0.025)

    diode = waves.Dynamic(lambda t, u, v, q: v - current(u, q), lambda t, u, v, q: v, 0)
    cable = waves.Line.cable(1, 250e-9, 100e-12)
    source = waves.Linear(1, 50, 5)
    found = waves.solve(cable, 2e-8, left=source, right=diode, reaches=100, x_eval=[1])
    assert_allclose(found.v[:, 0], list(map(current, found.u[:, 0], found.y["right"])), atol=1e-9, rtol=0)

    def charging(t, voltage):
        """The matched cable acts as 5 V behind 50 ohms, from when its wave arrives."""
        spare = 5 - voltage[0]
        drop = brentq(lambda drop: spare - drop - 50 * current(drop, 0), -9, 1)
        return [current(drop, 0) / 1e-11]

    expected = solve_ivp(charging, (5e-9, 2e-8), [0], first_step=1e-13, rtol=1e-9, atol=1e-9).y[0, -1]
    assert found.y["right"][-1] / 1e-11 == pytest.approx(expected, rel=1e-4)


def test_a_square_root_law_passes_through_its_singular_point():
    def law(t, u, v, y):
        return v - math.copysign(abs(u - y) ** 0.5, u - y)

    def level(law):
        tank = waves.Dynamic(law, lambda t, u, v, y: v, 0)
        return waves.solve(LINE, 9, left=waves.Fixed(u=np.sin), right=tank, reaches=20).y["right"]

    assert_allclose(level(law), level(lambda t, u, v, y: v * abs(v) - (u - y)), atol=1e-8, rtol=0)


@each_kernel
def test_both_ends_report_their_y_in_every_way(medium):
    clock = waves.Dynamic(lambda t, u, v, y: u - y[0], lambda t, u, v, y: (1, 2 * t), (0, 5))
    problem = {"left": clock, "right": capacitor(1), "reaches": 4}
    found = waves.solve(medium, 150, **problem)
    run = waves.Simulation(medium, **problem)
    assert_allclose(found.y["left"], np.column_stack((found.t, 5 + found.t**2)))
    assert run.y["right"] == 0
    run.step(7)
    assert run.y["right"] == found.y["right"][7]
    assert run.y["left"].tolist() == found.y["left"][7].tolist()
    dataset = found.to_xarray()
    assert (dataset.y_left.shape, dataset.y_right.dims) == ((len(found.t), 2), ("t",))


@each_kernel
def test_a_y_that_blows_up_stops_with_its_history(medium):
    runaway = waves.Dynamic(lambda t, u, v, y: u - y, lambda t, u, v, y: y * y, 1)
    with pytest.raises(SolverError, match=r"right end.*t = 0\.9.*y blows up") as caught:
        waves.solve(medium, 2, left=waves.Absorbing(), right=runaway, reaches=100, t_eval=[0, 0.25, 0.5, 1.5])
    assert_allclose(caught.value.partial.y["right"], [1, 4 / 3, 2], rtol=1e-3)


def test_a_rate_of_the_wrong_size_is_named():
    with pytest.raises(InputError, match="rate at the right end must return 2 number"):
        waves.solve(LINE, 1, left=waves.Absorbing(), right=waves.Dynamic(lambda *_: 0, lambda *_: 0, [0, 0]), reaches=4)
