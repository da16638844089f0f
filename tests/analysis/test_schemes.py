import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import LINEAR_SCHEMES

from quincunx import Dirichlet, InputError, analysis, heat, transport

THETA = np.linspace(-np.pi, np.pi, 13)


@pytest.mark.parametrize("c", [0.3, -0.8, 2.5])
def test_amplification_factors(c):
    centred = 1j * c * np.sin(THETA)
    back = abs(c) * (1 - np.exp(-1j * np.sign(c) * THETA))
    expected = {
        "upwind": 1 - back,
        "lax-wendroff": 1 - centred - c**2 * (1 - np.cos(THETA)),
        "implicit-upwind": 1 / (1 + back),
        "crank-nicolson": (2 - centred) / (2 + centred),
    }
    for scheme, factor in expected.items():
        assert_allclose(analysis.amplification(scheme, c, THETA), factor, atol=1e-14, rtol=0)
    leap = analysis.amplification("leapfrog", c, THETA)
    assert_allclose(leap**2, 1 - 2 * centred * leap, atol=1e-13, rtol=0)
    assert (abs(leap).max() > 1 + 1e-12, leap[6]) == (abs(c) > 1, 1)

    z = 4 * abs(c) * np.sin(THETA / 2) ** 2
    for scheme, factor in {"explicit": 1 - z, "implicit": 1 / (1 + z), "crank-nicolson": (2 - z) / (2 + z)}.items():
        assert_allclose(analysis.amplification(scheme, abs(c), THETA, equation="heat"), factor, atol=1e-14, rtol=0)


def test_stability_limits():
    assert [analysis.stability_limit(scheme) for scheme in LINEAR_SCHEMES] == [1, 1, 1, math.inf, math.inf]
    assert [
        analysis.stability_limit(scheme, equation="heat") for scheme in ("explicit", "implicit", "crank-nicolson")
    ] == [0.5, math.inf, math.inf]


@pytest.mark.parametrize("scheme", LINEAR_SCHEMES)
@pytest.mark.parametrize("c", [0.6, -0.6])
def test_the_matrix_takes_the_solvers_step(scheme, c):
    u = transport.solve(c, range(9), 3, initial=np.cos, scheme=scheme, dt=1).u
    matrix = analysis.amplification_matrix(scheme, c, 9)
    assert_allclose((matrix @ np.concatenate((u[2], u[1]))[: len(matrix)])[:9], u[3], atol=1e-14, rtol=0)
    assert abs(np.linalg.eigvals(matrix)).max() <= 1 + 1e-12


def test_the_heat_matrix():
    u = heat.solve(2, range(7), 2, initial=np.cos, left=Dirichlet(), right=Dirichlet(), dt=1).u
    assert_allclose(
        analysis.amplification_matrix("crank-nicolson", 2, 7, equation="heat") @ u[1], u[2], atol=1e-14, rtol=0
    )


def test_numerical_diffusion_and_phase_error_follow_the_modified_equations():
    c = 0.4
    theta = 0.01
    assert_allclose(
        [analysis.numerical_diffusion(scheme, c) for scheme in LINEAR_SCHEMES],
        [c * (1 - c) / 2, 0, 0, c * (1 + c) / 2, 0],
        atol=1e-15,
        rtol=0,
    )
    assert analysis.numerical_diffusion("crank-nicolson", c, equation="heat") == pytest.approx(c)
    lags = [(1 - c) * (1 - 2 * c), 1 - c**2, 1 - c**2, (1 + c) * (1 + 2 * c), 1 + c**2 / 2]
    assert_allclose(
        [analysis.phase_error(scheme, c, theta) for scheme in LINEAR_SCHEMES],
        np.multiply(lags, -(theta**2) / 6),
        rtol=1e-3,
    )


def test_domains_of_dependence(pyplot):
    assert analysis.domain_of_dependence("lax-wendroff", -0.5, 4).contains_true
    assert not analysis.domain_of_dependence("lax-wendroff", 1.2, 4).contains_true
    assert analysis.domain_of_dependence("implicit-upwind", 3).numerical == (-math.inf, 0)
    rod = analysis.domain_of_dependence("explicit", 0.4, 5)
    assert (rod.numerical, rod.true) == ((-5, 5), (-math.inf, math.inf))
    assert len(rod.plot().axes[0].lines) == 2


@pytest.mark.parametrize(
    ("scheme", "message"), [("minmod", "not linear"), ("quick", "unknown scheme.*upwind.*explicit")]
)
def test_schemes_that_cannot_be_analysed(scheme, message):
    with pytest.raises(InputError, match=message):
        analysis.amplification(scheme, 0.5, 1)
