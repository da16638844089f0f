"""A host's single steps on a small problem, in units of one addition of two small NumPy arrays."""

import timeit
import tracemalloc
from functools import partial

import numba
import numpy as np
from timing import race, target

from quincunx import Dirichlet, Neumann, heat, ode, surge, transport, waves

CALLS = 2000
ROW = numba.types.CPointer(numba.float64)


@numba.cfunc(numba.int32(numba.float64, ROW, ROW, numba.types.voidptr))
def spring(t, y, dydt, data):
    dydt[0] = y[1]
    dydt[1] = -y[0]
    return 0


def run() -> bool:
    print(f"\n{__doc__}")
    x = np.linspace(0, 1, 32)
    met = []
    rod = partial(heat.Simulation, 1, x, initial=x, left=Dirichlet(1), right=Neumann(0), dt=1e-4)
    carried = partial(transport.Simulation, 1, x, initial=x, inflow=1)
    wave = partial(waves.Simulation, initial=(2, 0.1), left=waves.Fixed(u=2), right=waves.Orifice(0.07), reaches=32)
    main = surge.Case(
        nodes=[surge.Reservoir("R", 10), surge.Junction("J"), surge.Outlet("V", flow=0.1)],
        links=[
            surge.Pump("Pump", "R", "J", curve=[[0.1, 40]]),
            surge.Pipe("P", "J", "V", length=160, diameter=0.5, wave_speed=1000, friction_factor=0.02),
        ],
        duration=1,
        time_step=0.01,
    )
    canal = partial(wave, waves.Channel(100), right=waves.Absorbing())
    for name, make, change in (
        ("a pumped main, 32 reaches", partial(surge.Simulation, main), "run.set(node='V', opening=0.5)"),
        ("pipe with friction, 32 reaches", partial(wave, waves.Line.pipe(100, 0.5, 1000, 0.02)), "run.set(left=2.0)"),
        ("graded line", partial(wave, waves.Line(1, [1, 2], 1, resistance=0.1)), "run.set(left=2.0)"),
        ("channel, 8 reaches", partial(canal, reaches=8), "run.set(left=2.0)"),
        ("channel, 32 reaches", canal, "run.set(left=2.0)"),
        ("channel with friction", partial(wave, waves.Channel(100, 3, manning=0.02)), "run.set(left=2.0)"),
        ("Lax-Wendroff, 32 nodes", carried, "run.set(inflow=0.5)"),
        ("leapfrog", partial(carried, scheme="leapfrog"), "run.set(inflow=0.5)"),
        ("Crank-Nicolson heat, 32 nodes", rod, "run.set(left=0.5)"),
        ("RK4, compiled", partial(ode.Simulation, spring, 0, [1, 0], "rk4", dt=0.01), "run.set()"),
        ("RK45, compiled", partial(ode.Simulation, spring, 0, [1, 0]), "run.set()"),
    ):
        simulation = make()
        simulation.step(3)
        simulation.view()
        timers = [timeit.Timer(code, globals={"x": x, "run": simulation}) for code in ("x + x", "run.step()", change)]
        seconds, _ = race({k: partial(timer.timeit, CALLS) for k, timer in enumerate(timers)}, rounds=30)
        add, step, setting = (1e6 * each / CALLS for each in seconds.values())
        tracemalloc.start()
        simulation.step()
        allocated = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        met.append(target(f"{name}: step {step:.2f} us, set {setting:.2f}, addition {add:.2f}", step / add, most=5))
        met.append(target("  bytes allocated by the step", allocated, most=0))

    for name, watched in (("without a view", False), ("with a view", True)):
        simulation = transport.Simulation(1, np.linspace(0, 1, 10**6), initial=1)
        if watched:
            simulation.view()
        print(f"        a million nodes, {name}: {1e3 * race({name: simulation.step})[0][name]:.2f} ns a node")
    return all(met)
