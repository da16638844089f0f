"""Euler's equations against exact solutions."""

import numpy as np
import pytest
from exact_flows import centres, gas_riemann, jump, vortex
from support import orders

from quincunx import conservation

GAS = conservation.Euler()
SOD = (1, 0, 1), (0.125, 0, 0.1)
WALLS = dict.fromkeys(("left", "right", "bottom", "top"), "wall")


def last(solution):
    return np.array([solution[field][-1] for field in GAS.fields])


def totals(solution):
    """Of mass and energy, at each time."""
    density = solution["density"]
    squared = solution["velocity"] ** 2 if solution.y is None else (solution["velocity"] ** 2).sum(axis=0)
    both = np.array([density, solution["pressure"] / 0.4 + density * squared / 2])
    return both.reshape(2, len(solution.t), -1).sum(axis=2)


def test_the_exact_solver_gives_the_published_star_state_of_sods_tube():
    density, velocity, pressure = gas_riemann(*SOD, np.array([0.5, 1.7521, 1.7522]))
    assert density == pytest.approx([0.42632, 0.26557, 0.125], abs=1e-5)
    assert (velocity[0], pressure[0]) == pytest.approx((0.92745, 0.30313), abs=1e-5)


@pytest.mark.parametrize(
    ("left", "right", "t_end", "bound"),
    [
        (*SOD, 0.2, 1.5e-3),
        ((1, 0.75, 1), SOD[1], 0.2, 2e-3),
        ((1, -2, 0.4), (1, 2, 0.4), 0.15, 2.5e-3),
        ((1, 0, 1000), (1, 0, 0.01), 0.012, 3.5e-2),
    ],
    ids=["Sod", "sonic", "near vacuum", "blast"],
)
def test_a_shock_tube(backend, left, right, t_end, bound):
    x = centres(-0.5, 0.5, 400)
    found = conservation.solve(GAS, x, t_end, initial=jump(GAS.fields, x, left, right), backend=backend)
    assert abs(last(found) - gas_riemann(left, right, x / t_end))[0].mean() < bound
    assert min(found["density"].min(), found["pressure"].min()) > 0


def test_gas_that_parts_into_a_vacuum_stays_positive():
    x = centres(-0.5, 0.5, 200)
    found = conservation.solve(GAS, x, 0.02, initial=jump(GAS.fields, x, (1, -20, 0.4), (1, 20, 0.4)))
    assert min(found["density"].min(), found["pressure"].min()) > 0
    assert found["density"][-1, 90:110].max() < 1e-3


def test_blasts_that_collide_between_walls_keep_their_mass_and_energy():
    x = centres(0, 1, 300)
    start = {"density": 1, "velocity": 0, "pressure": np.select([x < 0.1, x > 0.9], [1000, 100], 0.01)}
    found = conservation.solve(GAS, x, 0.038, initial=start, left="wall", right="wall", t_eval=[0, 0.0123, 0.038])
    assert totals(found) / totals(found)[:, :1] == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("given", [("velocity",), ("pressure",), ("density", "velocity"), GAS.fields])
def test_any_of_the_fields_behind_a_shock_sends_that_shock_in(given):
    behind = {"density": 1.4 * 54 / 29, "velocity": 25 / 36, "pressure": 59 / 24}  # at Mach 1.5
    x = centres(0, 1, 200)
    still = {"density": 1.4, "velocity": 0, "pressure": 1}
    found = conservation.solve(GAS, x, 0.3, initial=still, left={field: behind[field] for field in given})
    assert abs(found["pressure"][-1] - np.where(x < 0.45, 59 / 24, 1)).mean() < 0.01


def test_a_tube_that_opens_into_low_pressure_chokes():
    x = centres(-1, 0, 200)
    start = {"density": 1, "velocity": 0, "pressure": 1}
    found = conservation.solve(GAS, x, 0.5, initial=start, right={"pressure": 1e-3})
    assert abs(last(found) - gas_riemann((1, 0, 1), (1e-4, 0, 1e-4), x / 0.5)).mean() < 2e-3


def test_a_vortex_is_second_order():
    errors = []
    for n in (48, 96, 192):
        x = centres(-7, 8, n)
        y = centres(-7, 7, 3 * n // 4)
        found = conservation.solve(GAS, x, 1, y=y, initial=vortex(x[:, None], y, 0), t_eval=[1])
        errors.append(abs(found["density"][0] - vortex(x[:, None], y, 1)["density"]).mean())
    assert orders(errors).min() > 1.95


@pytest.mark.parametrize("axis", [0, 1])
def test_a_tube_along_either_axis_of_a_plane_carries_its_shear(backend, axis):
    along = centres(-0.5, 0.5, 100)
    x, y = (along, centres(0, 1, 3))[:: 1 - 2 * axis]
    start = {field: np.expand_dims(row, 1 - axis) for field, row in jump(GAS.fields, along, *SOD).items()}
    start["velocity"] = (0, 0.5)[:: 1 - 2 * axis]
    found = conservation.solve(GAS, x, 0.2, y=y, initial=start, t_eval=[0.2], backend=backend)
    exact = np.expand_dims(gas_riemann(*SOD, along / 0.2), 2 - axis)
    assert abs(found["density"][0] - exact[0]).mean() < 5e-3
    assert abs(found["velocity"][axis, 0] - exact[1]).mean() < 1e-2
    assert found["velocity"][1 - axis] == pytest.approx(0.5, abs=1e-13)


def test_a_blast_in_a_box_grows_as_sedov_says_and_keeps_its_mass_and_energy():
    x = centres(0, 1, 64)
    pressure = np.full((64, 64), 1e-6)
    pressure[:2, :2] = 0.4 * 0.25 * 32**2  # a quarter of a unit of energy, in a quarter of the plane
    start = {"density": 1, "velocity": (0, 0), "pressure": pressure}
    found = conservation.solve(GAS, x, 0.5, y=x, initial=start, t_eval=[0, 0.5], **WALLS)
    density = found["density"][-1]
    fronts = x[density[0].argmax()], x[density[:, 0].argmax()], 2**0.5 * x[density.diagonal().argmax()]
    assert fronts == pytest.approx([1.004 * 0.5**0.5] * 3, abs=2 / 64)
    assert totals(found)[:, 1] == pytest.approx(totals(found)[:, 0], rel=1e-13)
    assert found["pressure"].min() > 0


def test_a_supersonic_stream_enters_a_plane_at_a_slant():
    x = centres(0, 1, 12)
    stream = {"density": 2, "velocity": (3, 4), "pressure": 1}
    start = {"density": 1, "velocity": (3, 3), "pressure": 1}
    found = conservation.solve(GAS, x, 2, y=x, initial=start, left=stream, bottom=stream, t_eval=[2])
    assert found["density"] == pytest.approx(2)
    assert found["velocity"].mean(axis=(1, 2, 3)) == pytest.approx([3, 4])
