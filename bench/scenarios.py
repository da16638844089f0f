"""Sweeps on one thread and on two: vessel sizes on the pumped main, and pump trips in Net6."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from network import at_rest, tripped
from timing import race, target

from quincunx import surge


def run() -> bool:
    print(f"\n{__doc__}")
    main = replace(surge.load(Path(__file__).parents[1] / "examples" / "pumped-main.toml"), time_step=0.002)
    net6 = tripped(at_rest())
    pumps = [link.id for link in net6.links if isinstance(link, surge.Pump) and link.speed][:8]
    met = []
    for name, case, vary in (
        ("24 vessels", main, {"air_vessel.Vessel.gas_volume": np.linspace(0.5, 3, 24)}),
        ("8 pump trips", net6, {"event.#1.link": pumps}),
    ):
        calls = {n: lambda n=n, case=case, vary=vary: surge.sweep(case, vary, executor=n).rows for n in (1, 2)}
        seconds, rows = race(calls, rounds=2)
        assert rows[1] == rows[2]
        print(f"  {name:<14}{seconds[1]:6.2f} s on one, {seconds[2]:.2f} s on two")
        met.append(target(f"{name}, two threads against one", seconds[1] / seconds[2], least=1.8))
    return all(met)
