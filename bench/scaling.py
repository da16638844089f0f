"""The cost of a point and the working memory, on a uniform pipe with friction, from 2,000 to 10 million reaches."""

import tracemalloc
from functools import partial

from timing import race, target

from quincunx import waves

POINTS = 4e9  # in each timed run


def by_waves(reaches: int, steps: int) -> waves.Solution:
    t_end = 2 * steps / reaches
    return waves.solve(
        waves.Line.pipe(1000, 0.5, 1000, 0.02),
        t_end,
        initial=(lambda x: 300 - x / 500, 0.2),
        left=waves.Fixed(u=300),
        right=waves.Linear(1, -1e4, 0),
        reaches=reaches,
        t_eval=[t_end],
        x_eval=[0, 500, 1000],
    )


def peak_bytes(reaches: int, steps: int) -> int:
    tracemalloc.start()
    by_waves(reaches, steps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run() -> bool:
    print(f"\n{__doc__}")
    cost = {}
    for reaches in (2_000, 20_000, 200_000, 2_000_000, 10_000_000):
        steps = round(POINTS / reaches)
        seconds, _ = race({"run": partial(by_waves, reaches, steps)}, rounds=1)
        cost[reaches] = 1e9 * seconds["run"] / POINTS
        print(f"  {reaches:>10,} reaches {steps:>10,} steps  {cost[reaches]:.3f} ns a point")
    short, long = (peak_bytes(1_000_000, steps) for steps in (100, 4000))
    return all(
        [
            target("dearest point over cheapest", max(cost.values()) / min(cost.values()), most=2),
            target("bytes a reach, set-up included", long / 1_000_000, most=32),
            target("memory of 4,000 steps over that of 100", long / short, most=1.02),
        ]
    )
