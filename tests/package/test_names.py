"""The other names by which books know a method."""

import numpy as np
import pytest

from quincunx import Dirichlet, analysis, heat, ode, transport


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("RK2", 1 + 0.5**2),  # Heun's method would give 1.5
        ("Forward Euler", 1),
        ("implicit_euler", 2),
        ("Trapezoidal", 1.5),
        ("Crank\N{EN DASH}Nicholson", 1.5),
        ("Runge-Kutta 4", 4 / 3),
        ("RK-4", 4 / 3),
    ],
)
def test_one_step_of_a_method(name, expected):
    assert ode.solve(lambda t, y: t**2, (0, 1), [1], name, dt=1).y[0, -1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "own"), [("Crank-Nicholson", "crank-nicolson"), ("LaxWendroff", "lax-wendroff"), ("leap-frog", "leapfrog")]
)
def test_transport_schemes(name, own):
    one, other = (transport.solve(1, range(9), 2, initial=np.sin, scheme=each).u for each in (name, own))
    assert np.array_equal(one, other)
    assert analysis.amplification(name, 0.5, 1) == analysis.amplification(own, 0.5, 1)


@pytest.mark.parametrize(("name", "middle"), [("FTCS", 0.5), ("btcs", 2 / 3), ("crank nicholson", 0.6)])
def test_heat_schemes(name, middle):
    rod = heat.solve(1, range(3), 0.25, initial=1, left=Dirichlet(), right=Dirichlet(), dt=0.25, scheme=name)
    assert rod.u[-1, 1] == pytest.approx(middle)
