import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_agree

from quincunx import InputError, SolverError, waves

UNIT = waves.Line(1, 1, 1)


def load_voltage(right, drive=1.0, backend="fast"):
    """u at the right end once a wave u + v = 2 drive has arrived."""
    left = waves.Linear(1, 1, 2 * drive)
    return waves.solve(UNIT, 2, left=left, right=right, reaches=4, backend=backend).u[-1, -1]


@pytest.mark.parametrize("drive", [3, -3])
def test_an_orifice_passes_flow_either_way_at_either_end(backend, drive):
    level = 4 * np.sign(drive)  # 4 + sqrt(4) = 6
    assert load_voltage(waves.Orifice(1), drive, backend) == pytest.approx(level)
    mirrored = waves.solve(
        UNIT, 2, left=waves.Orifice(1), right=waves.Linear(1, -1, 2 * drive), reaches=4, backend=backend
    )
    assert (mirrored.u[-1, 0], mirrored.v[-1, 0]) == pytest.approx((level, -level / 2))


def test_absorbing_ends_leave_no_echo(backend):
    ends = {"left": waves.Absorbing(), "right": waves.Absorbing()}
    initial = (lambda x: 5 + np.exp(-200 * (x - 0.5) ** 2), 2)
    found = waves.solve(waves.Line(1, 4, 1), 2.1, initial=initial, reaches=100, backend=backend, **ends)
    assert_allclose(found.u[-1], 5, atol=1e-14, rtol=0)
    assert_allclose(found.v[-1], 2, atol=1e-14, rtol=0)


def test_an_equation_matches_the_built_in_boundaries(backend):
    line = waves.Line(1, 2, lambda x: 1 + x, drag=3)
    common = {"initial": (1, 0), "reaches": 20, "backend": backend}
    built_in = waves.solve(line, 9, left=waves.Fixed(u=np.cos), right=waves.Orifice(0.4, 0.2), **common)
    left = waves.Equation(lambda t, u, v: u - math.cos(t))
    right = waves.Equation(lambda t, u, v: v - 0.4 * math.copysign(abs(u - 0.2) ** 0.5, u - 0.2))
    assert_agree(waves.solve(line, 9, left=left, right=right, **common).u, built_in.u)


@pytest.mark.parametrize(
    ("f", "drive", "expected"),
    [
        (lambda t, u, v: v - math.sqrt(u), 3, 4),  # undefined on one side of the start
        (lambda t, u, v: v - u**0.5, 3, 4),
        (lambda t, u, v: v - np.sqrt(u), 3, 4),
        (lambda t, u, v: math.atan(1e6 * (u - 5)), 1, 5),  # where Newton's method diverges
        (lambda t, u, v: np.cbrt(u - 5), 1, 5),
        (lambda t, u, v: (u - 5) * (u - 5.001), -1, 5),  # two roots close together
        (lambda t, u, v: (u - 7) / (u - 3), 1, 7),  # beyond a pole
        (lambda t, u, v: math.log(u - 100), 1, 101),  # undefined at the start
        (lambda t, u, v: v * v, 1, 2),  # no change of sign
        (lambda t, u, v: abs(v), 1, 2),
        (lambda t, u, v: u - 3e-15, 1e-15, 3e-15),
        (lambda t, u, v: 1e-30 * (u - 3e12), 1, 3e12),
    ],
)
def test_awkward_equations(f, drive, expected):
    assert load_voltage(waves.Equation(f), drive) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_squared_valve_law_stays_on_its_branch():
    def opening(t):
        return 0.04 * max(0, 1 - t / 2.1) ** 1.5

    common = {"initial": (150, 0.04 * 150**0.5), "left": waves.Fixed(u=150), "reaches": 100}
    pipe = waves.Line.pipe(600, 0.5, 1200)
    squared = waves.Equation(lambda t, u, v: v * v - opening(t) ** 2 * u)
    expected = waves.solve(pipe, 3, right=waves.Orifice(opening), **common)
    assert_allclose(waves.solve(pipe, 3, right=squared, **common).v, expected.v, atol=1e-10, rtol=0)


def test_a_diode():
    u = load_voltage(waves.Equation(lambda t, u, v: v - 1e-14 * math.expm1(u / 0.025)), drive=50)
    assert u == pytest.approx(0.025 * math.log1p((100 - u) / 1e-14), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "f", [lambda u: u**2 + 1, lambda u: 1 / (u - 0.3), lambda u: 1 if u > 0.3 else -1, lambda u: math.nan, math.exp]
)
def test_no_root_names_the_time_and_the_end(backend, f):
    left = waves.Equation(lambda t, u, v: f(u) if t > 0.7 else u - 1)
    with pytest.raises(SolverError, match=r"left end has no root at t = 0\.8") as caught:
        waves.solve(UNIT, 2, left=left, right=waves.Absorbing(), reaches=10, backend=backend)
    assert_allclose(caught.value.partial.t, [0, 0.2, 0.4, 0.6])
    assert_allclose(caught.value.partial.u[-1], [1, 1, 1, 0, 0, 0], atol=1e-14, rtol=0)


@pytest.mark.parametrize("error", [KeyError, ValueError, KeyboardInterrupt])
def test_an_exception_in_an_equation_comes_through_and_the_run_can_go_on(backend, error):
    broken = False

    def f(t, u, v):
        if broken and t > 0.5:
            raise error
        return v - u**3

    def start():
        line = waves.Line(1, 1, 1, drag=1)
        return waves.Simulation(
            line, initial=(np.cos, 0), left=waves.Fixed(u=np.cos), right=waves.Equation(f), reaches=10, backend=backend
        )

    whole = start()
    resumed = start()
    whole.step(9)
    broken = True
    with pytest.raises(error):
        resumed.step(9)
    assert resumed.t == pytest.approx(0.4)
    broken = False
    resumed.step(7)
    assert_array_equal(resumed.u, whole.u)


def test_time_functions_are_called_a_block_at_a_time_and_never_past_the_end():
    calls = []

    def signal(t):
        calls.append(np.max(t))
        return np.sin(t)

    found = waves.solve(UNIT, 2000, left=waves.Fixed(u=signal), right=waves.Absorbing(), reaches=20, x_eval=[0])
    assert len(calls) < 20
    assert max(calls) == found.t[-1]
    assert_array_equal(found.u[:, 0], np.sin(found.t))


def test_an_end_that_feeds_the_line_stops_when_it_overflows(backend):
    with pytest.raises(SolverError, match="t = ") as caught:
        waves.solve(
            UNIT,
            1e3,
            initial=(1, 0),
            left=waves.Fixed(u=0),
            right=waves.Linear(1, 1.001, 0),
            reaches=4,
            backend=backend,
        )
    assert len(caught.value.partial.t) > 100
    assert np.isfinite(caught.value.partial.u).all()


def test_an_orifice_needs_flow_that_runs_downhill():
    with pytest.raises(InputError, match="would feed energy"):
        waves.solve(
            waves.System(1, [[1, 0, 0, -1], [0, -1, 1, 0]]), 1, left=waves.Fixed(u=1), right=waves.Orifice(1), reaches=4
        )
