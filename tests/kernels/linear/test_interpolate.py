import numpy as np
import pytest
from support import assert_agree, orders

from quincunx._driver.sampling import Sampling


def sample(z, y, at, backend, cubic=True):
    sampling = Sampling(at, z.searchsorted(at, side="right") - 1, z.__getitem__, len(z), backend, cubic)
    out = np.empty((len(at), y.shape[1]))
    sampling.apply(y[sampling.needed], 0, 0, out)
    return out


@pytest.mark.parametrize("count", [2, 3, 4, 5, 6, 7, 8, 40])
@pytest.mark.parametrize("cubic", [True, False])
def test_the_twins_agree(count, cubic):
    rng = np.random.default_rng(count)
    z = np.cumsum(rng.uniform(0.2, 1, count)) * 10.0 ** rng.integers(-18, 9)
    y = np.column_stack((rng.normal(size=count), np.sin(z / z[-1] * 7), np.exp(z / z[-1]), z > z.mean()))
    at = np.concatenate((rng.uniform(z[0], z[-1], 200), z))
    assert_agree(sample(z, y, at, "fast", cubic), sample(z, y, at, "reference", cubic), 1e-13)


def test_smooth_data_is_at_least_third_order_and_convex_data_fourth(backend):
    at = np.linspace(0, 1, 20001)
    errors = []
    for count in (80, 160, 320, 640):
        z = np.linspace(0, 1, count + 1) * (1 + np.linspace(0, 1, count + 1)) / 2
        found = sample(z, np.column_stack((np.sin(7 * z), np.exp(z))), at, backend)
        errors.append(abs(found - np.column_stack((np.sin(7 * at), np.exp(at)))).max(axis=0))
    assert (orders(errors).mean(axis=0) > [2.8, 3.8]).all()


@pytest.mark.parametrize("front", [[0, 1], [0, 1, 1, 0], [0, 0.7, 0.97, 1], [0, 0.5, 1, 1, 0.5, 0], [0, 1, 0]])
@pytest.mark.parametrize("after", [0, 1, 5])
def test_no_overshoot_at_fronts_or_kinks(backend, front, after):
    y = np.pad(np.array(front, float), (5, after), mode="edge")[:, None]
    found = sample(np.arange(len(y), dtype=float), y, np.linspace(0, len(y) - 1, 999), backend)
    assert found.min() == 0
    assert found.max() <= 1
