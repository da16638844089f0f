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
