"""Lax-Friedrichs, and the scheme that it mends: forward in time and centred in space."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quincunx import StabilityError, analysis, compare_backends, transport

BOTH = pytest.mark.parametrize("scheme", ["lax-friedrichs", "ftcs"])


def factor(scheme, courant, theta):
    return (np.cos(theta) if scheme == "lax-friedrichs" else 1) - 1j * courant * np.sin(theta)


@BOTH
@pytest.mark.parametrize("speed", [1, -1])
def test_a_mode_is_multiplied_by_the_textbook_factor(scheme, speed, backend):
    x = np.arange(20)
    theta = 0.3 * np.pi
    options = {"scheme": scheme, "periodic": True, "dt": 0.6, "allow_unstable": True, "backend": backend}
    found = transport.solve(speed, x, 3, initial=np.cos(theta * x), **options).u[-1]
    expected = factor(scheme, 0.6 * speed, theta)
    assert_allclose(found, (expected**5 * np.exp(1j * theta * x)).real, atol=1e-13)
    assert_allclose(analysis.amplification(scheme, 0.6 * speed, theta), expected)


@pytest.mark.parametrize(("scheme", "order"), [("lax-friedrichs", 1), ("ftcs", 2)])
@pytest.mark.parametrize("speed", [lambda x, t: 1 + x * t, lambda x, t: -1 - x, lambda x, t: x - 0.4])
def test_the_order_with_ends_and_a_source(scheme, order, speed):
    """For ftcs, dt goes as dx squared."""

    def error(n):
        x = np.linspace(0, 1, n + 1)
        found = transport.solve(
            speed,
            x,
            0.2,
            initial=np.sin,
            inflow=(np.sin, lambda t: np.sin(1 + t)),
            source=lambda x, t: (1 + speed(x, t)) * np.cos(x + t),
            scheme=scheme,
            dt=0.4 / n**order,
            allow_unstable=scheme == "ftcs",
        )
        return abs(found.u[-1] - np.sin(x + 0.2)).mean()

    coarse = 160 if order == 1 else 20
    assert np.log2(error(coarse) / error(2 * coarse)) == pytest.approx(order, abs=0.15)


@BOTH
@pytest.mark.parametrize("n", [7, 300])
@pytest.mark.parametrize("ends", [{"periodic": True}, {"inflow": (0.3, np.cos)}])
@pytest.mark.parametrize("varies", [False, True])
def test_the_twins_agree_and_a_checkpoint_resumes(scheme, n, ends, varies, tmp_path):
    random = np.random.default_rng(n)
    speed = random.uniform(-1, 1, n) if varies else -0.7
    options = {"initial": random.normal(size=n), "scheme": scheme, "dt": 0.5, "allow_unstable": True, **ends}
    assert compare_backends(transport.solve, speed, range(n), 10, **options).relative < 1e-13
    run, resumed = (transport.Simulation(speed, range(n), **options) for _ in range(2))
    run.step(3)
    run.save(tmp_path / "run.npz")
    resumed.restore(tmp_path / "run.npz")
    run.step(4)
    resumed.step(4)
    assert_array_equal(resumed.u, run.u)


@pytest.mark.parametrize("step", [{}, {"dt": 1e-3}, {"courant": 1e-12}])
def test_ftcs_is_refused_at_any_step(step):
    with pytest.raises(StabilityError, match=r"ftcs is unstable at every Courant number.*allow_unstable"):
        transport.solve(1, range(5), 1, initial=0, scheme="ftcs", **step)


def test_lax_friedrichs_is_exact_at_its_limit_and_refused_beyond():
    options = {"initial": [0, 1, 0, 0, 0], "scheme": "lax-friedrichs"}
    assert transport.solve(1, range(5), 3, courant=1, **options).u[-1].tolist() == [0, 0, 0, 0, 1]
    with pytest.raises(StabilityError, match="at most 1"):
        transport.solve(1, range(5), 3, courant=1.1, **options)


def test_the_analysis():
    assert (analysis.stability_limit("ftcs"), analysis.stability_limit("lax-friedrichs")) == (0, 1)
    assert analysis.stability_limit("ftcs", equation="heat") == 0.5
    assert analysis.numerical_diffusion("ftcs", 0.4) == pytest.approx(-(0.4**2) / 2)
    assert analysis.numerical_diffusion("lax-friedrichs", 0.4) == pytest.approx((1 - 0.4**2) / 2)
    assert analysis.domain_of_dependence("ftcs", 0.5).contains_true  # which is not enough
    assert analysis.domain_of_dependence("lax-friedrichs", 0).true == (0, 0)
