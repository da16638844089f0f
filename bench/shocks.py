"""Shocks: the time to reach the mean error of PyClaw's classic solver, against the faster of PyClaw's two solvers."""

import math
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from acoustics import Array, pyclaw, riemann
from timing import race, target

from quincunx import conservation

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
from exact_flows import G, centres, dam_break, gas_riemann

GAMMA = 1.4
SOD = np.array([[1, 0, 1], [0.125, 0, 0.1]])
TILT = np.array([0.8, 0.6])  # the normal of the diaphragm in the plane
HOPELESS = 3  # SharpClaw is not refined further once it takes this many times as long as the classic solver


@dataclass(frozen=True)
class Contest:
    """A problem on -0.5..0.5 along each axis. `exact` gives the law's fields at the centres, at a time."""

    law: Any
    riemann_solver: Any
    exact: Callable[[Array, float], dict[str, Any]]
    t_end: float
    cells: int  # of the classic solver, along each axis
    dimensions: int = 1

    def error(self, found: Array) -> float:
        """In the first field. A plane is judged in its middle, which nothing from its sides has reached."""
        x = centres(-0.5, 0.5, len(found))
        errors = abs(found - self.exact(x, self.t_end)[self.law.fields[0]])
        return float((errors if self.dimensions == 1 else errors[np.ix_(abs(x) < 0.25, abs(x) < 0.25)]).mean())


def tube(x: Array, t: float) -> dict[str, Any]:
    return dict(zip(conservation.Euler.fields, gas_riemann(*SOD, x / t), strict=True))


def dam(x: Array, t: float) -> dict[str, Any]:
    return dict(zip(conservation.ShallowWater.fields, dam_break(1, 0.2, x / t), strict=True))


def tilted_tube(x: Array, t: float) -> dict[str, Any]:
    across = TILT[0] * x[:, None] + TILT[1] * x + 1e-9
    density, speed, pressure = gas_riemann(*SOD, across.ravel() / t).reshape(3, *across.shape)
    return {"density": density, "velocity": (TILT[0] * speed, TILT[1] * speed), "pressure": pressure}


CONTESTS = {
    "Sod's tube": Contest(conservation.Euler(), riemann.euler_with_efix_1D, tube, 0.2, 2000),
    "A dam break": Contest(conservation.ShallowWater(), riemann.shallow_roe_with_efix_1D, dam, 0.12, 2000),
    "Sod's tube at a slant, in 2-D": Contest(conservation.Euler(), riemann.euler_4wave_2D, tilted_tube, 0.12, 200, 2),
}


def by_conservation(contest: Contest, x: Array, start: dict[str, Any]) -> Array:
    y = x if contest.dimensions == 2 else None
    found = conservation.solve(contest.law, x, contest.t_end, y=y, initial=start, t_eval=[contest.t_end])
    return found[contest.law.fields[0]][0]


def by_pyclaw(kind: str, contest: Contest, x: Array, start: dict[str, Any]) -> Array:
    solver = getattr(pyclaw, f"{kind}Solver{contest.dimensions}D")(contest.riemann_solver)
    solver.all_bcs = pyclaw.BC.extrap
    solver.dt_initial = 0.25 / len(x)
    solver.max_steps = 10**6
    if kind == "Claw":
        solver.limiters = pyclaw.limiters.tvd.MC
        if contest.dimensions == 2:
            solver.dimensional_split = True  # its faster choice
    domain = pyclaw.Domain([pyclaw.Dimension(-0.5, 0.5, len(x), name=name) for name in "xy"[: contest.dimensions]])
    state = pyclaw.State(domain, solver.num_eqn)
    state.q[...] = 0  # every contest starts at rest
    if "depth" in start:
        state.problem_data.update(grav=G, dry_tolerance=1e-3, sea_level=0.0)
        state.q[0] = start["depth"]
    else:
        state.problem_data.update(gamma=GAMMA, gamma1=GAMMA - 1, efix=True)
        state.q[0] = start["density"]
        state.q[-1] = start["pressure"] / (GAMMA - 1)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial
    solver.evolve_to_time(solution, contest.t_end)
    return state.q[0]


SOLVERS = {
    "PyClaw classic": partial(by_pyclaw, "Claw"),
    "SharpClaw": partial(by_pyclaw, "SharpClaw"),
    "conservation": by_conservation,
}


def entry(name: str, contest: Contest, cells: int) -> Callable[[], Array]:
    x = centres(-0.5, 0.5, cells)
    return partial(SOLVERS[name], contest, x, contest.exact(x, 1e-30))


def trial(name: str, contest: Contest, cells: int) -> tuple[float, float]:
    """The seconds and the error of one run."""
    call = entry(name, contest, cells)
    started = time.thread_time()
    found = call()
    return time.thread_time() - started, contest.error(found)


def compare(title: str, contest: Contest) -> bool:
    classic_seconds, goal = trial("PyClaw classic", contest, contest.cells)
    sizes = {"PyClaw classic": contest.cells}
    # The error swings with the place of a shock in its cell, so ours must reach the goal on three grids running.
    ladder = [4 * round(contest.cells / 4 * 0.6 * 1.04**k) for k in range(40)]
    reached = 0
    for k, cells in enumerate(ladder):
        reached = reached + 1 if trial("conservation", contest, cells)[1] <= goal else 0
        if reached == 3:
            sizes["conservation"] = ladder[k - 2]
            break
    for cells in (4 * round(contest.cells / 4 * 0.3 * 1.3**k) for k in range(9)):
        seconds, error = trial("SharpClaw", contest, cells)
        if error <= goal or seconds > HOPELESS * classic_seconds:
            print(f"  {title}. SharpClaw takes {1e3 * seconds:.0f} ms on {cells} cells, for an error of {error:.2e}")
            sharp_seconds = seconds if error <= goal else math.inf
            break
    best, answers = race({name: entry(name, contest, cells) for name, cells in sizes.items()}, 3, time.thread_time)
    for name, cells in sizes.items():
        print(
            f"  {name:<16}{1e3 * best[name]:8.2f} ms  {cells:>5} cells  mean error {contest.error(answers[name]):.2e}"
        )
    return target(
        f"{title}, against the faster", min(best["PyClaw classic"], sharp_seconds) / best["conservation"], least=5
    )


def copies_held(contest: Contest, cells: int) -> float:
    """The most memory that a few steps take, with one result, over the size of the state."""
    call = entry("conservation", replace(contest, t_end=1 / cells), cells)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (8 * cells**contest.dimensions * (len(contest.law.fields) + contest.dimensions - 1))


def run() -> bool:
    print(f"\n{__doc__}")
    met = []
    for title, contest in CONTESTS.items():
        met.append(compare(title, contest))
        met.append(
            target("copies of the state", copies_held(contest, round(250_000 ** (1 / contest.dimensions))), most=4)
        )
    return all(met)
