import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import orders

from quincunx import InputError, poisson


@pytest.mark.parametrize("shape", [(3, 3), (3, 8), (9, 3), (12, 7)])
def test_a_cubic_is_exact(backend, shape):
    x, y = np.linspace(-1, 2, shape[0]), np.linspace(3, 3.5, shape[1])
    exact = x[:, None] ** 3 * y + y**2
    assert_allclose(poisson.solve(6 * np.outer(x, y) + 2, x, y, boundary=exact, backend=backend).u, exact, rtol=1e-13)


def test_second_order():
    def exact(x, y):
        return np.exp(x) * np.sin(3 * y)

    errors = []
    for n in (10, 20, 40):
        found = poisson.solve(
            lambda x, y: -8 * exact(x, y), np.linspace(0, 2, 3 * n + 1), np.linspace(0, 1, n + 1), boundary=exact
        )
        errors.append(abs(found.u - exact(found.x[:, None], found.y)).max())
    assert orders(errors).min() > 1.95


def test_torsion_of_a_square_bar(pyplot):
    x = np.linspace(0, 1, 401)
    found = poisson.solve(-2, x, x)
    assert 2 * found.u.sum() * x[1] ** 2 == pytest.approx(0.140577, abs=5e-6)
    assert found.plot().axes[0].get_xlabel() == "x"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": [0, 1, 3]}, "x must be evenly spaced"),
        ({"y": [2, 1, 0]}, "y must increase"),
        ({"f": np.ones((4, 3))}, r"f must have shape \(3, 4\)"),
        ({"boundary": lambda x, y: np.log(y)}, "boundary must be finite, but is -inf at x = 0.* y = 0"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        poisson.solve(**({"f": 1, "x": range(3), "y": range(4)} | changes))
