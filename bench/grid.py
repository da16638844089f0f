"""Few points and exact delays, against the full grid and the rounded delays of release 0.1."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
from first_release import released
from network import NET6, at_rest, tripped
from numpy.typing import NDArray
from timing import race, target

from quincunx import surge


@cache
def net6(trip: bool, friction: str, time_step: float) -> surge.Case:
    case = tripped(at_rest()) if trip else at_rest()
    return replace(case, friction=friction, time_step=time_step)


def last_heads(trip: bool, friction: str = "steady", time_step: float = 0.01) -> NDArray[np.float64]:
    return np.array([head[-1] for head in surge.solve(net6(trip, friction, time_step)).head.values()])


@cache
def ky4() -> surge.Case:
    stop = surge.Event(link="~@Pump-2", speed=[[0, 1], [1, 0]])
    return replace(surge.load(NET6.with_name("ky4.inp")), cavitation=False, events=[stop])


def ky4_extremes(time_step: float, reach_length: float | None = None) -> NDArray[np.float64]:
    """The rise and the fall at the ends of each pipe, which are the nodes."""
    settings = {"reach_length": reach_length} if reach_length else {}
    case = replace(ky4(), time_step=time_step, output=surge.Output(nodes=[], links=[]), **settings)
    envelopes = surge.solve(case).envelope.values()
    return np.array(
        [[each.highest[k] - each.initial[k], each.lowest[k] - each.initial[k]] for each in envelopes for k in (0, -1)]
    )


def run() -> bool:
    print(f"\n{__doc__}")
    met = []
    for name, arguments, least in (
        ("Net6, no event", (False,), 2.5),
        ("Net6, a pump trip", (True,), 2.5),
        ("Net6, no event, unsteady friction", (False, "unsteady"), 6),
    ):
        seconds, heads = race({"now": partial(last_heads, *arguments), "0.1": released(last_heads, *arguments)}, 2)
        apart = np.median(abs(heads["now"] - heads["0.1"]))
        print(
            f"  {name:<36}{seconds['now']:6.3f} s, and {seconds['0.1']:.2f} s by 0.1; median difference {apart:.1g} m"
        )
        met.append(target("against 0.1", seconds["0.1"] / seconds["now"], least=least))

    for trip in (False, True):
        seconds, _ = race({step: partial(last_heads, trip, "steady", step) for step in (0.01, 0.002)}, 2)
        claim = f"Net6 at 2 ms against 10 ms, {'a pump trip' if trip else 'no event'}"
        met.append(target(claim, seconds[0.002] / seconds[0.01], most=6))

    seconds, found = race({"now, 10 ms": partial(ky4_extremes, 0.01), "0.1, 1 ms": released(ky4_extremes, 0.001)}, 2)
    truth = ky4_extremes(5e-4, 20)
    error = {name: abs(extremes - truth).max() for name, extremes in found.items()}
    for name in seconds:
        print(f"  ky4 by {name:<12}{seconds[name]:6.3f} s, extremes within {error[name]:.2f} m")
    met.append(target("ky4's error, in m", error["now, 10 ms"], most=0.3))
    met.append(target("ky4 against 0.1", seconds["0.1, 1 ms"] / seconds["now, 10 ms"], least=50))
    return all(met)
