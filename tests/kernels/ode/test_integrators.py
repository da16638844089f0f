"""The compiled integrators against their NumPy twins, on seeded random problems."""

import numpy as np
import pytest
from support import ADAPTIVE, FIXED_STEP, GAUSS, LOBATTO_IIIB, SDIRK, SINGLY_IMPLICIT, assert_agree
from trials import combinations

from quincunx import ode

METHODS = [*FIXED_STEP, *ADAPTIVE, GAUSS, LOBATTO_IIIB, SDIRK, SINGLY_IMPLICIT]


def random_problem(n, is_complex=False):
    rng = np.random.default_rng(n)
    lower, diagonal, upper = rng.uniform(-1, 1, (3, n)) * (1 + 0.5j if is_complex else 1)

    def fun(t, y):
        padded = np.concatenate(([0], y, [0]))
        return lower * padded[:-2] + diagonal * y + upper * padded[2:] - 0.3 * y**2 + np.sin(3 * t)

    return fun, (0, 1), rng.uniform(0.1, 1, n) * (1j if is_complex else 1)


def compare(problem, method, tolerance=1e-11, **options):
    at = [0, 0.02, 0.37, 0.5, 1]
    assert_agree(
        *(ode.solve(*problem, method, t_eval=at, backend=name, **options).y for name in ("fast", "reference")),
        tolerance,
    )


@pytest.mark.parametrize(("method", "n"), combinations(METHODS, [1, 2, 3, 8, 9, 300], one_in=3))
def test_fixed_steps_agree(method, n):
    compare(random_problem(n, is_complex=n in (3, 9)), method, dt=0.1, **({"lband": 1, "uband": 1} if n > 8 else {}))


@pytest.mark.parametrize(("method", "n"), combinations([*ADAPTIVE, SDIRK], [1, 2, 3, 9, 300], one_in=2))
def test_adaptive_steps_agree(method, n):
    compare(random_problem(n, is_complex=n == 3), method, rtol=1e-8, **({"lband": 1, "uband": 1} if n > 8 else {}))


@pytest.mark.parametrize(
    ("method", "dt"), [("RK45", None), ("Radau", None), ("rk4", 0.01), ("ab4", 0.01), ("bdf3", 0.01)]
)
def test_stepping_in_pieces_gives_the_same_bits(backend, method, dt):
    fun, _, y0 = random_problem(3)
    whole, pieces = (ode.Simulation(fun, 0, y0, method, dt=dt, backend=backend) for _ in range(2))
    whole.step(12)
    for count in (1, 0, 2, 9):
        pieces.step(count)
    assert pieces.t == whole.t
    np.testing.assert_array_equal(pieces.y, whole.y)
