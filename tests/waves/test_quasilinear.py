"""The general kernel against exact solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from support import CHANNEL, OPEN, RING, WATER, G, assert_agree, orders, simple_wave

from quincunx import waves

ACOUSTICS = [[1, 0, 0, 1], [0, 1, 1, 0]]


def pulse(x):
    return np.exp(-60 * (x - 0.5) ** 2)


def made(x, t):
    """A manufactured (u, v), and its derivatives by x and t."""
    one = 3 * x - 2 * t
    two = 2 * x + t
    state = 1 + 0.3 * np.sin(one), 0.2 * np.cos(two)
    return state, (0.9 * np.cos(one), -0.6 * np.cos(one), -0.4 * np.sin(two), -0.2 * np.sin(two))


def made_system(stiffness):
    def a(x, t, u, v):
        return [[v + 0.2 * x, 1, u, 0.1], [1 + 0.3 * np.sin(t), 0, v, 1 + 0.2 * u]]

    def b(x, t, u, v):
        state, slopes = made(x, t)
        first, second = (-sum(c * d for c, d in zip(row, slopes, strict=True)) for row in a(x, t, *state))
        return first, second + stiffness * (v + v**3 - state[1] - state[1] ** 3)

    return waves.QuasilinearSystem(1, a, b)


def made_ends(kind):
    def u(x, t):
        return made(x, t)[0][0]

    def v(x, t):
        return made(x, t)[0][1]

    return {
        "fixed": (waves.Fixed(u=lambda t: u(0, t)), waves.Fixed(v=lambda t: v(1, t))),
        "orifice": (
            waves.Linear(1, 2, lambda t: u(0, t) + 2 * v(0, t)),
            waves.Orifice(lambda t: -v(1, t) / np.sqrt(3 - u(1, t)), outside=3),
        ),
        "equation": (
            waves.Equation(lambda t, p, q: p * q + p - u(0, t) * (1 + v(0, t))),
            waves.Fixed(u=lambda t: u(1, t)),
        ),
    }[kind]


@pytest.mark.parametrize(("kind", "stiffness"), [("fixed", 1), ("orifice", 1), ("equation", 1), ("fixed", 1e4)])
def test_second_order_on_a_manufactured_solution(kind, stiffness):
    left, right = made_ends(kind)
    errors = []
    for reaches in (40, 80, 160):
        start = made(np.linspace(0, 1, reaches + 1), 0)[0]
        found = waves.solve(made_system(stiffness), 1, initial=start, left=left, right=right, reaches=reaches)
        errors.append(abs(np.array([found.u, found.v]) - made(found.x, found.t[:, None])[0]).max())
    assert (orders(errors) > 1.8).all()
    assert errors[-1] < 1e-4


@pytest.mark.parametrize("medium", [WATER, CHANNEL], ids=["system", "channel"])
def test_second_order_on_a_simple_wave(medium):
    state, breaks = simple_wave(0.05)
    errors = []
    t = np.array([0.21, 0.5]) * breaks
    for reaches in (100, 200, 400):
        depth, velocity = state(np.linspace(0, 1, reaches + 1), 0)
        start = depth, velocity * (depth if medium is CHANNEL else 1)
        found = waves.solve(medium, t[-1], initial=start, reaches=reaches, t_eval=t, x_eval=np.arange(37) / 37, **RING)
        errors.append(abs(found.u - state(found.x, t[:, None])[0]).max())
    assert (orders(errors) > 1.8).all()
    assert errors[-1] < 2e-5


def test_a_simple_wave_in_a_gas_is_second_order_and_leaves_without_an_echo():
    gamma = 1.4
    pressure = 1e5
    density = 1.2
    area = 0.01
    sound = np.sqrt(gamma * pressure / density)

    def state(x, t):
        start = x
        for _ in range(80):
            velocity = 8 * np.exp(-100 * (start - 0.5) ** 2)
            start = x - t * (sound + (gamma + 1) / 2 * velocity)
        ratio = (1 + (gamma - 1) / 2 * velocity / sound) ** (2 / (gamma - 1))
        return pressure * ratio**gamma, density * ratio * velocity * area

    errors = []
    gas = waves.Gas(1, pressure, density, gamma, area)
    for reaches in (100, 200, 400):
        start = state(np.linspace(0, 1, reaches + 1), 0)
        t = np.array([0.4, 1.1]) / sound
        found = waves.solve(gas, t[1], initial=start, reaches=reaches, t_eval=t, **OPEN)
        errors.append(abs(found.u[0] - state(found.x, t[0])[0]).max())
    assert (orders(errors) > 1.8).all()
    assert abs(found.u[1] - pressure).max() < 1e-5 * np.ptp(start[0])


def test_a_nozzle_keeps_the_steady_flow_of_the_area_mach_relation():
    def area(x):
        return 1 - 0.3 * np.sin(np.pi * x) ** 2

    def pressure(x):  # from stagnation at 1, with a density of 1
        return brentq(lambda p: area(x) * p ** (1 / 1.4) * np.sqrt(7 * (1 - p ** (0.4 / 1.4))) - 0.4, 0.53, 1)

    ends = {"left": waves.Fixed(v=0.4), "right": waves.Fixed(u=pressure(1))}
    found = waves.solve(waves.Gas(1, 1, 1, area=area), 10, initial=(pressure, 0.4), reaches=200, t_eval=[10], **ends)
    assert_allclose(found.u[0], [pressure(x) for x in found.x], atol=1e-4)


def bump(x):
    return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)


def test_flow_over_a_bump_settles_to_the_depth_in_swashes():
    channel = waves.Channel(25, bed=bump, gravity=9.81)
    inflow = waves.Fixed(v=[[0, 0], [20, 4.42]])
    found = waves.solve(
        channel, 250, initial=(2, 0), left=inflow, right=waves.Fixed(u=2), reaches=500, t_eval=[250], x_eval=[9.5]
    )
    assert channel.depth(found.x, found.u) == pytest.approx(1.727941, abs=1e-4)


def test_a_jump_in_b_costs_no_order_whether_on_a_node_or_not():
    def depth(x):
        return brentq(lambda h: h + bump(x) - 2 + 4.42**2 / (2 * 9.81) * (1 / h**2 - 1 / 4), 1.4, 3)

    system = waves.QuasilinearSystem(
        25,
        lambda x, t, h, q: [[0, 1, 1, 0], [9.81 * h - (q / h) ** 2, 0, 2 * q / h, 1]],
        lambda x, t, h, q: (0, 9.81 * h * np.where(abs(x - 10) < 2, 1 - x / 10, 0)),
    )
    ends = {"left": waves.Fixed(v=4.42), "right": waves.Fixed(u=2), "t_eval": [15], "x_eval": [9.5]}
    for reaches in (500, 536):
        found = waves.solve(system, 15, initial=(depth, 4.42), reaches=reaches, **ends)
        assert found.u == pytest.approx(1.727941, abs=1e-4)


def test_still_water_over_any_bed_stays_still(backend):
    channel = waves.Channel(50, 3, bed=np.random.default_rng(0).uniform(0, 1.9, 37), manning=0.03)
    ends = {"left": waves.Fixed(v=0), "right": waves.Absorbing()}
    found = waves.solve(channel, 20, initial=(2.1, 0), reaches=60, backend=backend, **ends)
    assert_allclose(found.u, 2.1, rtol=1e-14)
    assert abs(found.v).max() < 1e-13


@pytest.mark.parametrize("width", [None, 4.0])
def test_a_canal_settles_to_mannings_normal_depth(width):
    area, radius = (1.5, 1.5) if width is None else (6, 6 / 7)
    flow = area * radius ** (2 / 3) * np.sqrt(1e-3) / 0.03
    canal = waves.Channel(2e4, width, bed=[20, 0], manning=0.03)
    ends = {"left": waves.Fixed(v=flow), "right": waves.Fixed(u=1.5)}
    found = waves.solve(canal, 2e5, initial=(lambda x: 21.5 - x / 1e3, 0.8 * flow), reaches=40, t_eval=[2e5], **ends)
    assert_allclose(canal.depth(found.x, found.u), 1.5, rtol=1e-9)


def test_a_gate_opened_at_once_sends_back_a_centred_rarefaction():
    gate = waves.Fixed(v=0.2)
    found = waves.solve(CHANNEL, 0.8, initial=(1, 0), left=waves.Absorbing(), right=gate, reaches=800, t_eval=[0.8])
    at_gate = brentq(lambda c: 2 * (1 - c) * c**2 - 0.2, 2 / 3, 1)
    assert abs(found.u[0] - np.clip((2 - (found.x - 1) / 0.8) / 3, at_gate, 1) ** 2).mean() < 1e-3


def test_unequal_speeds_are_second_order(backend):
    system = waves.System(1, lambda x: [[0, 0, -2, 1], [1 + x, 1, 0, 0]])

    def u(x, t):
        return np.sin(5 * (np.log1p(x) - t))

    ends = {"left": waves.Fixed(u=lambda t: u(0, t)), "right": waves.Fixed(v=lambda t: np.cos(1 + 2 * t))}
    errors = []
    for reaches in (20, 40, 80):
        found = waves.solve(system, 1, initial=(lambda x: u(x, 0), np.cos), reaches=reaches, backend=backend, **ends)
        errors.append(abs(found.u - u(found.x, found.t[:, None])).max())
        assert_allclose(found.v, np.cos(found.x + 2 * found.t[:, None]), atol=1e-11, rtol=0)  # the faster wave is exact
    assert (orders(errors) > 1.8).all()
    assert [found.grid.dt, waves.Grid(system, 80).dt] == pytest.approx([1 / 160] * 2)


def test_the_two_kernels_converge_to_each_other():
    line = waves.Line(1, lambda x: 1 + x, 2, resistance=0.5, drag=1)
    system = waves.QuasilinearSystem(
        1, lambda x, t, u, v: [[1, 0, 0, 1 + x], [0, 2, 1, 0]], lambda x, t, u, v: (0.5 * v + v * abs(v), 0)
    )
    problem = {"initial": (lambda x: pulse(x) ** 2, 0), "left": waves.Linear(1, 3), "right": waves.Absorbing()}
    problem |= {"t_eval": [1.2, 2], "x_eval": np.linspace(0, 1, 11)}
    gaps = [
        abs(np.subtract(*(waves.solve(m, 2, reaches=n, **problem).u for m in (line, system)))).max() for n in (200, 400)
    ]
    assert gaps[1] < min(gaps[0] / 3.5, 2e-4)


def test_order_and_scale_of_equations_and_unknowns_make_no_difference(backend):
    def a(x, t, u, v):  # x in units of 1e3, t of 1e-6, u of 1e-12 and v of 1e9
        h = u * 1e12
        w = v / 1e9
        return [
            [1e15 * 1e80, 0, w * 1e-6 * 1e80, 1e-15 * 1e80],
            [-w * 1e15 * 1e-99, -1e6 * 1e-99, -h * 1e-6 * 1e-99, 0],
        ]

    scaled = waves.QuasilinearSystem(1e3, a, lambda x, t, u, v: (1e80 * 50 * v / 1e9, 0))
    plain = waves.QuasilinearSystem(1, WATER.a, lambda x, t, u, v: (0, 50 * v))
    start = 1 + 0.2 * pulse(np.linspace(0, 1, 41))
    problem = {"left": waves.Fixed(v=0), "right": waves.Absorbing(), "reaches": 40, "backend": backend}
    found = waves.solve(scaled, 1e-6, initial=(1e-12 * start, 0), **problem)
    expected = waves.solve(plain, 1, initial=(start, 0), **problem)
    assert_agree(found.u * 1e12, expected.u, 1e-9)
    assert_agree(found.v / 1e9, expected.v, 1e-9)


@pytest.mark.parametrize(
    ("speed", "distance"),
    [
        (lambda t: 1 + 20 * t, lambda t: t + 10 * t**2),
        (lambda t: 1e-9 + 2 * t, lambda t: 1e-9 * t + t**2),
        (lambda t: np.exp(-4 * t), lambda t: (1 - np.exp(-4 * t)) / 4),
    ],
    ids=["growing", "from rest", "shrinking"],
)
def test_the_step_follows_the_speeds(speed, distance):
    system = waves.QuasilinearSystem(1, lambda x, t, u, v: [[speed(t), 1, 0, 0], [0, 0, -speed(t) / 2, 1]])
    found = waves.solve(system, 0.6, initial=(lambda x: np.sin(2 * np.pi * x), 0), reaches=200, **RING)
    assert_allclose(found.u, np.sin(2 * np.pi * (found.x - distance(found.t[:, None]))), atol=5e-4)
    courant = np.diff(found.t) / 2 * 200 * speed(found.t[1:])
    assert courant.max() <= 1
    assert np.median(courant) > 0.8
    assert found.t[-2] < 0.6 <= found.t[-1]


def test_heavy_drag_neither_shortens_the_step_nor_spoils_the_answer():
    system = waves.QuasilinearSystem(1, ACOUSTICS, lambda x, t, u, v: (1e6 * v * abs(v), 0))
    problem = {"initial": (pulse, 0), "left": waves.Fixed(v=0), "right": waves.Fixed(v=0)}
    found = waves.solve(system, 1, reaches=200, **problem)
    expected = waves.solve(
        waves.Line(1, 1, 1, drag=1e6), 1.1, reaches=2000, t_eval=found.t[-1:], x_eval=found.x, **problem
    )
    assert len(found.t) < 120
    assert_allclose(found.u[-1], expected.u[0], atol=5e-3)


def test_functions_get_whole_rows_a_few_times_each_but_scalar_ones_work():
    sizes = {"a": [], "b": []}

    def a(x, t, u, v):
        sizes["a"].append(len(u))
        return WATER.a(x, t, u, v)

    def b(x, t, u, v):
        sizes["b"].append(len(u))
        return 0, v * abs(v)

    problem = {"initial": (lambda x: 1 + 0.1 * pulse(x), 0), "reaches": 20, **OPEN}
    found = waves.solve(waves.QuasilinearSystem(1, a, b), 1, **problem)
    rows = 2 * len(found.t)
    assert min(sizes["a"]) == 11
    assert len(sizes["a"]) <= 2 * rows
    assert len(sizes["b"]) <= 4 * rows

    scalar = waves.QuasilinearSystem(
        1, lambda x, t, u, v: np.array([[v, 1, u, 0], [1, 0, v, 1]]), lambda x, t, u, v: (0, v * v if v > 0 else -v * v)
    )
    assert_array_equal(waves.solve(scalar, 1, **problem).u, found.u)


def test_a_long_small_wave_keeps_the_period_of_its_basin():
    basin = waves.Channel(100, 2)
    walls = {"left": waves.Fixed(v=0), "right": waves.Fixed(v=0)}
    t = 20 * 200 / np.sqrt(G * 3)
    start = (lambda x: 3 + 1e-6 * np.cos(np.pi * x / 100), 0)
    found = waves.solve(basin, t, initial=start, reaches=100, t_eval=[0, t], **walls)
    assert_allclose(found.u[1], found.u[0], rtol=0, atol=2e-9)
