"""Helpers that several test files share."""

import _thread
import contextlib
import threading

import numpy as np
import pytest

from quincunx import ode, surge, waves

G = 9.80665

TWO_PIPES = """
[simulation]
duration = 60.0
time_step = 0.1

[[reservoir]]
id = "R"
head = 750.0

[[junction]]
id = "J"

[[outlet]]
id = "V"
flow = 0.05

[[pipe]]
id = "P1"
from = "R"
to = "J"
length = 1200.0
diameter = 0.6
wave_speed = 1200.0
friction_factor = 0.018

[[pipe]]
id = "P2"
from = "J"
to = "V"
length = 2400.0
diameter = 1.2
wave_speed = 1200.0
friction_factor = 0.021

[[event]]
node = "V"
opening = [[0.0, 1.0], [2.0, 0.0]]
"""

#: The gradual closure's valve head at t = 0.5, 1, ... 4, converged on 1,000 reaches with g = 9.806.
GRADUAL_CLOSURE = [205.066, 284.551, 265.086, 170.134, 96.804, 133.279, 203.031, 166.676]


def orders(errors):
    """The observed orders, for errors on grids that halve."""
    return np.log2(np.divide(errors[:-1], errors[1:]))


def assert_agree(fast, reference, tolerance=1e-11):
    assert np.shape(fast) == np.shape(reference)
    assert np.max(abs(fast - reference)) <= tolerance * np.max(abs(reference))


@contextlib.contextmanager
def stopped_by_ctrl_c(delay=0.2):
    """Press Ctrl-C after `delay` seconds, and require that it ends the block."""
    timer = threading.Timer(delay, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):  # noqa: PT012
            timer.start()
            yield
    finally:
        timer.cancel()  # or a block that fails early would leave the Ctrl-C to stop the whole suite
        timer.join()


def pipe(name, start, end, length=1000.0, diameter=0.5, wave_speed=1000.0, **friction):
    friction = friction or {"friction_factor": 0.02}
    return surge.Pipe(name, start, end, length=length, diameter=diameter, wave_speed=wave_speed, **friction)


def random_network(rng, size, events=True, **settings):
    """A tree with some loops, two reservoirs, and every kind of node, friction and event."""
    nodes = [surge.Reservoir("N0", 200.0), surge.Reservoir("N1", rng.uniform(190, 210))]
    changes = [surge.Event(node="N0", head=[[0.1, 200], [0.4, 215]])]
    for k in range(2, size):
        name = f"N{k}"
        elevation = rng.uniform(0, 30)
        flow = rng.uniform(0.05, 0.5) / size
        if k % 3 == 0:
            nodes.append(surge.Junction(name, elevation=elevation, demand=flow))
            changes.append(surge.Event(node=name, demand=[[0, flow], [0.3, -flow]]))
        else:
            nodes.append(
                surge.Outlet(name, elevation=elevation, **({"flow": flow} if k % 3 == 1 else {"area": flow / 50}))
            )
            changes.append(surge.Event(node=name, opening=[[0, 1], [rng.uniform(0, 0.5), rng.choice([0, 2])]]))
    joins = [(rng.integers(k), k) for k in range(1, size)] + [
        rng.choice(size, 2, replace=False) for _ in range(size // 3)
    ]
    links = [
        pipe(
            f"P{k}",
            *(f"N{node}" for node in rng.permutation(ends)),
            length=rng.uniform(5, 400),
            diameter=rng.uniform(0.3, 0.8),
            wave_speed=rng.uniform(400, 1300),
            **({"roughness": 1e-4} if k % 2 else {"friction_factor": rng.uniform(0.01, 0.05)}),
        )
        for k, ends in enumerate(joins)
    ]
    settings = {"duration": 1.0, "time_step": 0.02} | settings
    return surge.Case(nodes=nodes, links=links, events=changes if events else (), **settings)


LINEAR_SCHEMES = ["upwind", "leapfrog", "lax-wendroff", "implicit-upwind", "crank-nicolson"]
LIMITERS = ["minmod", "van-leer", "mc", "superbee"]
SCHEMES = LINEAR_SCHEMES + LIMITERS
FIRST_ORDER = ["upwind", "implicit-upwind"]

FIXED_STEP = ["euler", "backward-euler", "leapfrog", "trapezoid", "heun", "midpoint", "rk4"]
FIXED_STEP += [f"{family}{steps}" for family in ("ab", "am", "bdf") for steps in range(1, 7)]
ADAPTIVE = ["RK23", "RK45", "DOP853", "Radau"]

_ROOT = 3**0.5 / 6
GAUSS = ode.ButcherTableau([[0.25, 0.25 - _ROOT], [0.25 + _ROOT, 0.25]], [0.5, 0.5])
LOBATTO_IIIB = ode.ButcherTableau([["1/6", "-1/6"], ["1/6", "1/3"], ["1/6", "5/6"]], ["1/6", "2/3", "1/6"])
#: Hairer and Wanner's L-stable method of order 4, with a partner of order 3.
SDIRK = ode.ButcherTableau(
    [
        ["1/4"],
        ["1/2", "1/4"],
        ["17/50", "-1/25", "1/4"],
        ["371/1360", "-137/2720", "15/544", "1/4"],
        ["25/24", "-49/48", "125/16", "-85/12", "1/4"],
    ],
    ["25/24", "-49/48", "125/16", "-85/12", "1/4"],
    embedded=["59/48", "-17/96", "225/32", "-85/12", 0],
)
#: Its matrix has one eigenvector.
SINGLY_IMPLICIT = ode.ButcherTableau([["1/4", "-1/4"], ["1/4", "3/4"]], ["1/2", "1/2"])


def simple_wave(swell):
    """Shallow water on a ring of length 1, with g = 1: (x, t) -> (depth, velocity), and the time it breaks.

    The celerity starts as 1 + swell sin 2 pi x. V - 2c is the same everywhere, so V + c obeys Burgers' equation.
    """

    def state(x, t):
        low, high = x - t * (1 + 3 * swell), x - t * (1 - 3 * swell)
        for _ in range(60):
            start = (low + high) / 2
            c = 1 + swell * np.sin(2 * np.pi * start)
            beyond = start + t * (3 * c - 2) > x
            low, high = np.where(beyond, low, start), np.where(beyond, start, high)
        return c**2, 2 * (c - 1)

    return state, 1 / (6 * np.pi * swell)


RING = {"left": waves.Periodic(), "right": waves.Periodic()}
OPEN = {"left": waves.Absorbing(), "right": waves.Absorbing()}
#: The same water twice: by its depth and velocity, and by its level and flow.
WATER = waves.QuasilinearSystem(1, lambda x, t, u, v: [[v, 1, u, 0], [1, 0, v, 1]])
CHANNEL = waves.Channel(1, gravity=1)
