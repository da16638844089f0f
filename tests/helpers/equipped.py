"""Seeded networks with the devices that act of themselves, on top of those of `fitted_network`."""

from dataclasses import replace

import numpy as np
from networks import fitted_network
from support import G

from quincunx import surge


def equipped_network(seed, size, **settings):
    case = fitted_network(np.random.default_rng(seed), size, **settings)
    rng = np.random.default_rng([seed, 1])
    links = [bought(rng, link) if isinstance(link, surge.Valve) else link for link in case.links]
    case = replace(case, links=links)
    head = surge.Simulation(case).head
    devices = [
        device
        for node in case.nodes[2:size]
        if head[node.id] > node.elevation + 2
        for device in protection(rng, node, head[node.id])
        if rng.random() < 0.3
    ]
    return replace(case, devices=[*case.devices, *devices])


def bought(rng, valve):
    size = rng.choice([{}, {"kv": 500}, {"cv": 8000}])
    kind = rng.choice(["gate", "butterfly", "ball", "globe"])
    return replace(valve, loss_coefficient=None, curve=None, type=str(kind), **size)


def protection(rng, node, head):
    name = node.id
    pressure = 1e3 * G * (head - node.elevation)
    outlet = rng.choice([None, 0.005])
    strokes = {"opening_time": rng.choice([0, 0.05, 1]), "closing_time": rng.choice([0.01, 0.3, 5])}
    return [
        surge.AirVessel(
            f"Bladder {name}",
            name,
            precharge=pressure * rng.uniform(0.3, 1.2),
            volume=10 ** rng.uniform(-4, 0),
            outflow_area=outlet,
        ),
        surge.FeedTank(
            f"Feed {name}", name, area=10 ** rng.uniform(-4, 1), level=head - rng.uniform(0, 2), outflow_area=outlet
        ),
        surge.AirValve(f"Air {name}", name, inflow_area=1e-3, small_outflow_area=1e-5, switch_pressure=2e3),
        surge.ReliefValve(
            f"Relief {name}",
            name,
            pressure=pressure * rng.uniform(1.01, 1.3),
            area=10 ** rng.uniform(-4, -1),
            low_pressure=rng.choice([None, 0.7 * pressure]),
            **strokes,
        ),
    ]


def regulated_network(seed, size, **settings):
    """With control valves across it, and in its pipes: singly, in series and in parallel."""
    case = equipped_network(seed, size, **settings)
    rng = np.random.default_rng([seed, 2])
    run = surge.Simulation(case)
    elevation = {node.id: node.elevation for node in case.nodes}
    head = run.head
    nodes = [*case.nodes]
    links = []

    def control(start, end, flow, kinds):
        kind = str(rng.choice(kinds))
        held = end if kind == "reducing" else start
        pressure = 1e3 * G * (head[held] + rng.uniform(-6, 2) * (1 if kind == "reducing" else -1) - elevation[held])
        setting = {"set_flow": flow * rng.uniform(0.3, 1.2)} if kind == "flow" else {"set_pressure": pressure}
        loss = rng.choice(
            [{"loss_coefficient": 0.5}, {"type": "globe"}, {"type": "ball"}, {"curve": [[0.1, 900], [2, 2]]}]
        )
        stroke_time = 10 ** rng.uniform(-2, 1)
        name = f"C{len(links)}"
        links.append(
            surge.Valve(name, start, end, diameter=0.2, control=kind, stroke_time=stroke_time, **setting, **loss)
        )

    for link in case.links:
        flow = run.flow[link.id]
        if isinstance(link, surge.Pipe) and flow > 1e-4 and rng.random() < 0.5:
            start = link.from_node
            kinds = ["reducing", "sustaining", "flow"] if _has_other_way(case, link, run.flow) else ["reducing"]
            for _ in range(rng.choice([1, 1, 2])):
                end = f"K{len(nodes)}"
                head[end] = head[start]
                elevation[end] = elevation[start]
                nodes.append(surge.Junction(end, elevation=elevation[end]))
                for _ in range(rng.choice([1, 1, 2])):
                    control(start, end, flow, kinds)
                start = end
            links.append(replace(link, from_node=start))
        else:
            links.append(link)
    for _ in range(size // 4):
        control(*(f"N{k}" for k in rng.choice(size, 2, replace=False)), 0.05, ["reducing", "sustaining", "flow"])
    return replace(case, nodes=nodes, links=links, devices=_that_fit(replace(case, nodes=nodes, links=links)))


def _has_other_way(case, link, flow):
    """Whether the far end of a link has a reservoir by way of plain pipes that the generator leaves alone."""
    reached = {link.to_node}
    for _ in case.links:
        for each in case.links:
            is_plain = isinstance(each, surge.Pipe) and not each.check_valve and flow[each.id] <= 1e-4
            if is_plain and reached & {each.from_node, each.to_node}:
                reached |= {each.from_node, each.to_node}
    return bool(reached & {"N0", "N1"})


def _that_fit(case):
    """The devices that are still at rest in the steady state."""
    leaks = [each for each in case.devices if isinstance(each, surge.Leak)]
    head = surge.Simulation(replace(case, devices=leaks)).head
    elevation = {node.id: node.elevation for node in case.nodes}

    def fits(device):
        pressure = 1e3 * G * (head[device.node] - elevation[device.node])
        if isinstance(device, surge.ReliefValve):
            return (device.low_pressure or 0) < pressure < device.pressure
        return pressure > 0 and getattr(device, "level", 0) < head[device.node] < 105

    return [each for each in case.devices if each in leaks or fits(each)]
