"""A grid too coarse for a backwater curve is blamed, and the flow is not."""

import re

import numpy as np
import pytest

from quincunx import SolverError, waves


def river(reaches, froude=0.8, outlet=2.0, backend="fast"):
    """Uniform flow 1 m deep, until the level at the outlet changes. Gives the last flows, over the inflow."""
    flow = froude * 9.80665**0.5
    fall = 1500 * (0.035 * flow) ** 2
    channel = waves.Channel(1500, bed=[fall, 0], manning=0.035)
    ends = {"left": waves.Fixed(v=flow), "right": waves.Fixed(u=[[0, 1], [900, outlet]])}
    start = (lambda x: 1 + fall * (1 - x / 1500), flow)
    return waves.solve(channel, 4000, initial=start, reaches=reaches, backend=backend, **ends).v[-1] / flow


def advised(message):
    return int(re.search(r"reaches=(\d+)", str(message))[1])


def test_a_failure_blames_the_grid_and_names_one_that_works(backend):
    with pytest.raises(SolverError, match=r"^the grid is too coarse for the backwater at x") as caught:
        river(16, backend=backend)
    assert caught.value.partial.t[-1] > 0
    np.testing.assert_allclose(river(advised(caught.value)), 1, atol=0.01)


def test_a_run_that_survives_with_the_wrong_flow_is_warned():
    with pytest.warns(UserWarning, match="the grid is too coarse near x") as caught:
        assert abs(river(8, froude=0.6) - 1).max() > 0.05
    np.testing.assert_allclose(river(advised(caught[0].message), froude=0.6), 1, atol=0.01)


@pytest.mark.parametrize(("reaches", "doubts_the_grid"), [(16, True), (200, False)])
def test_an_outlet_below_the_critical_depth_is_still_supercritical(reaches, doubts_the_grid):
    with pytest.raises(SolverError, match=r"^the flow is supercritical") as caught:
        river(reaches, outlet=0.3)
    assert ("reaches=" in str(caught.value)) == doubts_the_grid
