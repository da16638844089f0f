import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import ADAPTIVE, FIXED_STEP, GAUSS, LOBATTO_IIIB, SDIRK, SINGLY_IMPLICIT, orders
from trials import LONG_TRIALS

from quincunx import analysis, ode


def lorenz(t, y):
    return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]


def robertson(t, y):
    return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]


@pytest.mark.parametrize("method", ["RK45", "DOP853", "Radau"])
def test_lorenz(method):
    found = ode.solve(lorenz, (0, 10), [1, 1, 1], method, rtol=1e-12, atol=1e-12)
    assert_allclose(found.y[:, -1], [-4.902687541134646, -3.743872921802920, 24.690858102790555], atol=1e-8, rtol=0)


@pytest.mark.parametrize("method", ["Radau", SDIRK])
def test_robertson(backend, method):
    found = ode.solve(robertson, (0, 1e11), [1, 0, 0], method, rtol=1e-6, atol=1e-16, backend=backend)
    assert_allclose(found.y[:, -1], [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505], rtol=1e-5)
    assert len(found.t) < 2000


@pytest.mark.parametrize("method", ["backward-euler", "bdf2", "bdf3", "bdf5", "bdf6"])
def test_robertson_at_a_fixed_step_far_longer_than_its_layer(backend, method):
    found = ode.solve(robertson, (0, 40), [1, 0, 0], method, dt=0.5, backend=backend)
    assert_allclose(found.y[:, -1], [0.7158271, 9.185535e-6, 0.2841637], rtol=0.01)


@pytest.mark.parametrize("jac", [None, lambda t, y, mu: [[0, 1], [-2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] ** 2)]]])
def test_van_der_pol(jac):
    fun = ode.first_order(lambda t, x, v, mu: mu * (1 - x**2) * v - x, 2)
    found = ode.solve(fun, (0, 2000), [2, 0], "Radau", args=(1000,), jac=jac, rtol=1e-8, atol=1e-10)
    assert_allclose(found.y[:, -1], [1.706167732170469, -8.928097010248125e-4], rtol=1e-7)
    assert found.njev < found.nlu / 2 < len(found.t)


@pytest.mark.parametrize(
    ("method", "factor"), [("euler", 1.3), ("midpoint", 1.345), ("backward-euler", 1 / 0.7), ("trapezoid", 1.15 / 0.85)]
)
def test_exercise_2_growth(backend, method, factor):
    assert_allclose(
        ode.solve(lambda t, y: 3 * y, (0, 1), [1], method, dt=0.1, backend=backend).y[0],
        factor ** np.arange(11),
        rtol=1e-13,
    )


@pytest.mark.parametrize("method", [*ADAPTIVE, "rk4", "ab4", "bdf4"])
@pytest.mark.parametrize(
    ("mass", "damping", "stiffness", "force"), [(1, 0.5, 1, 1), (2, 0.3, 8, -3)], ids=["exercise 3", "mass and spring"]
)
def test_a_damped_oscillator(method, mass, damping, stiffness, force):
    fun = ode.first_order(lambda t, x, v: (force - damping * v - stiffness * x) / mass, 2)
    t = np.linspace(0, 30, 77)
    found = ode.solve(fun, (0, 30), [0, 0], method, dt=None if method in ADAPTIVE else 0.01, rtol=1e-9, t_eval=t)
    a = -damping / mass / 2
    b = np.sqrt(stiffness / mass - a**2)
    assert_allclose(
        found.y[0], force / stiffness * (1 - np.exp(a * t) * (np.cos(b * t) - a / b * np.sin(b * t))), atol=5e-7
    )


def exact(t):
    return np.array([np.exp(t), np.exp(-2 * t)])


def coupled(t, y):
    return [y[0] + 0.3 * (y[0] ** 2 * y[1] - 1), -2 * y[1] + 0.3 * (np.exp(-t) - y[0] * y[1])]


@pytest.mark.parametrize("method", [*FIXED_STEP, *ADAPTIVE, GAUSS, LOBATTO_IIIB, SDIRK, SINGLY_IMPLICIT])
def test_measured_order_is_analysed_order(method):
    def circle(t, y):
        return [-y[1] + 0.1 * (y[0] * y[1] - np.sin(2 * t) / 2), y[0] + 0.1 * (np.cos(t) ** 2 - y[0] ** 2)]

    order = analysis.order(method)
    end, coarsest = {8: (4, 8), 7: (16, 160), 6: (4, 70), 5: (4, 70)}.get(order, (4, 200))  # clear of rounding
    runs = [ode.solve(circle, (0, end), [1, 0], method, dt=end / n) for n in (coarsest, 2 * coarsest)]
    errors = [abs(run.y - [np.cos(run.t), np.sin(run.t)]).max() for run in runs]
    assert orders(errors)[0] == pytest.approx(order, abs=0.25)


FEHLBERG = ode.ButcherTableau(
    [
        [],
        ["1/4"],
        ["3/32", "9/32"],
        ["1932/2197", "-7200/2197", "7296/2197"],
        ["439/216", -8, "3680/513", "-845/4104"],
        ["-8/27", 2, "-3544/2565", "1859/4104", "-11/40"],
    ],
    ["16/135", 0, "6656/12825", "28561/56430", "-9/50", "2/55"],
    embedded=["25/216", 0, "1408/2565", "2197/4104", "-1/5", 0],
)
EIGHTH = ode.ButcherTableau(ode.method("dop853").a, ode.method("dop853").b, embedded=ode.method("dop853").embedded)


