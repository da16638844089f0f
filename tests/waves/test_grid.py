import numpy as np
import pytest
from numpy.testing import assert_allclose

from quincunx import InputError, waves


@pytest.mark.parametrize("reaches", [2, 10, 5000])
@pytest.mark.parametrize(
    ("slowness", "time_to", "breaks"),
    [
        (2.0, lambda x: 2 * x, ()),
        (lambda x: (1 + x) ** -2, lambda x: x / (1 + x), ()),
        (lambda x: np.exp(12 * x), lambda x: np.expm1(12 * x) / 12, ()),
        (lambda x: 2 + np.cos(300 * x), lambda x: 2 * x + np.sin(300 * x) / 300, ()),
        (lambda x: 1 + abs(x - 0.3), lambda x: x + ((x - 0.3) * abs(x - 0.3) + 0.09) / 2, ()),
        (lambda x: 1 if x < 0.3 else 5, lambda x: x + 4 * np.maximum(x - 0.3, 0), [0.3]),
        (lambda x: 1 if x <= 0.3 else 5, lambda x: x + 4 * np.maximum(x - 0.3, 0), ()),
        ([1, 3], lambda x: x + x**2, ()),
    ],
)
def test_every_reach_takes_the_same_time(slowness, time_to, breaks, reaches):
    grid = waves.Grid(waves.Line(1, slowness, slowness, breaks=breaks), reaches)
    assert grid.transit_time == pytest.approx(time_to(1.0), rel=1e-12)
    assert grid.dt == grid.transit_time / reaches
    assert (grid.x[0], grid.x[-1]) == (0, 1)
    assert_allclose(time_to(grid.x), grid.dt * np.arange(reaches + 1), atol=1e-11 * grid.transit_time, rtol=0)


def test_a_cone_may_come_to_a_point():
    cone = waves.Line.duct(1, 1, 1, area=lambda x: x**2)
    initial = (lambda x: np.sinc(x), 0)  # its lowest mode, of period 2
    found = waves.solve(cone, 1, initial=initial, left=waves.Fixed(v=0), right=waves.Fixed(u=0), reaches=400)
    assert_allclose(found.u[-1, 5:], -found.u[0, 5:], atol=1e-3)


def test_a_layer_thinner_than_a_reach_is_refused_with_a_grid_that_holds_it():
    line = waves.Line(1, lambda x: 100 if 0.321 < x < 0.322 else 1, 1, breaks=[0.321, 0.322])
    ends = {"left": waves.Linear(1, 1, 2), "right": waves.Absorbing()}
    with pytest.raises(InputError, match=r"0\.321 and 0\.322 is thinner than a reach.*reaches = 102"):
        waves.solve(line, 1, reaches=10, **ends)
    found = waves.solve(line, 2, reaches=102, t_eval=[1.1, 1.2, 1.5], x_eval=1, **ends)
    lumped = -np.expm1(-20 * (found.t - 1.01))  # it acts as an inductance of 0.1 between impedances of 1
    assert_allclose(found.u[:, 0], lumped, atol=0.02)
