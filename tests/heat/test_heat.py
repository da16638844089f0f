import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import orders
from trials import combinations

from quincunx import Dirichlet, InputError, Neumann, Robin, StabilityError, heat
from quincunx._reference.rows import implicit

COLD = {"left": Dirichlet(0), "right": Dirichlet(0)}
THETA = {"explicit": 0, "implicit": 1, "crank-nicolson": 0.5}


def test_the_textbook_crank_nicolson_value(backend):
    found = heat.solve(
        1, np.linspace(0, 1, 11), 0.5, initial=lambda x: np.sin(np.pi * x), dt=0.01, backend=backend, **COLD
    )
    assert found.u[-1, 5] == pytest.approx(0.00745954, abs=5e-9)


@pytest.mark.parametrize("scheme", THETA)
@pytest.mark.parametrize(("mode", "end"), [(np.sin, Dirichlet()), (np.cos, Neumann())])
@pytest.mark.parametrize("n", [10, 300])
def test_each_scheme_has_its_fourier_symbol(backend, scheme, mode, end, n):
    x = np.arange(n + 1)
    ratio = 5 if THETA[scheme] else 0.4
    found = heat.solve(
        ratio, x, 9, initial=mode(3 * np.pi * x / n), left=end, right=end, dt=1, scheme=scheme, backend=backend
    )
    z = 4 * ratio * np.sin(1.5 * np.pi / n) ** 2
    assert_allclose(
        found.u[-1], ((1 - (1 - THETA[scheme]) * z) / (1 + THETA[scheme] * z)) ** 9 * found.u[0], atol=3e-14, rtol=0
    )


def exact(x, t):
    return np.cos(2 * x + 3 * t)


def slope(x, t):
    return -2 * np.sin(2 * x + 3 * t)


def condition(kind, x):
    outward = 2 * x - 1
    return {
        "dirichlet": Dirichlet(lambda t: exact(x, t)),
        "neumann": Neumann(lambda t: slope(x, t)),
        "robin": Robin(3, outward, lambda t: 3 * exact(x, t) + outward * slope(x, t)),
        "changing": Robin(lambda t: 1 + 5 * t, outward, lambda t: (1 + 5 * t) * exact(x, t) + outward * slope(x, t)),
    }[kind]


@pytest.mark.parametrize(
    ("scheme", "kind", "nodes"),
    combinations(
        [*THETA, "damped"], ["dirichlet", "neumann", "robin", "changing"], ["even", "graded", "ragged"], one_in=2
    ),
)
def test_second_order_at_every_kind_of_end(scheme, kind, nodes):
    def source(x, t):
        return 1.5 * slope(x, t) - 2 * x * slope(x, t) + 4 * (1 + x**2) * exact(x, t)

    errors = []
    for n in (18, 36, 72):
        s = np.linspace(0, 1, n + 1)
        x = {"even": s, "graded": s * (2 + s) / 3, "ragged": s + 0.3 / n * (np.arange(n + 1) % 3 == 1)}[nodes]
        options = {"scheme": "crank-nicolson", "damped_start": True} if scheme == "damped" else {"scheme": scheme}
        dt = 0.1 / n**2 if scheme == "explicit" else 0.9 / n**2 if scheme == "implicit" else 0.1 / n
        found = heat.solve(
            lambda x: 1 + x**2,
            x,
            0.05,
            initial=exact(x, 0),
            left=condition(kind, 0),
            right=condition(kind, 1),
            source=source,
            dt=dt,
            **options,
        )
        errors.append(abs(found.u[-1] - exact(x, 0.05)).max())
    assert orders(errors).min() > 1.9


@pytest.mark.parametrize(("scheme", "order"), [("implicit", 1), ("crank-nicolson", 2)])
def test_order_in_time(scheme, order):
    x = np.linspace(0, 1, 20_001)
    errors = []
    ends = {"left": Dirichlet(lambda t: np.exp(-t) * np.sin(1)), "right": Neumann(lambda t: np.exp(-t) * np.cos(2))}
    for dt in (0.025, 0.0125):
        found = heat.solve(1, x, 1, initial=np.sin(x + 1), dt=dt, scheme=scheme, **ends)
        errors.append(abs(found.u[-1] - np.exp(-1) * np.sin(x + 1)).max())
    assert_allclose(orders(errors), order, atol=0.05)


