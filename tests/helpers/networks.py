"""Seeded networks with every kind of link, device and event, and a check that applies to them all."""

from dataclasses import replace

import numpy as np
from support import G, pipe

from quincunx import surge


def fitted_network(rng, size, events=True, **settings):
    """A tree of pipes, some too short for the step, and across it valves, pumps and pipes, singly and in series."""
    nodes = [surge.Reservoir("N0", 60.0, elevation=10), surge.Reservoir("N1", rng.uniform(45, 60), elevation=10)]
    links, devices, changes = [], [], [surge.Event(node="N0", head=[[0.1, 60], [0.4, rng.uniform(20, 90)]])]

    def ramp(start, *ends):
        begin = rng.uniform(0, 0.3)
        return [[begin, start], [begin + rng.choice([0, 0.05, 0.5]), rng.choice(ends)]]

    def join(start, end, kind):
        name, ends = f"L{len(links)}", (start, end)
        if kind in ("pipe", "checked"):
            length = rng.choice([rng.uniform(0.2, 4), rng.uniform(10, 300)], p=[0.4, 0.6])
            wall = {"roughness": 1e-4} if len(links) % 2 else {"friction_factor": rng.uniform(0.01, 0.04)}
            sizes = {"length": length, "diameter": rng.uniform(0.2, 0.5), "wave_speed": rng.uniform(500, 1300)}
            links.append(surge.Pipe(name, *ends, **sizes, **wall, minor_loss=1, check_valve=kind == "checked"))
            if rng.random() < 0.2:
                changes.append(surge.Event(link=name, opening=ramp(1, 0, 0.05)))
        elif kind == "valve":
            loss = rng.choice([{"loss_coefficient": 5.0}, {"loss_coefficient": 0.1}, {"curve": [[0.1, 900], [1, 2]]}])
            opening = float(rng.random() < 0.7)
            links.append(
                surge.Valve(name, *ends, diameter=0.2, **loss, opening=opening, check_valve=rng.random() < 0.3)
            )
            changes.append(surge.Event(link=name, opening=ramp(opening, 0, 1 - opening)))
        else:
            curves = [[[0.05, 20]], [[0, 30], [0.04, 25], [0.08, 8]], [[0, 30], [0.04, 18], [0.08, 12]]]
            curves.append([[0.01, 30], [0.03, 28], [0.04, 15], [0.09, 11]])
            rating = rng.choice([{"curve": curve} for curve in curves])
            speed = float(rng.random() < 0.8)
            links.append(surge.Pump(name, *ends, **rating, speed=speed, inertia=rng.choice([0, 1e-3, 0.2])))
            tripped = speed and rng.random() < 0.6
            changes.append(surge.Event(link=name, **{"trip": 0.13} if tripped else {"speed": ramp(speed, 0, 1.2)}))

    for k in range(2, size):
        name, elevation, flow = f"N{k}", rng.uniform(0, 25), rng.uniform(0, 0.3) / size
        if k % 3:
            nodes.append(surge.Junction(name, elevation=elevation, demand=flow, follows_pressure=k % 3 == 1))
            changes.append(surge.Event(node=name, demand=ramp(flow, 0, -flow, 3 * flow)))
        else:
            nodes.append(surge.Outlet(name, elevation=elevation, area=flow / 30))
            changes.append(surge.Event(node=name, opening=ramp(1, 0, 2)))
        throttle = rng.choice([{}, {"inflow_area": 0.002, "outflow_area": 0.02}])
        choices = [
            surge.SurgeTank(f"T{k}", name, area=10 ** rng.uniform(-5, 0), top=rng.choice([None, 105]), **throttle),
            surge.AirVessel(f"G{k}", name, gas_volume=10 ** rng.uniform(-5, 0), **throttle),
            surge.ReliefValve(f"R{k}", name, pressure=1e3 * G * (105 - elevation), area=10 ** rng.uniform(-4, -1)),
            surge.AirValve(
                f"A{k}", name, inflow_area=10 ** rng.uniform(-5, -2), outflow_area=rng.choice([0, 1e-5, 1e-2])
            ),
            surge.Leak(f"D{k}", name, area=1e-4, exponent=rng.choice([0.3, 0.5, 1.0, 1.3])),
        ]
        devices += [device for device in choices if rng.random() < 0.12]
        if rng.random() < 0.15:
            changes.append(surge.Event(node=name, burst=ramp(0, 0.02)))
    for k in range(1, size):
        join(*(f"N{node}" for node in rng.permutation([rng.integers(k), k])), "pipe")
    for k in range(size // 2):
        start, end = (f"N{node}" for node in rng.choice(size, 2, replace=False))
        if rng.random() < 0.4:
            nodes.append(surge.Junction(f"M{k}", elevation=rng.uniform(0, 25)))
            join(start, start := f"M{k}", rng.choice(["valve", "pump"]))
            join(start, end, "valve")
        else:
            join(start, end, rng.choice(["pipe", "checked", "valve", "pump"]))
    settings = {"duration": 1.0, "time_step": 0.02} | settings
    return surge.Case(nodes=nodes, links=links, devices=devices, events=changes if events else (), **settings)


def node_imbalance(result):
    """By junction with a fixed demand or none: the flow in, less all that leaves or is stored, at every step."""
    case, net = result.case, {node.id: np.zeros(len(result.t)) for node in result.case.nodes}
    for link in case.links:
        net[link.from_node] -= result.flow[link.id]
        net[link.to_node] += result.end_flow[link.id]
    for name, found in result.device.items():
        node = name.removeprefix("burst at ") if "burst" in name else next(d.node for d in case.devices if d.id == name)
        net[node] -= found["flow"] if "flow" in found else -np.diff(found["air_volume"], prepend=0) / result.time_step
    demands = {event.node: event.demand for event in case.events if event.demand}
    found = {}
    for node in case.nodes:
        if isinstance(node, surge.Junction):
            demand = node.demand
            if node.id in demands:
                demand = np.interp(result.t - 1e-12, *np.transpose(demands[node.id]), left=demand)
            pressure = result.pressure[node.id]
            if node.follows_pressure and pressure[0] > 0.01:
                demand = demand * np.where(demand > 0, np.sqrt(np.maximum(pressure, 0) / pressure[0]), 1)
            found[node.id] = net[node.id] - demand + np.diff(result.cavity[node.id], prepend=0) / result.time_step
    return found


def ragged_loops(rng, side=3, short=0.3):
    """A square mesh of ragged pipes, with some of 0.5-5 m among them, whose outlet shuts over a second."""
    nodes, links = [surge.Reservoir("R", 100), surge.Outlet("V", flow=0.08)], []

    def join(start, end, length, diameter):
        sizes = {"length": length, "diameter": diameter, "wave_speed": rng.uniform(900, 1250)}
        links.append(surge.Pipe(f"P{len(links)}", start, end, **sizes, friction_factor=0.02))

    def street(start, end):
        diameter = rng.choice([0.2, 0.25, 0.3, 0.4])
        if rng.random() < short:
            nodes.append(surge.Junction(f"{start}-{end}"))
            join(nodes[-1].id, end, rng.uniform(0.5, 5), rng.choice([0.15, diameter]))
            end = nodes[-1].id
        join(start, end, rng.uniform(0.5, 5) if rng.random() < short / 3 else rng.uniform(40, 500), diameter)

    for i, j in np.ndindex(side, side):
        nodes.append(surge.Junction(f"{i}{j}", demand=rng.uniform(0, 0.005)))
        for other in [f"{i - 1}{j}"] * (i > 0) + [f"{i}{j - 1}"] * (j > 0):
            street(other, f"{i}{j}")
    join("R", "00", rng.uniform(300, 900), 0.4)
    street(f"{side - 1}{side - 1}", "V")
    return surge.Case(nodes=nodes, links=links, events=[surge.Event(node="V", opening=[[0, 1], [1, 0]])], duration=10)


def _soak(t, head, y):
    return 1e-4 * (head - y[0])


def _level(t, head, y):
    return [head - y[0], 1]


def _hosted(seed, size, **changes):
    return replace(fitted_network(np.random.default_rng(seed), size), **changes)


def _long_main():
    """Long enough to be blocked in time, and with a column that parts only after some steps."""
    return surge.Case(
        nodes=[surge.Reservoir("R", 40), surge.Junction("J", elevation=20), surge.Junction("V")],
        links=[pipe("P", "J", "V", 1300, 0.05), pipe("Q", "R", "J", 30, 0.05)],
        events=[surge.Event(node="V", demand=[[0, 0], [0.1, 3e-3], [0.2, -3e-3]])],
        duration=1,
        time_step=1e-3,
    )


#: Cases that between them use every kind of state. Other processes import them too.
HOSTED = {
    "steady": lambda: _hosted(5, 14),
    "unsteady": lambda: _hosted(6, 9, friction="unsteady"),
    "lumped": lambda: _hosted(7, 6, time_step=2.0),
    "device": lambda: _hosted(8, 4, devices=[surge.Device("D", "N2", _soak, _level, [50, 0])]),
    "long": _long_main,
}


def hosted(name, backend="fast"):
    return surge.Simulation(HOSTED[name](), backend=backend)


def bits(run):
    return run.t, *(each.tobytes() for each in run.view())
