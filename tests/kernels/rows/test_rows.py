"""The compiled transport and heat kernels against their NumPy twins, on seeded random problems."""

import numpy as np
import pytest
from support import SCHEMES, assert_agree
from trials import combinations

from quincunx import Dirichlet, Neumann, Robin, differences, heat, transport

SMALL = [3, 4, 5, 6, 9, 17]
TUNED = [256, 257, 258, 259, 271, 1000]


def transport_problem(seed, scheme, n, varying):
    rng = np.random.default_rng([seed, n])
    x = np.arange(n) / n
    sign = (-1) ** seed
    periodic = seed % 4 < 2
    speed = [sign * 0.7, rng.uniform(-1, 1, n), lambda x, t: sign * np.cos(3 * x + 5 * t)][varying]
    source = [None, rng.normal(size=n), lambda x, t: np.sin(x - t)][varying]
    courant = rng.uniform(0.3, 0.95) * (6 if scheme in ("implicit-upwind", "crank-nicolson") else 1)
    ends = {"periodic": True} if periodic else {"inflow": np.cos}
    return (speed, x), {"initial": rng.normal(size=n), "source": source, "scheme": scheme, "dt": courant / n, **ends}


def heat_problem(seed, scheme, n, varying):
    rng = np.random.default_rng([seed, n])
    x = np.linspace(0, 1, n) + (seed % 2) * rng.uniform(-0.2, 0.2, n) / n
    ends = [Dirichlet(np.cos), Neumann(0.3), Robin(1, -2, np.sin), Robin(1, 2, 0.5)]
    dt = 0.04 / n**2 if scheme == "explicit" else 10 ** rng.uniform(-1, 3) / n**2
    return ([1.3, rng.uniform(0.5, 2, n), 1][varying], x), {
        "initial": rng.normal(size=n),
        "left": ends[rng.choice([0, 1, 2])],
        "right": ends[rng.choice([0, 1, 3])] if varying < 2 else Robin(lambda t: 1 + t, 1, 0),
        "source": [None, None, lambda x, t: x - t][varying],
        "scheme": scheme,
        "dt": dt,
        "damped_start": seed > 1,
    }


PROBLEMS = [(transport, transport_problem, scheme) for scheme in SCHEMES]
PROBLEMS += [(heat, heat_problem, scheme) for scheme in ("explicit", "implicit", "crank-nicolson")]


def name_of(value):
    return f"{value[0].__name__}-{value[2]}" if value in PROBLEMS else None


def compare(module, arguments, options, steps, **sampling):
    t_end = steps * options["dt"]
    runs = (module.solve(*arguments, t_end, **options, **sampling, backend=name).u for name in ("fast", "reference"))
    assert_agree(*runs)


@pytest.mark.parametrize(("solver", "n", "varying"), combinations(PROBLEMS, SMALL, range(3), one_in=3), ids=name_of)
def test_short_rows_agree(solver, n, varying):
    module, problem, scheme = solver
    for seed in range(4):
        compare(module, *problem(seed, scheme, n, varying), steps=5)


@pytest.mark.parametrize(("solver", "n", "seed"), combinations(PROBLEMS, TUNED, range(4), one_in=3), ids=name_of)
def test_tuned_rows_agree(solver, n, seed):
    module, problem, scheme = solver
    arguments, options = problem(seed, scheme, n, varying=seed == 1)
    compare(module, arguments, options, steps=15, t_eval=options["dt"] * np.array([0, 1, 15]))


@pytest.mark.parametrize("n", [3100, 9001, 400_002])
@pytest.mark.parametrize("seed", [0, 2, 3])
def test_tiles_and_long_blocks_agree(n, seed):
    arguments, options = transport_problem(seed, "lax-wendroff", n, varying=0)
    compare(transport, arguments, options, steps=55, t_eval=[55 * options["dt"]])


@pytest.mark.parametrize(("module", "problem", "scheme"), PROBLEMS)
@pytest.mark.parametrize(("n", "varying"), [(20, 2), (301, 0), (9001, 0)])
def test_stepping_in_pieces_gives_the_same_bits(module, problem, scheme, n, varying):
    for seed in (0, 2, 3):
        arguments, options = problem(seed, scheme, n, varying)
        whole, pieces = (module.Simulation(*arguments, **options) for _ in range(2))
        whole.step(60)
        for count in (1, 0, 2, 5, 19, 33):
            pieces.step(count)
        np.testing.assert_array_equal(pieces.u, whole.u)


@pytest.mark.parametrize(("derivative", "order"), [(1, 1), (1, 2), (1, 4), (2, 1), (2, 2), (3, 3), (4, 6)])
@pytest.mark.parametrize("extra", [0, 1, 2, 30])
@pytest.mark.parametrize("jitter", [0, 0.3])
def test_derivatives_agree(derivative, order, extra, jitter):
    n = derivative + order + extra
    rng = np.random.default_rng(extra)
    x = np.arange(n) + rng.uniform(-jitter, jitter, n)
    values = rng.normal(size=(2, 3, n))
    assert_agree(
        *(differences.derivative(values, x, derivative, order, backend=name) for name in ("fast", "reference"))
    )
