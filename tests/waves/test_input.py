"""What `waves` accepts, and what it says about the rest."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from quincunx import InputError, waves

UNIT = waves.Line(1, 1, 1)


def solve(medium=UNIT, t_end=1, **changes):
    return waves.solve(medium, t_end, **({"left": waves.Fixed(u=0), "right": waves.Fixed(v=0), "reaches": 8} | changes))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(reaches=7), "reaches must be even.*use 8"),
        (lambda: solve(reaches=0), "reaches must be a whole number, at least 2"),
        (lambda: solve(reaches=4.5), "reaches must be a whole number"),
        (lambda: solve(reaches=10**13), "reaches = 10000000000000 would need .* GB"),
        (lambda: solve(reaches=10**400), "reaches"),
        (lambda: solve(reaches=10**6, t_end=100), "would need .* GB.*t_eval"),
        (lambda: solve(t_end=1e30), "t_end = 1e\\+30 is .* steps.*t_eval"),
        (lambda: solve(t_end=-1), "t_end must be positive"),
        (lambda: solve(t_end=math.nan), "t_end must be positive and finite, not nan"),
        (lambda: solve(t_eval=[0.5, 0.2]), "t_eval are out of order: 0.2 comes after 0.5"),
        (lambda: solve(t_eval=[2]), r"t_eval must lie within 0\.\.1, but holds 2"),
        (lambda: solve(t_eval=[]), "t_eval must be a row"),
        (lambda: solve(x_eval=[-0.1]), "x_eval must lie within"),
        (lambda: solve(x_eval=[math.nan]), "x_eval must be finite"),
        (lambda: solve(backend="numpy"), "backend must be 'fast' or 'reference'"),
        (lambda: solve(medium="pipe"), "medium must be"),
        (lambda: solve(left=0), "left must be a boundary"),
        (lambda: solve(right=waves.Absorbing), "right must be a boundary"),
        (lambda: solve(left=waves.Periodic()), "both left and right"),
        (lambda: solve(right=waves.Linear(1, 1, 0)), "right end prescribes the wave that leaves"),
        (lambda: solve(initial=1), "initial must be a pair"),
        (lambda: solve(initial=([1, 2, 3], 0)), "initial u must have a value at each of the 9 nodes"),
        (lambda: solve(initial=(0, lambda x: 1 / (x - 0.5))), "initial v must be finite, but is inf at x = 0.5"),
        (lambda: solve(initial=(1j, 0)), "initial u is complex"),
        (lambda: solve(initial=(lambda x: np.exp(1j * x), 0)), "initial u is complex"),
        (lambda: solve(initial=(lambda x: None, 0)), "initial u must be numeric"),
        (lambda: solve(initial=(lambda x: [1, 2], 0)), "initial u must return one number"),
        (lambda: solve(initial=(np.ma.masked_equal([0, 1, 2, 3, 4], 2), 0)), "initial u must be finite"),
        (lambda: solve(left=waves.Fixed(u=lambda t: np.sqrt(0.6 - t))), "u at the left end .* nan at t = 0.75"),
        (lambda: solve(right=waves.Orifice(lambda t: 0.6 - t)), "coefficient at the right end must be non-negative"),
        (lambda: solve(waves.System(1, [[1, 0, 0, 1], [0, 1, 1, 0]], lambda x, t, u, v: u)), "b must return 2 values"),
        (lambda: waves.Line(0, 1, 1), "length must be positive"),
        (lambda: waves.Line(1, -1, 1), "inertia must be positive"),
        (lambda: waves.Line(1, 1, math.nan), "capacity must be positive and finite, not nan"),
        (lambda: waves.Line(1, 1, lambda x: 0.5 - x), r"capacity must be positive.* at x = 0\.5"),
        (lambda: waves.Line(1, 1, "1"), "capacity must be numeric"),
        (lambda: waves.Line(1, 1, 1, drag=-1), "drag must be non-negative"),
        (lambda: waves.Line(1, 1, 1, breaks=[2]), "breaks must lie within"),
        (lambda: waves.Line.pipe(1, -0.5, 1000), "diameter must be positive"),
        (lambda: waves.Line.pipe(1, 0.5, lambda x: -1000), "wave_speed must be positive"),
        (lambda: waves.Line.cable(1, 0, 1), "inductance must be positive"),
        (lambda: waves.System(1, [[1, 0, 0, 1, 0], [0, 1, 1, 0, 0]]), "2 x 4 matrix"),
        (lambda: waves.System(1, lambda x: [1, 0, 0, 1]), "a must return 2 x 4 values"),
        (lambda: waves.Fixed(), "exactly one of u and v"),
        (lambda: waves.Fixed(u=1, v=1), "exactly one of u and v"),
        (lambda: waves.Fixed(u=[1, 2, 3]), r"\[time, value\] pairs"),
        (lambda: waves.Fixed(u=[[1, 0], [0, 1]]), "out of order"),
        (lambda: waves.Linear(0, 0, 1), "a or b to be non-zero"),
        (lambda: waves.Orifice(-1), "coefficient must be non-negative"),
        (lambda: waves.Equation(0), "takes a function"),
        (lambda: waves.Simulation(UNIT, left=waves.Fixed(u=0), right=waves.Fixed(u=0), reaches=2).step(-1), "n must"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def read_only(values):
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "given",
    [
        [0, 1, 2, 3, 4],
        [Fraction(k) for k in range(5)],
        np.arange(5, dtype=np.float32),
        np.arange(9) / 2,
        np.arange(4.0, -1, -1)[::-1],
        read_only(np.arange(5.0)),
        lambda x: 4 * x,
        lambda x: 4 * math.fabs(x),
        lambda x: 4 * x if x > 0 else 0,
        lambda x: np.sum([3 * x, x]),  # gives one number for an array too
        lambda x: 4 * x if np.all([x > 0.1, x < 0.9]) else 4 if np.all(x == 1) else 0,
        lambda x: np.multiply(x, 4, out=x),
    ],
)
def test_every_form_of_initial_state(given):
    before = given if callable(given) else np.array(given)
    found = solve(initial=(given, 0))
    assert_array_equal(found.u[0], [0, 1, 2, 3, 4])
    assert_array_equal(found.x, [0, 0.25, 0.5, 0.75, 1])
    assert callable(given) or np.array_equal(given, before)


def test_a_scalar_function_serves_single_steps():
    run = waves.Simulation(UNIT, left=waves.Fixed(u=math.sin), right=waves.Absorbing(), reaches=4)
    run.step()
    assert run.u[0] == math.sin(0.5)


def test_a_line_keeps_its_own_copy_of_an_array():
    inertia = np.array([4.0, 4.0])
    line = waves.Line(1, inertia, 1)
    inertia[:] = 9
    assert_allclose(waves.Grid(line, 2).transit_time, 2)


def test_a_fault_in_a_users_function_keeps_its_own_traceback():
    with pytest.raises(KeyError):
        solve(initial=(lambda x: {}["missing"], 0))


def test_a_scalar_function_is_not_mistaken_for_a_constant():
    found = solve(t_end=4, left=waves.Fixed(u=lambda t: 1.0 if np.all([t > 0.5, t < 1]) else 0.0))
    assert_array_equal(found.t[found.u[:, 0] == 1], [0.75])


def test_breaks_that_differ_by_rounding_are_one():
    assert waves.Line(1, 1, 1, breaks=[0.3, 0.1 + 0.2, 0, 1]).breaks == (0.3,)
