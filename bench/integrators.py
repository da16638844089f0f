"""Initial-value problems, against SciPy's solve_ivp, CyRK and plain NumPy."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import CyRK
import numba
import numpy as np
from numba import types
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from timing import race, target

from quincunx import ode

Array = NDArray[np.float64]
START = np.ones(3)
TOLERANCE = {"rtol": 1e-8, "atol": 1e-8}
LORENZ_AT_10 = np.array([-4.902687541134646, -3.743872921802920, 24.690858102790555])
ROBERTSON_AT_END = np.array([2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505])
DOUBLES = types.CPointer(types.float64)


def lorenz(t: float, y: Array) -> Array:
    return np.array([10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]])


def robertson(t: float, y: Array) -> Array:
    return np.array(
        [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]
    )


@numba.njit(inline="always")
def lorenz_into(y, out):
    out[0] = 10 * (y[1] - y[0])
    out[1] = y[0] * (28 - y[2]) - y[1]
    out[2] = y[0] * y[1] - 8 / 3 * y[2]


@numba.cfunc(types.intc(types.float64, DOUBLES, DOUBLES, types.voidptr))
def lorenz_for_us(t, y, out, data):
    lorenz_into(y, out)
    return 0


@CyRK.cyjit
def lorenz_for_cyrk(out, t, y, data):
    lorenz_into(y, out)


def by_cyrk_compiled(t_end: float) -> Array:
    result = CyRK.nbsolve2_ivp(lorenz_for_cyrk.address, (0.0, t_end), START, **TOLERANCE)
    last = result.y[:, -1].copy()
    result.free()
    return last


def contest(
    title: str, contenders: dict[str, Callable[[], Array]], error: Callable[[Array], float], rounds: int = 9
) -> dict[str, float]:
    """The time of each over ours. No peer may be much more accurate."""
    seconds, answers = race(contenders, rounds)
    print(f"  {title}")
    for name in seconds:
        print(f"    {name:<12}{1e3 * seconds[name]:8.2f} ms   error {error(answers[name]):.1e}")
        assert error(answers["ode.solve"]) <= 1.1 * error(answers[name])
    return {name: seconds[name] / seconds["ode.solve"] for name in seconds}


def decay(t: float, y: Array) -> Array:
    return -y


def rk4_in_numpy(y: Array, h: float, steps: int) -> Array:
    for _ in range(steps):
        k1 = decay(0, y)
        k2 = decay(0, y + h / 2 * k1)
        k3 = decay(0, y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * (k2 + k3) + decay(0, y + h * k3))
    return y


def ab3_in_numpy(y: Array, h: float, steps: int) -> Array:
    slopes = []
    for step in range(steps):
        slopes = [decay(0, y), *slopes[:2]]
        y = rk4_in_numpy(y, h, 1) if step < 2 else y + h / 12 * (23 * slopes[0] - 16 * slopes[1] + 5 * slopes[2])
    return y


def large_systems() -> list[bool]:
    met = []
    y0 = np.linspace(1, 2, 10**6)
    steps = 40
    for name, by_numpy in (("rk4", rk4_in_numpy), ("ab3", ab3_in_numpy)):
        contenders = {
            "ode.solve": lambda name=name: ode.solve(decay, (0, 1), y0, name, dt=1 / steps, t_eval=[1]).y[:, 0],
            "NumPy": partial(by_numpy, y0, 1 / steps, steps),
        }
        seconds, answers = race(contenders, rounds=3)
        assert abs(answers["ode.solve"] - answers["NumPy"]).max() < 1e-13
        rows = {}
        for label, call in contenders.items():
            tracemalloc.start()
            call()
            rows[label] = tracemalloc.get_traced_memory()[1] / y0.nbytes
            tracemalloc.stop()
            milliseconds = 1e3 * seconds[label] / steps
            print(f"  {name}, a million unknowns, {label}: {milliseconds:.1f} ms a step, {rows[label]:.0f} rows")
        met.append(target(f"{name} against NumPy", seconds["NumPy"] / seconds["ode.solve"], least=1.2))
        met.append(target(f"{name}, rows beyond NumPy's", rows["ode.solve"] - rows["NumPy"], most=2))
    return met


def run() -> bool:
    print(f"\n{__doc__}")
    python = contest(
        "Lorenz by RK45 to t = 10, with a Python function",
        {
            "ode.solve": lambda: ode.solve(lorenz, (0, 10), START, **TOLERANCE).y[:, -1],
            "solve_ivp": lambda: solve_ivp(lorenz, (0, 10), START, **TOLERANCE).y[:, -1],
            "CyRK": lambda: CyRK.pysolve_ivp(lorenz, (0.0, 10.0), START, **TOLERANCE).y[:, -1].copy(),
        },
        lambda y: abs(y - LORENZ_AT_10).max(),
    )

    def ours_compiled(t_end: float) -> Array:
        return ode.solve(lorenz_for_us, (0, t_end), START, **TOLERANCE).y[:, -1]

    solvers = {"ode.solve": ours_compiled, "CyRK": by_cyrk_compiled}
    errors = {name: abs(solver(10.0) - LORENZ_AT_10).max() for name, solver in solvers.items()}
    compiled = contest(
        "to t = 100, compiled (chaos leaves only the error at t = 10 to compare)",
        {name: lambda name=name: (solvers[name](100.0), errors[name])[1] for name in solvers},
        float,
        rounds=100,
    )
    stiff = {"method": "Radau", "rtol": 1e-6, "atol": 1e-12}
    radau = contest(
        "Robertson by Radau to t = 1e11",
        {
            "ode.solve": lambda: ode.solve(robertson, (0, 1e11), [1, 0, 0], **stiff).y[:, -1],
            "solve_ivp": lambda: solve_ivp(robertson, (0, 1e11), [1, 0, 0], **stiff).y[:, -1],
        },
        lambda y: abs(y / ROBERTSON_AT_END - 1).max(),
    )
    return all(
        [
            *large_systems(),
            target("Python function, against solve_ivp", python["solve_ivp"], least=5),
            target("Python function, against CyRK", python["CyRK"], least=1),
            target("compiled function, against CyRK", compiled["CyRK"], least=1.2),
            target("Radau against solve_ivp", radau["solve_ivp"], least=15),
        ]
    )