@pytest.mark.parametrize(
    ("method", "order"),
    [("euler", 2), ("rk4", 4), ("RK23", 4), ("RK45", 5), (FEHLBERG, 5), ("DOP853", 8), (EIGHTH, 8), ("Radau", 4)],
)
def test_the_order_of_the_polynomial_across_one_step(method, order):
    errors = []
    for h in (0.3, 0.15) if order == 8 else (0.04, 0.02):
        t = np.linspace(0, h, 9)[1:-1]
        errors.append(abs(ode.solve(coupled, (0, h), [1, 1], method, dt=h, dense_output=True).sol(t) - exact(t)).max())
    assert orders(errors)[0] > order - 0.3


@pytest.mark.parametrize("method", ["ab5", "am4", "bdf5"])
def test_multistep_samples_between_steps_keep_the_order(method):
    t = np.linspace(0, 1.5, 211)
    errors = [
        abs(ode.solve(coupled, (0, 1.5), [1, 1], method, dt=1.5 / n, t_eval=t).y - exact(t)).max() for n in (40, 80)
    ]
    assert orders(errors)[0] > 4.75


@pytest.mark.parametrize("steps", range(2, 7))
@pytest.mark.parametrize("stiffness", [1e2, 1e5])
def test_starting_values_keep_the_order_on_a_stiff_problem(steps, stiffness):
    def fun(t, y):
        return np.exp(t) - stiffness * (y - np.exp(t))

    runs = [ode.solve(fun, (0, 4), [1], f"bdf{steps}", dt=dt) for dt in (0.08, 0.04)]
    assert orders([abs(run.y[0] / np.exp(run.t) - 1).max() for run in runs])[0] > steps - 0.2


@pytest.mark.parametrize("method", [*ADAPTIVE, FEHLBERG, EIGHTH, SDIRK])
@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
@pytest.mark.parametrize("span", [(0, 1.5), (1.5, 0)])
def test_the_error_follows_the_tolerance_either_way(method, rtol, span):
    t = np.linspace(*span, 31)
    found = ode.solve(coupled, span, exact(span[0]), method, rtol=rtol, atol=0, t_eval=t, dense_output=True)
    assert_allclose(found.y, exact(t), rtol=(70 if method == "DOP853" else 30) * rtol)  # SciPy's DOP853 reaches 60 here
    assert_allclose(found.sol(t), found.y, rtol=1e-13)


@pytest.mark.parametrize("method", ["RK45", "Radau"])
@pytest.mark.parametrize("jac", [None, [[0, 1j], [1j, -1]], scipy.sparse.csr_matrix([[0, 1j], [1j, -1]])])
def test_a_complex_state(backend, method, jac):
    matrix = np.array([[0, 1j], [1j, -1]])
    found = ode.solve(lambda t, y: matrix @ y, (0, 3), [1 + 0j, 0], method, jac=jac, rtol=1e-8, backend=backend)
    values, vectors = np.linalg.eig(matrix)
    assert_allclose(
        found.y[:, -1], vectors @ (np.exp(3 * values) * np.linalg.solve(vectors, [1, 0])), atol=1e-8, rtol=0
    )


@pytest.mark.parametrize(("method", "dt"), [("Radau", None), ("bdf2", 0.002), ("trapezoid", 0.005)])
@pytest.mark.parametrize("declared", ["bands", "packed", "sparse", "pattern"])
def test_heat_on_many_unknowns_takes_linear_memory(method, dt, declared):
    n = 100_000 if LONG_TRIALS else 20_000
    x = np.arange(1, n + 1) / (n + 1)
    bands = np.outer([1, -2, 1], np.full(n, (n + 1) ** 2))
    matrix = scipy.sparse.dia_matrix((bands, [1, 0, -1]), (n, n)).tocsr()
    options = {
        "bands": {"lband": 1, "uband": 1},
        "packed": {"lband": 1, "uband": 1, "jac": lambda t, y: bands},
        "sparse": {"jac": matrix},
        "pattern": {"jac_sparsity": matrix},
    }[declared]
    tracemalloc.start()
    found = ode.solve(
        lambda t, y: matrix @ y, (0, 0.05), np.sin(np.pi * x), method, dt=dt, rtol=1e-4, t_eval=[0.05], **options
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(found.y[:, 0], np.exp(-0.05 * np.pi**2) * np.sin(np.pi * x), atol=1e-4)
    assert peak < 150 * x.nbytes
    assert found.nfev < 500


def test_a_system_of_higher_order():
    fun = ode.first_order(lambda t, r, v: -r / np.linalg.norm(r) ** 3, 2)
    assert_allclose(ode.solve(fun, (0, np.pi), [1, 0, 0, 1], rtol=1e-9).y[:, -1], [-1, 0, 0, -1], atol=1e-7, rtol=0)


@pytest.mark.parametrize("method", ["bdf2", "bdf3", "bdf4", "bdf5"] if LONG_TRIALS else ["bdf2", "bdf5"])
def test_robertson_at_a_huge_fixed_step_conserves_mass_and_converges(backend, method):
    coarse, fine = (ode.solve(robertson, (0, 4e4), [1, 0, 0], method, dt=dt, backend=backend).y for dt in (500, 100))
    assert_allclose(np.hstack((coarse, fine)).sum(axis=0), 1, atol=1e-9, rtol=0)
    assert abs(fine[0, -1] / 0.0389834 - 1) < min(0.05, abs(coarse[0, -1] / 0.0389834 - 1))


def test_samples_of_a_stiff_run_by_a_method_with_no_polynomial_of_its_own():
    t = np.linspace(0, 1, 101)
    y = ode.solve(lambda t, y: -1e6 * (y - np.cos(t)) - np.sin(t), (0, 1), [2], SDIRK, dt=0.1, t_eval=t).y[0]
    assert abs(y).max() < 5
    assert_allclose(y[10:], np.cos(t[10:]), atol=1e-3)
