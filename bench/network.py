"""Net6, with 3,829 pipes: 20 s in steps of 0.01 s, keeping every head and flow."""

import contextlib
import importlib.util
import tempfile
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import rthym_moc
from timing import race, target

from quincunx import surge

FOOT = 0.3048
NET6 = Path(importlib.util.find_spec("wntr").origin).parent / "library" / "networks" / "Net6.inp"


def at_rest() -> surge.Case:
    return replace(surge.load(NET6), time_step=0.01)


def tripped(case: surge.Case) -> surge.Case:
    """The pump that carries the most loses its power."""
    flow = surge.Simulation(case).flow
    pump = max((link.id for link in case.links if isinstance(link, surge.Pump)), key=flow.get)
    return replace(case, events=[surge.Event(link=pump, trip=1.0)])


def repeated(case: surge.Case, times: int) -> surge.Case:
    """Copies of a network, each joined to the next by a main."""

    def copy(item, k, *names):
        return replace(item, **{name: f"{k}:{getattr(item, name)}" for name in names})

    gate = case.nodes[0].id
    sizes = {"length": 500, "diameter": 0.3, "wave_speed": 1200, "friction_factor": 0.02}
    return replace(
        case,
        nodes=[copy(node, k, "id") for k in range(times) for node in case.nodes],
        links=[copy(link, k, "id", "from_node", "to_node") for k in range(times) for link in case.links]
        + [surge.Pipe(f"main {k}", f"{k}:{gate}", f"{k + 1}:{gate}", **sizes) for k in range(times - 1)],
        events=[copy(event, k, "link") for k in range(times) for event in case.events],
        output=surge.Output(interval=1.0),
    )


def peak_memory(case: surge.Case) -> int:
    tracemalloc.start()
    surge.solve(case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> bool:
    print(f"\n{__doc__}")
    still = at_rest()
    trip = tripped(still)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), warnings.catch_warnings(action="ignore"):
        peer = rthym_moc.load_inp(str(NET6))  # which leaves files in the current folder
    seconds, answers = race(
        {
            "surge.solve": lambda: surge.solve(still).head,
            "with a pump trip": lambda: surge.solve(trip).head,
            "rthym-moc": lambda: peer.run(total_time=20, dt=0.01, k_bru=0.0)["node_head"],
        },
        rounds=2,
    )
    junctions = [node for node in still.nodes if isinstance(node, surge.Junction)]
    strays = {}
    for name, heads in answers.items():
        scale = FOOT if name == "rthym-moc" else 1
        strays[name] = max(abs(scale * np.array(heads[node.id]) - node.initial_head).max() for node in junctions)
        print(f"  {name:<18}{seconds[name]:7.3f} s   up to {strays[name]:.3g} m from EPANET's heads")

    sizes = {times: repeated(trip, times) for times in (1, 5, 10)}
    scaled, _ = race({times: lambda case=case: surge.solve(case) for times, case in sizes.items()}, rounds=1)
    memory = {times: peak_memory(case) for times, case in sizes.items()}
    for times in sizes:
        print(f"  {times:2} x Net6, keeping every second: {scaled[times]:6.2f} s, {memory[times] / 1e6:4.0f} MB")
    return all(
        [
            target("surge.solve against rthym-moc", seconds["rthym-moc"] / seconds["surge.solve"], least=30),
            target("the same with a pump trip", seconds["rthym-moc"] / seconds["with a pump trip"], least=30),
            target("distance from EPANET's heads, in m", strays["surge.solve"], most=0.05),
            target("time a pipe at ten times the size, out of the cache", scaled[10] / scaled[1] / 10, most=2),
            target("the same against five times the size", scaled[10] / scaled[5] / 2, most=1.3),
            target("memory a pipe at ten times the size", memory[10] / memory[1] / 10, most=1.2),
        ]
    )
