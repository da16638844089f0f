from dataclasses import replace

import numpy as np
import pytest

from quincunx import InputError, surge


def pipe(name="P", start="A", end="B", **friction):
    return surge.Pipe(name, start, end, length=2000, diameter=0.3, wave_speed=1000, **friction)


@pytest.mark.parametrize("friction", ["steady", "quasi-steady", "unsteady"])
def test_the_flow_is_that_of_the_formula_and_holds_still(friction):
    nodes = [surge.Reservoir("A", 60), surge.Reservoir("B", 50), surge.Junction("End")]
    links = [pipe(hazen_williams=120), pipe("Stub", "B", "End", hazen_williams=90), pipe("Q", roughness=1e-4)]
    result = surge.solve(surge.Case(nodes=nodes, links=links, duration=1, friction=friction))
    expected = (10 * 120**1.852 * 0.3**4.871 / (10.67 * 2000)) ** (1 / 1.852)
    np.testing.assert_allclose(result.flow["P"], expected, rtol=1e-4)
    assert np.ptp(result.flow["P"]) < 1e-10
    assert not result.warnings


def test_it_stands_in_place_of_a_factor_or_a_roughness():
    with pytest.raises(InputError, match="both roughness and hazen_williams"):
        replace(pipe(hazen_williams=120), roughness=1e-4)
    with pytest.raises(InputError, match="coefficient C"):
        pipe(hazen_williams=0.02)