@pytest.mark.parametrize("scheme", THETA)
def test_an_insulated_rod_keeps_its_heat(scheme):
    rng = np.random.default_rng(0)
    x = np.cumsum(rng.uniform(1, 2, 300))
    found = heat.solve(
        rng.uniform(1, 4, 300),
        x,
        20,
        initial=rng.uniform(size=300),
        left=Neumann(),
        right=Neumann(),
        dt=0.1,
        scheme=scheme,
    )
    assert_allclose(
        (found.u[:, 1:] + found.u[:, :-1]) @ np.diff(x), (found.u[0, 1:] + found.u[0, :-1]) @ np.diff(x), rtol=1e-13
    )


def test_a_composite_wall_reaches_its_exact_steady_state():
    x = np.linspace(0, 1, 11)
    found = heat.solve(
        lambda x: 1 if x < 0.5 else 9, x, 100, initial=0, left=Dirichlet(0), right=Dirichlet(1), dt=1, scheme="implicit"
    )
    assert_allclose(found.u[-1], np.interp(x, [0, 0.5, 1], [0, 0.9, 1]), atol=1e-14, rtol=0)


def test_a_damped_start_stops_the_ringing_of_step_data_and_keeps_second_order():
    def error(n, damped):
        x = np.linspace(0, 1, 10 * n + 1)
        k = np.pi * np.arange(1, 40, 2)[:, None]
        series = (4 / k * np.sin(k * x) * np.exp(-0.1 * k**2)).sum(axis=0)
        return abs(heat.solve(1, x, 0.1, initial=1, dt=0.1 / n, damped_start=damped, **COLD).u[-1] - series).max()

    assert error(40, False) > 0.1
    assert orders([error(n, True) for n in (10, 20, 40)]).min() > 1.9


def test_a_constant_matrix_is_factored_once_even_with_a_changing_source(monkeypatch):
    made = []
    factors = implicit.Factors
    monkeypatch.setattr(implicit, "Factors", lambda *bands: made.append(bands) or factors(*bands))
    heat.solve(1, range(9), 20, initial=0, source=lambda x, t: x * t, dt=1, backend="reference", **COLD)
    assert len(made) == 1


@pytest.mark.parametrize("scheme", THETA)
def test_working_memory_is_four_rows(scheme):
    x = np.arange(200_000.0)
    for _ in range(2):  # the first run loads modules
        tracemalloc.start()
        heat.solve(1, x, 5, initial=np.sin, dt=0.5, scheme=scheme, t_eval=[5], **COLD)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak - 2 * x.nbytes < 4 * x.nbytes


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"scheme": "explicit", "dt": 0.0051}, StabilityError, r"largest stable step is 0\.005\b"),
        ({"scheme": "explicit", "dt": 0.005, "right": Robin(20, 1, 0)}, StabilityError, r"is 0\.0025\b"),
        ({"scheme": "implicit", "right": Robin(-5, 1)}, StabilityError, r"feeds heat.*below 0\.04"),
        ({"scheme": "euler"}, InputError, "explicit, implicit, crank-nicolson"),
        ({"diffusivity": -1}, InputError, "diffusivity must be positive"),
        ({"diffusivity": lambda x: 0.5 - x}, InputError, r"diffusivity must be positive.* at x = 0\.55"),
        ({"diffusivity": [1, 2]}, InputError, "at each of the 11 nodes"),
        ({"diffusivity": 1e300}, InputError, "Check the units"),
        ({"x": [0, 1, 1]}, InputError, "increase strictly"),
        ({"left": 0}, InputError, "left must be Dirichlet"),
        ({"right": Neumann(lambda t: np.log(0.5 - t))}, InputError, "slope at the right end must be finite"),
        ({"right": Robin(lambda t: 0, 0, 1)}, InputError, "both zero"),
    ],
)
def test_bad_input_is_named(changes, error, message):
    with pytest.raises(error, match=message):
        heat.solve(
            **({"diffusivity": 1, "x": np.linspace(0, 1, 11), "t_end": 1, "initial": 0, "dt": 0.1} | COLD | changes)
        )


@pytest.mark.parametrize("diffusivity", [1e12, 1e17, 1e40])
def test_a_step_far_longer_than_the_rod_needs_keeps_the_steady_line(backend, diffusivity):
    x = np.arange(300.0)
    ends = {"left": Dirichlet(1), "right": Neumann(0.5)}
    rod = heat.solve(diffusivity, x, 3, initial=1 + x / 2, dt=1, **ends, backend=backend)
    assert abs(rod.u - (1 + x / 2)).max() < 1e-8


def test_a_robin_coefficient_may_follow_a_schedule():
    def rod(a):
        return heat.solve(1, np.linspace(0, 1, 9), 1, initial=1, left=Neumann(0), right=Robin(a, 1), dt=0.125).u

    assert abs(rod([[0, 1], [1, 3]]) - rod(lambda t: 1 + 2 * t)).max() < 1e-14
