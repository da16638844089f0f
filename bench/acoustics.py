"""A pulse in a periodic graded medium, to t = 1: the time to reach SharpClaw's error on 400 cells."""

import contextlib
import tempfile

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from timing import race, target

from quincunx import waves

with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # it opens a log where it is imported
    from clawpack import pyclaw, riemann

Array = NDArray[np.float64]
CELLS = 400
CENTRES = (np.arange(CELLS) + 0.5) / CELLS


def density(x: Array) -> Array:
    return 1 + 0.5 * np.sin(2 * np.pi * x)


def speed(x: Array) -> Array:
    return 1 + 0.3 * np.cos(2 * np.pi * x)


def pulse(x: Array) -> Array:
    return np.exp(-200 * (x - 0.5) ** 2)


def by_fourier() -> Array:
    rho = density(CENTRES)
    c = speed(CENTRES)
    wavenumber = 2j * np.pi * np.arange(CELLS // 2 + 1)

    def rate(t: float, y: Array) -> Array:
        p_x, v_x = np.fft.irfft(wavenumber * np.fft.rfft(y.reshape(2, CELLS)))
        return np.concatenate((-rho * c**2 * v_x, -p_x / rho))

    start = np.concatenate((pulse(CENTRES), np.zeros(CELLS)))
    return solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-14).y[:CELLS, -1]


def by_sharpclaw() -> Array:
    solver = pyclaw.SharpClawSolver1D(riemann.acoustics_variable_1D)
    solver.aux_bc_lower[0] = solver.aux_bc_upper[0] = pyclaw.BC.periodic
    state = pyclaw.State(pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, CELLS, name="x")), 2, 2)
    state.aux[:] = density(CENTRES) * speed(CENTRES), speed(CENTRES)
    state.q[0] = pulse(CENTRES)
    state.q[1] = 0
    return run_claw(solver, state, 1.0)


def run_claw(solver: pyclaw.solver.Solver, state: pyclaw.State, t_end: float) -> Array:
    """The first unknown at t_end, on a ring."""
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic
    claw = pyclaw.Controller()
    claw.solution = pyclaw.Solution(state, pyclaw.Domain(state.patch))
    claw.solver = solver
    claw.tfinal = t_end
    claw.num_output_times = 1
    claw.output_format = None
    claw.keep_copy = True
    claw.verbosity = 0
    claw.run()
    return claw.frames[-1].q[0]


def by_waves(reaches: int) -> Array:
    ring = waves.Periodic()
    duct = waves.Line.duct(1.0, density, speed)
    return waves.solve(
        duct, 1.0, initial=(pulse, 0), left=ring, right=ring, reaches=reaches, t_eval=[1.0], x_eval=CENTRES
    ).u[0]


def run() -> bool:
    print(f"\n{__doc__}")
    truth = by_fourier()
    goal = abs(by_sharpclaw() - truth).mean()
    reaches = next(n for n in range(500, 20_000, 50) if abs(by_waves(n) - truth).mean() <= goal)
    seconds, answers = race({"SharpClaw": by_sharpclaw, "waves.solve": lambda: by_waves(reaches)})
    for name, size in zip(seconds, (f"{CELLS} cells", f"{reaches} reaches"), strict=True):
        print(
            f"  {name:<16}{1e3 * seconds[name]:7.2f} ms  {size:<14} mean error {abs(answers[name] - truth).mean():.2e}"
        )
    return target("waves.solve against SharpClaw", seconds["SharpClaw"] / seconds["waves.solve"], least=50)
