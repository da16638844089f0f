"""Timing and reporting, shared by the benchmarks."""

import time
from collections.abc import Callable
from typing import Any


def race(
    contenders: dict[str, Callable[[], Any]], rounds: int = 9, clock: Callable[[], float] = time.perf_counter
) -> tuple[dict[str, float], dict[str, Any]]:
    """The best time and the answer of each. They take turns of two runs, so that a busy moment is shared."""
    best = dict.fromkeys(contenders, float("inf"))
    answers = {}
    for _ in range(rounds):
        for name, call in (turn for turn in contenders.items() for _ in range(2)):
            started = clock()
            answers[name] = call()
            best[name] = min(best[name], clock() - started)
    return best, answers


def target(claim: str, value: float, *, least: float = 0, most: float = float("inf")) -> bool:
    met = least <= value <= most
    bound = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"  {'met ' if met else 'MISS'}  {claim}: {value:.3g} ({bound})")
    return met
