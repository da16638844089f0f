"""A frictionless pipe whose surges are known exactly, for the tests of verdicts, scenarios and sizing."""

from dataclasses import replace

import numpy as np
from support import G, pipe

from quincunx import surge

WEIGHT = 1000 * G
HEAD = 150.0
VELOCITY = 1.0
FLOW = VELOCITY * np.pi / 16
JOUKOWSKY = 1000 * VELOCITY / G

STOPPED = f"""
[simulation]
duration = 20
time_step = 0.05

[limits]
max_pressure = {WEIGHT * (HEAD + JOUKOWSKY / 2)}

[[reservoir]]
id = "R"
head = {HEAD}
elevation = 0

[[junction]]
id = "V"
demand = {FLOW}

[[pipe]]
id = "P"
from = "R"
to = "V"
length = 1000
diameter = 0.5
wave_speed = 1000
friction_factor = 0

[[event]]
node = "V"
demand = [[0, {FLOW}], [5, 0]]
"""


def stopped(closing_time=1.0, highest=None, lowest=None, **changes):
    """The flow falls linearly to nothing. The limits are given as heads.

    The head at the far end rises by `JOUKOWSKY` if that takes up to 2 s, and else by Michaud's 2 L V / (g T).
    """
    case = surge.Case(
        nodes=[surge.Reservoir("R", HEAD, elevation=0), surge.Junction("V", demand=FLOW)],
        links=[pipe("P", "R", "V", friction_factor=0)],
        events=[surge.Event(node="V", demand=[[0, FLOW], [closing_time, 0]])],
        duration=20,
        time_step=0.05,
        limits=surge.Limits(max_pressure=highest and WEIGHT * highest, min_pressure=lowest and WEIGHT * lowest),
    )
    return replace(case, **changes)


def pumped_main(rng):
    """A pump trips below three pipes over uneven ground. Two mains in three have a vessel, which may be too small."""
    lift, diameter = rng.uniform(30, 90), rng.uniform(0.25, 0.6)
    flow = rng.uniform(0.6, 1.5) * np.pi / 4 * diameter**2
    lengths = rng.uniform(200, 1200, 3)
    nodes = [surge.Reservoir("Sump", 2, elevation=0), surge.Junction("N0")]
    nodes += [surge.Junction(f"N{k}", elevation=rng.uniform(0, 0.3 * k) * lift) for k in (1, 2)]
    nodes.append(surge.Reservoir("N3", lift, elevation=lift - 5))
    links = [pipe(f"P{k}", f"N{k}", f"N{k + 1}", lengths[k], diameter, rng.uniform(900, 1200)) for k in range(3)]
    links.append(surge.Pump("Pump", "Sump", "N0", curve=[[flow, lift + 8]], inertia=rng.uniform(0.05, 1) * flow * lift))
    devices = [surge.AirVessel("G", "N0", gas_volume=rng.uniform(1, 20) * flow)] * (rng.random() < 2 / 3)
    return surge.Case(
        nodes=nodes, links=links, devices=devices, events=[surge.Event(link="Pump", trip=0.5)], duration=40
    )
