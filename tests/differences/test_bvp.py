import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import orders

from quincunx import Dirichlet, InputError, Neumann, Robin, bvp


@pytest.mark.parametrize("left", [Dirichlet(3), Neumann(-2)], ids=["exercise 4", "exercise 5"])
@pytest.mark.parametrize("order", [2, 4])
def test_ghisus_exercises(backend, left, order):
    def exact(x):
        return np.exp(x) + 2 * np.exp(-x) - x

    runs = [
        bvp.solve(
            0,
            -1,
            lambda x: x,
            np.linspace(0, 1, n + 1),
            left=left,
            right=Dirichlet(exact(1)),
            order=order,
            backend=backend,
        )
        for n in (10, 20, 40)
    ]
    assert_allclose(orders([abs(run.y - exact(run.x)).max() for run in runs]), order, atol=0.05)


def condition(kind, x):
    value = np.sin(3 * x + 1)
    slope = 3 * np.cos(3 * x + 1)
    return {"D": Dirichlet(value), "N": Neumann(slope), "R": Robin(2, 2 * x - 1, 2 * value + (2 * x - 1) * slope)}[kind]


@pytest.mark.parametrize(("left", "right"), list(itertools.product("DNR", repeat=2)))
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("nodes", ["graded", "ragged", "sampled"])
def test_order_with_any_ends_and_nodes(left, right, order, nodes):
    def q(x):
        return (-10 - x) * np.sin(3 * x + 1) + 3 * np.exp(x) * np.cos(3 * x + 1)

    errors = []
    for n in (72, 144, 288) if nodes == "ragged" else (36, 72, 144):  # on finer smooth grids, rounding shows
        s = np.linspace(0, 1, n + 1)
        x = s + 0.4 / n * (np.arange(n + 1) % 3 == 1) if nodes == "ragged" else s * (1 + s) / 2
        coefficients = [each(x) if nodes == "sampled" else each for each in (np.exp, lambda x: -1 - x, q)]
        found = bvp.solve(*coefficients, x, left=condition(left, 0), right=condition(right, 1), order=order)
        errors.append(abs(found.y - np.sin(3 * x + 1)).max())
    assert orders(errors).min() > order - 0.15


@pytest.mark.parametrize("n", [5, 20, 1000, 100_000])
@pytest.mark.parametrize(
    ("f", "g", "left", "right"),
    [
        (0, 0, Neumann(0), Neumann(1)),
        (0.3, 0, Neumann(0), Neumann(0)),
        (0, 1, Dirichlet(0), Dirichlet(1)),
        (0, 4, Dirichlet(0), Dirichlet(0)),
        (0, 0.25, Neumann(0), Dirichlet(1)),
        (0, 0, Dirichlet(0), Robin(1, -np.pi, 1)),
        (0, -1, Robin(1, 1, 0), Robin(1, 1, 1)),
    ],
)
def test_a_singular_problem_raises(n, f, g, left, right):
    with pytest.raises(InputError, match="singular"):
        bvp.solve(f, g, 1, np.linspace(0, np.pi, n + 1), left=left, right=right)


@pytest.mark.parametrize(("k", "n"), [(0.99, 100), (1.5, 20), (10.5, 1000), (0.9999, 5000)])
def test_a_problem_near_resonance_is_solved_where_the_nodes_resolve_it(k, n):
    found = bvp.solve(0, k**2, 0, np.linspace(0, np.pi, n + 1), left=Dirichlet(0), right=Dirichlet(np.sin(k * np.pi)))
    assert_allclose(found.y, np.sin(k * found.x), atol=0.01)


def test_a_coarse_mesh_for_the_convection_warns(pyplot):
    ends = {"left": Dirichlet(0), "right": Dirichlet(1)}
    with pytest.warns(UserWarning, match="too coarse.*reaches 5"):
        bvp.solve(-100, 0, 0, np.linspace(0, 1, 11), **ends)
    found = bvp.solve(-100, 0, 0, np.linspace(0, 1, 51), **ends)
    assert found.plot().axes[0].lines[0].get_ydata().min() > -1e-12


def test_a_coefficient_may_be_singular_at_a_dirichlet_end():
    found = bvp.solve(lambda x: 1 / x, 0, 4, np.linspace(0, 1, 11), left=Dirichlet(0), right=Dirichlet(1))
    assert_allclose(found.y, found.x**2, atol=1e-14, rtol=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"order": 3}, "order must be 2 or 4"),
        ({"q": [1, 2]}, "q must have a value"),
        ({"g": np.nan}, "g must be finite"),
        ({"left": Dirichlet(np.sin)}, "must be numbers"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        bvp.solve(**({"f": 0, "g": 0, "q": 0, "x": range(5), "left": Dirichlet(), "right": Neumann()} | changes))


@pytest.mark.parametrize("rate", [30, 35])
def test_strong_convection_with_gain_is_solved(backend, rate):
    found = bvp.solve(
        2 * rate, rate**2, 0, np.linspace(0, 1, 1001), left=Dirichlet(1), right=Dirichlet(0), order=4, backend=backend
    )
    assert_allclose(found.y, (1 - found.x) * np.exp(-rate * found.x), atol=2e-5)


def test_resonance_is_seen_through_convection():
    with pytest.raises(InputError, match="singular"):
        bvp.solve(20, 100 + np.pi**2, 1, np.linspace(0, 1, 11), left=Dirichlet(), right=Dirichlet())
