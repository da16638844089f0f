import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ADAPTIVE, FIXED_STEP, GAUSS, SDIRK

from quincunx import InputError, analysis, ode
from quincunx.ode._catalogue import radau
from quincunx.ode._conditions import trees


def test_the_orders_of_the_named_methods():
    expected = [1, 1, 2, 2, 2, 2, 4, *range(1, 7), *range(2, 8), *range(1, 7), 3, 5, 8, 5]
    assert [analysis.order(name) for name in FIXED_STEP + ADAPTIVE] == expected
    assert all(analysis.is_consistent(name) and analysis.is_zero_stable(name) for name in FIXED_STEP + ADAPTIVE)


def test_rooted_trees():
    assert [len(trees(size)) for size in range(1, 11)] == [1, 1, 2, 4, 9, 20, 48, 115, 286, 719]
    assert [analysis.order(each) for each in (GAUSS, SDIRK, radau(5))] == [4, 4, 9]


def test_order_is_exact_for_rational_coefficients():
    rk4 = ode.method("rk4")
    tiny = Fraction(1, 10**30)
    assert analysis.order(ode.ButcherTableau(rk4.a, np.add(rk4.b, [0, tiny, -tiny, 0]))) == 2
    assert analysis.order(ode.ButcherTableau(np.array(rk4.a, float), np.array(rk4.b, float))) == 4
    assert analysis.order(ode.ButcherTableau(rk4.a, rk4.b, c=[0, 0, 0, 0])) == 1
    assert analysis.order(ode.Multistep([-1, 1], [Fraction(1, 2) + tiny, Fraction(1, 2) - tiny])) == 1


@pytest.mark.parametrize(
    ("name", "constant"),
    {
        "ab1": "1/2",
        "ab2": "5/12",
        "ab3": "3/8",
        "ab4": "251/720",
        "am1": "-1/12",
        "am2": "-1/24",
        "am3": "-19/720",
        "bdf2": "-2/9",
        "euler": "1/2",
        "rk4": "1/120",
    }.items(),
)
def test_error_constants(name, constant):
    assert analysis.error_constant(name) == Fraction(constant)


@pytest.mark.parametrize(
    ("name", "end"),
    {
        "ab1": -2,
        "ab2": -1,
        "ab3": -6 / 11,
        "ab4": -3 / 10,
        "am2": -6,
        "am3": -3,
        "am4": -90 / 49,
        "euler": -2,
        "heun": -2,
        "rk4": -2.785293563405282,
        "leapfrog": 0,
    }.items(),
)
def test_real_intervals(name, end):
    assert analysis.real_interval(name) == pytest.approx(end, abs=1e-12)
    assert analysis.stability_angle(name) == 0


@pytest.mark.parametrize(
    ("method", "angle"),
    [("bdf3", 86.0323668602), ("bdf4", 73.3516704746), ("bdf5", 51.8397558361), ("bdf6", 17.8397777922)]
    + [(each, 90) for each in ("backward-euler", "trapezoid", "am1", "bdf1", "bdf2", "radau", GAUSS, SDIRK)],
)
def test_stability_angles(method, angle):
    assert analysis.real_interval(method) == -math.inf
    assert analysis.stability_angle(method) == pytest.approx(angle, abs=1e-9)


def test_a_boundary_that_crosses_the_axis_away_from_w_equal_minus_one():
    assert analysis.real_interval(ode.Multistep([0, -1, 1], [1, 0, 0])) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("alpha", "stable"),
    [
        ([-1, 0, 1], True),
        ([-1, 0, 0, 1], True),
        ([1, -2, 1], False),
        ([-1, -1, 1, 1], False),
        ([-5, 4, 1], False),
        ([-0.25, 1.25, -2, 1], True),
    ],
)
def test_the_root_condition_needs_simple_roots_on_the_circle(alpha, stable):
    assert analysis.is_zero_stable(ode.Multistep(alpha, [1] * len(alpha))) == stable


@pytest.mark.parametrize("method", ["rk4", "radau", "dop853", "trapezoid", "bdf2", "ab3", GAUSS])
def test_the_stability_function_is_what_the_solver_multiplies_by(method):
    z = -0.2 + 0.3j
    y = ode.solve(lambda t, y: z * y, (0, 90), [1 + 0j], method, dt=1).y[0]
    assert analysis.stability_function(method)(z) == pytest.approx(y[-1] / y[-2], rel=1e-10)


def test_radaus_stability_function_is_a_pade_approximant():
    numerator, denominator = analysis.stability_polynomials("radau")
    assert_allclose(np.array(numerator + denominator, float), [1, 2 / 5, 1 / 20, 1, -3 / 5, 3 / 20, -1 / 60])


def test_region_plot(pyplot):
    ax = analysis.plot_region("rk4", "leapfrog", "bdf4", "trapezoid")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["rk4", "leapfrog", "bdf4", "trapezoid"]
    assert ax.collections[0].get_paths()[0].vertices[:, 0].min() == pytest.approx(-2.785, abs=0.02)


@pytest.mark.parametrize("sizes", [[0.1, 0.05, 0.025], [0.1, 0.07, 0.02, 0.01]])
@pytest.mark.parametrize("exact", [None, 2, lambda h: [2, 2]])
def test_a_convergence_study(sizes, exact, pyplot):
    study = analysis.convergence(lambda h: [2 + h**3, 2], sizes, exact)
    assert_allclose(study.orders, 3, rtol=1e-8)
    assert str(study).splitlines()[-1].endswith("3.00")
    assert study.plot().axes[0].get_yscale() == "log"
    assert_allclose(analysis.convergence(lambda n: 1 / n**2, [10, 30, 40]).orders, 2)


@pytest.mark.parametrize(
    ("solver", "sizes", "message"),
    [
        (abs, [1, 2], "3 or more"),
        (abs, [1, 3, 2], "coarse to fine"),
        (np.zeros, [1, 2, 3], "same places"),
        (lambda n: np.nan, [1, 2, 3], "not finite"),
    ],
)
def test_a_bad_study_is_named(solver, sizes, message):
    with pytest.raises(InputError, match=message):
        analysis.convergence(solver, sizes)


@pytest.mark.parametrize("stages", [3, 15, 30])
def test_the_interval_of_a_chebyshev_method(stages):
    rows = [np.zeros(stages), np.eye(stages)[0] / stages**2]
    for k in range(1, stages):
        rows.append(2 * rows[-1] - rows[-2] + 2 * np.eye(stages)[k] / stages**2)
    assert analysis.real_interval(ode.ButcherTableau(rows[:-1], rows[-1])) == pytest.approx(-2 * stages**2, rel=1e-8)
