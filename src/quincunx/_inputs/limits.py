"""Refusing, before it starts, a run that could never finish."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from quincunx._errors import InputError

MAX_STEPS = 10**11
MAX_POINTS = 10**15  # steps times points: about a week of the fastest loop
NEVER_REFUSED = 2**26  # bytes; below this, asking the system costs more than it could save


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > NEVER_REFUSED and size > (free := min(_memory_limits())):
        raise InputError(
            f"{what} would need {size / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB is available. {remedy}"
        )


def steps_to_reach(name: str, end: float, time_step: float, points: int) -> int:
    """The number of steps to the first row at or past `end`, give or take rounding."""
    steps = end / time_step
    if steps > MAX_STEPS or steps * points > MAX_POINTS:
        raise InputError(
            f"{name} = {end:g} is {steps:.3g} steps of {time_step:.3g} on {points} points: too many to keep in memory, "
            f"and too many to take even with a short t_eval. Check the units, shorten {name} or use a coarser grid"
        )
    return max(1, math.ceil(steps - 1e-9 - 1e-14 * steps))


def whole_steps(t_end: float, dt: float, points: int, name: str = "t_end") -> tuple[int, float]:
    """Shorten dt just enough for a whole number of steps to end on t_end."""
    steps = steps_to_reach(name, t_end, dt, points)
    return steps, t_end / steps


def _memory_limits() -> Iterator[float]:
    """Every bound on new memory that this system will tell, in bytes."""
    yield 2.0**40
    if sys.platform == "win32":
        return
    import resource

    yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        yield address_space
    for path, label, unit in (
        ("/proc/meminfo", "MemAvailable:", 1024),
        ("/sys/fs/cgroup/memory.max", "", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1),
    ):
        try:
            text = Path(path).read_text()
            yield int(text[text.index(label) + len(label) :].split()[0]) * unit
        except (OSError, ValueError):
            continue
