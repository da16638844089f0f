"""A smooth shallow-water wave on a ring, halfway to breaking: the time to reach a mean error of 1e-4 of its height."""

from collections.abc import Callable
from functools import partial

import numpy as np
from acoustics import Array, pyclaw, riemann, run_claw
from timing import race, target

from quincunx import waves

GRAVITY = 9.81
SWELL = 0.05
GOAL = 1e-4
CELERITY = np.sqrt(GRAVITY)  # at the mean depth of about 1 m
HEIGHT = (1 + SWELL) ** 2 - (1 - SWELL) ** 2
T_END = 0.5 / (6 * np.pi * SWELL * CELERITY)


def carried(x: Array) -> Array:
    """Depth and flow at t = 0. V - 2c is the same everywhere, so each state travels at its own V + c."""
    c = CELERITY * (1 + SWELL * np.sin(2 * np.pi * x))
    return np.array([np.ones_like(c), 2 * (c - CELERITY)]) * c**2 / GRAVITY


def exact_depth(x: Array) -> Array:
    start = x
    for _ in range(60):  # a contraction by a half
        start = x - T_END * CELERITY * (1 + 3 * SWELL * np.sin(2 * np.pi * start))
    return carried(start)[0]


def cell_means(f: Callable[[Array], Array], cells: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(4)
    return f((np.arange(cells)[:, None] + (nodes + 1) / 2) / cells) @ weights / 2


def by_pyclaw(kind: type, cells: int, start: Array) -> Array:
    solver = kind(riemann.shallow_roe_with_efix_1D)
    if kind is pyclaw.ClawSolver1D:
        solver.limiters = 0  # none, which is its most accurate choice on this wave
    state = pyclaw.State(pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, cells, name="x")), 2)
    state.problem_data.update(grav=GRAVITY, dry_tolerance=1e-3, sea_level=0.0)
    state.q[:] = start
    solver.dt_initial = 0.7 / (cells * CELERITY)
    return run_claw(solver, state, T_END)


def by_waves(medium: waves.Channel | waves.QuasilinearSystem, reaches: int, start: Array) -> Array:
    ring = waves.Periodic()
    return waves.solve(medium, T_END, initial=start, left=ring, right=ring, reaches=reaches, t_eval=[T_END]).u[0]


def contest(name: str, size: int) -> tuple[Callable[[], Array], Array]:
    """The call to time, and the truth in its own terms: cell means for PyClaw, and values at nodes here."""
    if name in CLAWS:
        return partial(by_pyclaw, CLAWS[name], size, cell_means(carried, size)), cell_means(exact_depth, size)
    x = np.linspace(0, 1, size // 2 + 1)
    return partial(by_waves, MEDIA[name], size, carried(x)), exact_depth(x)


def error(call: Callable[[], Array], truth: Array) -> float:
    return float(abs(call() - truth).mean() / HEIGHT)


CLAWS = {"PyClaw classic": pyclaw.ClawSolver1D, "SharpClaw": pyclaw.SharpClawSolver1D}
MEDIA = {
    "Channel": waves.Channel(1.0, gravity=GRAVITY),
    "QuasilinearSystem": waves.QuasilinearSystem(
        1.0, lambda x, t, h, q: [[0, 1, 1, 0], [GRAVITY * h - (q / h) ** 2, 0, 2 * q / h, 1]]
    ),
}


def run() -> bool:
    print(f"\n{__doc__}")
    sizes = [2 * round(8 * 1.05**k) for k in range(140)]
    for goal in (1e-3, 1e-5, 1e-6, GOAL):
        best = {name: next(n for n in sizes if error(*contest(name, n)) <= goal) for name in (*CLAWS, *MEDIA)}
        contests = {name: contest(name, size) for name, size in best.items()}
        seconds, _ = race({name: call for name, (call, _) in contests.items()}, rounds=9 if goal >= GOAL else 2)
        for name, size in best.items():
            grid = f"{size} {'cells' if name in CLAWS else 'reaches'}"
            print(f"  {name:<20}{1e3 * seconds[name]:8.2f} ms  {grid:<14} mean error {error(*contests[name]):.2e}")
        print()
    return target("Channel against the faster", min(seconds[name] for name in CLAWS) / seconds["Channel"], least=5)
