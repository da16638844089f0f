"""Simulations that between them use every kernel and every kind of memory. Other processes import them too."""

from functools import partial

import numpy as np
from support import ADAPTIVE, GAUSS, SCHEMES, SDIRK

from quincunx import Dirichlet, Neumann, Robin, heat, ode, transport


def tide(x, t):
    return np.cos(3 * t) + 0.2 * x


def carried(n, scheme="lax-wendroff", speed=1.0, **options):
    x = np.linspace(0, 1, n)
    return transport.Simulation(speed, x, **{"initial": np.sin(7 * x), "scheme": scheme, "dt": 0.5 / n} | options)


def rod(n, scheme="crank-nicolson", diffusivity=1.0, **options):
    x = np.linspace(0, 1, n)
    given = {"initial": np.cos(5 * x), "left": Dirichlet(1), "right": Robin(2, 1, 0.5), "dt": 0.2 / n**2}
    return heat.Simulation(diffusivity, x, scheme=scheme, **given | options)


def van_der_pol(t, y, mu):
    return [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]]


def oscillator(method, **options):
    return ode.Simulation(van_der_pol, 0.5, **{"y0": [2, 0], "args": (3.0,)} | options, method=method)


def chain(t, y):
    return 30 * (np.append(1, y[:-1]) - y) - y**3


def banded(method, **options):
    return ode.Simulation(chain, 0, np.linspace(0, 2, 8), method, lband=1, uband=0, **options)


def spin(t, y):
    return (2j - abs(y)) * y


ROWS = {
    **{f"{scheme}-{n}": partial(carried, n, scheme, inflow=0.3) for scheme in SCHEMES for n in (12, 301)},
    **{f"{scheme}-ring": partial(carried, 301, scheme, periodic=True) for scheme in ("upwind", "crank-nicolson")},
    **{f"{scheme}-tide": partial(carried, 20, scheme, tide, source=tide) for scheme in ("leapfrog", "crank-nicolson")},
    "timed-inflow": partial(carried, 301, inflow=(np.sin, 0)),
    **{f"heat-{scheme}-{n}": partial(rod, n, scheme) for scheme in ("explicit", "implicit") for n in (12, 301)},
    **{f"heat-damped-{n}": partial(rod, n, damped_start=True) for n in (12, 301)},
    "heat-timed": partial(rod, 301, left=Neumann([[0, 0], [1e-4, 5]]), diffusivity=np.exp),
    "heat-varying": partial(rod, 12, right=Robin(np.exp, 1, 0.5), source=tide, damped_start=True),
}
ODES = {
    **{method: partial(oscillator, method) for method in ADAPTIVE},
    **{
        method: partial(oscillator, method, dt=0.02)
        for method in ("euler", "rk4", "trapezoid", "leapfrog", "ab5", "am3", "bdf1", "bdf4")
    },
    "backwards": partial(oscillator, "radau", dt=-0.005),
    "gauss": partial(oscillator, GAUSS, dt=0.05),
    "sdirk": partial(oscillator, SDIRK),
    "banded-radau": partial(banded, "radau"),
    "banded-am2": partial(banded, "am2", dt=0.01),
    "complex": partial(ode.Simulation, spin, 0, [1, 2j], "radau"),
}
SIMULATIONS = ROWS | ODES


def state(run):
    """The time and the state, to the bit."""
    return run.t, (run.y if isinstance(run, ode.Simulation) else run.u).tobytes()


def after(run, steps):
    run.step(steps)
    return run
