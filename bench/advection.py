"""Lax-Wendroff at a Courant number of 0.8, against a loop in numba."""

import tracemalloc
from functools import partial

import numba
import numpy as np
from numpy.typing import NDArray
from timing import race, target

from quincunx import transport

COURANT = 0.8
Array = NDArray[np.float64]


@numba.njit(fastmath=True)
def interior(u: Array, new: Array, a: float, b: float, c: float) -> None:
    """On its own, and counted from zero, so that numba vectorises it."""
    for i in range(len(u) - 2):
        new[i + 1] = a * u[i] + b * u[i + 1] + c * u[i + 2]


@numba.njit(fastmath=True)
def by_loop(start: Array, steps: int, periodic: bool) -> Array:
    a = COURANT * (1 + COURANT) / 2
    b = 1 - COURANT**2
    c = -COURANT * (1 - COURANT) / 2
    u = start.copy()
    new = np.empty_like(start)
    n = len(start)
    for _ in range(steps):
        interior(u, new, a, b, c)
        new[0] = a * u[n - 1] + b * u[0] + c * u[1] if periodic else 0.0
        new[n - 1] = a * u[n - 2] + b * u[n - 1] + c * (u[0] if periodic else 3 * (u[n - 1] - u[n - 2]) + u[n - 3])
        u, new = new, u
    return u


def by_transport(x: Array, start: Array, steps: int, periodic: bool) -> Array:
    dt = COURANT / len(x)
    return transport.solve(1, x, steps * dt, initial=start, periodic=periodic, dt=dt, t_eval=[steps * dt]).u[0]


def run() -> bool:
    print(f"\n{__doc__}")
    met = []
    for cells, steps, least in (
        (2_000, 500, 1.1),
        (2_000, 1_000, 1.1),
        (2_000, 5_000, 1.1),
        (100_000, 500, 1.5),
        (10_000_000, 300, 3),
    ):
        x = np.arange(cells) / cells
        sine = np.sin(2 * np.pi * x)
        pulse = np.maximum((0.1 - x) * (x - 0.3), 0)
        for label, start, periodic in (("periodic sine", sine, True), ("inflow, pulse", pulse, False)):
            by_loop(start[:9], 1, periodic)
            contenders = {
                "loop": partial(by_loop, start, steps, periodic),
                "ours": partial(by_transport, x, start, steps, periodic),
            }
            seconds, answers = race(contenders, rounds=1 if cells > 10**6 else 9 if cells > 10**4 else 200)
            assert abs(answers["ours"] - answers["loop"]).max() < 1e-11
            ours, loop = (1e9 * seconds[name] / (cells * steps) for name in ("ours", "loop"))
            claim = f"{cells:,} cells, {steps} steps, {label}: {ours:.3f} ns a cell against {loop:.3f}"
            met.append(target(claim, loop / ours, least=least))
    tracemalloc.start()
    by_transport(x, pulse, 10, False)
    rows = tracemalloc.get_traced_memory()[1] / x.nbytes - 2
    tracemalloc.stop()
    return all([*met, target("rows of memory beyond the result's x and u", rows, most=4)])
