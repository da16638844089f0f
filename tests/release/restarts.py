"""The simulations whose checkpoints release 0.1 wrote into ``embedding/version-1``, each in mid-transient."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from quincunx import Neumann, Robin, heat, ode, surge, transport, waves
from quincunx.surge import AirValve, AirVessel, Event, Junction, Outlet, Pipe, Pump, Reservoir, SurgeTank, Valve

FOLDER = Path(__file__).parents[1] / "embedding" / "version-1"


def pipe(name, start, end, length, diameter=0.3, **more):
    return Pipe(name, start, end, length=length, diameter=diameter, wave_speed=1000, roughness=1e-4, **more)


def closure(lengths=(400, 200), head=80, closing=1.5, **settings):
    """A valve shuts at the end of pipes in a row."""
    names = ["R", *(f"J{k}" for k in range(1, len(lengths))), "V"]
    return surge.Case(
        nodes=[Reservoir("R", head, elevation=0), *map(Junction, names[1:-1]), Outlet("V", flow=0.06)],
        links=[pipe(f"P{k}", *names[k : k + 2], length, 0.3 - 0.02 * k) for k, length in enumerate(lengths)],
        events=[Event(node="V", opening=[[0, 1], [closing, 0]])],
        **{"duration": 10, "time_step": 0.025} | settings,
    )


def station(*events, devices=()):
    """A pump lifts over a summit to a reservoir, and feeds an outlet on the way."""
    return surge.Case(
        nodes=[
            Reservoir("Sump", 5, elevation=0),
            Junction("Header"),
            Junction("Summit", elevation=34, demand=0.005, follows_pressure=True),
            Junction("Gate", elevation=20),
            Reservoir("Hill", 40, elevation=20),
            Outlet("Tap", area=3e-4),
        ],
        links=[
            Pump("Pump", "Sump", "Header", curve=[[0.08, 40]], inertia=0.6),
            pipe("Rising", "Header", "Summit", 500),
            pipe("Falling", "Summit", "Gate", 300, opening=1),
            Valve("Valve", "Gate", "Hill", diameter=0.2, loss_coefficient=3),
            pipe("Spur", "Header", "Tap", 200, 0.1),
        ],
        devices=devices,
        events=events,
        duration=10,
        time_step=0.025,
    )


def protected():
    return station(
        Event(link="Pump", trip=0.1),
        Event(node="Gate", burst=[[0.3, 0], [1, 1e-3]]),
        devices=[
            AirVessel("Vessel", "Header", gas_volume=0.05, inflow_area=0.002, outflow_area=0.02),
            AirValve("Vent", "Summit", inflow_area=2e-3, outflow_area=1e-4),
            SurgeTank("Shaft", "Gate", area=0.5, outflow_area=0.01),
            surge.ReliefValve("Relief", "Tap", pressure=6e5, area=1e-3),
            surge.Leak("Seep", "Tap", area=1e-5, exponent=1.1),
        ],
    )


def damped():
    def flow(t, head, y):
        return (head - 78 - 400 * y[0]) / 900

    def rate(t, head, y):
        return [flow(t, head, y), head - y[1]]

    return closure(devices=[surge.Device("Damper", "J1", flow, rate, [0.0, 78.0])])


def shut_off():
    """A tank and a vessel stand behind check valves, with the heads that they were filled to."""
    case = station(Event(link="Pump", trip=0.1))
    stores = {"Tank": ("Summit", 34, 36.5), "Bottle": ("Header", 0, 30)}
    return surge.Case(
        nodes=[*case.nodes, *(Junction(name, elevation=z, initial_head=head) for name, (_, z, head) in stores.items())],
        links=[
            *case.links,
            *(
                Valve(f"{name} check", name, node, diameter=0.1, loss_coefficient=20, check_valve=True)
                for name, (node, _, _) in stores.items()
            ),
        ],
        devices=[SurgeTank("Feed", "Tank", area=2), AirVessel("Vessel", "Bottle", gas_volume=0.5, outflow_area=0.004)],
        events=case.events,
        duration=10,
        time_step=0.025,
    )


CASES = {
    "surge-chosen-step": partial(closure, (613, 287, 45, 1), time_step=None),
    "surge-quasi-steady": partial(closure, friction="quasi-steady"),
    "surge-unsteady": partial(closure, friction="unsteady"),
    "surge-cavities": partial(closure, head=25, closing=0.3),
    "surge-lumped": partial(closure, (400, 3, 200, 8)),
    "surge-set": station,  # every quantity was set, and the pump tripped
    "surge-devices": protected,
    "surge-custom": damped,
    "surge-shut-off": shut_off,
    **{name: partial(surge.load, FOLDER / f"{name}.toml") for name in ("surge-reducing", "surge-power", "surge-units")},
}


def surge_run(name, **options):
    return surge.Simulation(CASES[name](), **options)


def van_der_pol(t, y, mu):
    return [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]]


def oscillator(method, **options):
    return ode.Simulation(van_der_pol, 0, [2, 0], method, args=(2.0,), **options)


ROD = sparse.diags([20.0, -40.0, 20.0], [-1, 0, 1], shape=(8, 8), format="csc")


def rod(method="Radau", **options):
    return ode.Simulation(lambda t, y: ROD @ y - y**3, 0, np.linspace(0, 2, 8), method, **options)


def reactions(**options):
    """The Jacobian is diagonal at the start, and fills in later."""

    def fun(t, y):
        return np.array([1 - y[0] - y[0] * y[3], 1 - 2 * y[1], y[0] * y[1] - y[2], 1 - 3 * y[3]])

    def jac(t, y):
        return sparse.csc_matrix([[-1 - y[3], 0, 0, -y[0]], [0, -2, 0, 0], [y[1], y[0], -1, 0], [0, 0, 0, -3.0]])

    return ode.Simulation(fun, 0, np.zeros(4), "Radau", jac=jac, **options)


X = np.linspace(0, 1, 21)
SHORT = {"max_step": 0.02}  # so that a spline through the steps is as good as they are


def swell(x):
    return 1 + 0.05 * np.sin(2 * np.pi * x)


def line(medium, left, right, **options):
    return waves.Simulation(medium, initial=(swell, 0.01), left=left, right=right, reaches=24, **options)


TANK = waves.Dynamic(lambda t, u, v, y: u - y[0], lambda t, u, v, y: [-v - y[1], y[0] - 1], [1, 0])

SIMULATIONS = {
    **{name: partial(surge_run, name) for name in CASES},
    "ode-lsoda": partial(oscillator, "LSODA", **SHORT),
    "ode-bdf": partial(oscillator, "BDF", **SHORT),
    "ode-rk45": partial(oscillator, "RK45", **SHORT),  # y and args were set
    "ode-dop853": partial(oscillator, "DOP853", atol=[1e-9, 1e-8], **SHORT),
    "ode-ab4-starting": partial(oscillator, "ab4", dt=0.02),
    "ode-bdf3-backwards": partial(oscillator, "bdf3", dt=-0.005),
    "ode-tableau": partial(oscillator, ode.ButcherTableau([[0.5]], [1]), dt=0.02),
    "ode-multistep": partial(oscillator, ode.Multistep([0, -1, 1], [-0.5, 1.5, 0]), dt=0.02),
    "ode-complex": partial(ode.Simulation, lambda t, y: (2j - abs(y)) * y, 0, [1, 2j], "Radau", **SHORT),
    "ode-sparse-jac": partial(rod, jac=lambda t, y: ROD - sparse.diags(3 * y**2), **SHORT),
    "ode-sparse-jac-constant": partial(rod, "bdf2", jac=ROD, dt=0.005),
    "ode-sparse-jac-filling": partial(reactions, **SHORT),
    "ode-sparsity": partial(rod, "LSODA", jac_sparsity=ROD, **SHORT),
    "transport-courant": partial(transport.Simulation, 1 + X, X, initial=swell, scheme="mc"),  # the inflow was set
    "transport-implicit": partial(
        transport.Simulation, -1, X, initial=swell, inflow=[[0, 1], [1, 2]], source=0.5, scheme="crank-nicolson", dt=0.1
    ),
    "heat-damping": partial(
        heat.Simulation, np.exp, X, initial=swell, left=Neumann(1), right=Robin(2, 1), dt=0.002, damped_start=True
    ),
    "waves-set": partial(line, waves.Line(1, 1, 1, drag=0.5), waves.Absorbing(), waves.Orifice(0.02, 0.5)),
    "waves-gas": partial(line, waves.Gas(1, 1, 1), TANK, waves.Linear(1, -2, 0.98)),  # the right end was set
}


def values(run):
    """The present state, as one row."""
    return np.hstack(run.view()) if isinstance(run, surge.Simulation) else run.view().flatten()
