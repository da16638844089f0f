"""Keeping the whole row at a few steps, which needs none of a recorder's stages and lists of points."""

import numpy as np

from quincunx._driver.marching import Marcher
from quincunx._driver.recorder import require_room, unbounded
from quincunx._driver.sampling import ON_A_NODE
from quincunx._driver.solution import Solution
from quincunx._errors import SolverError
from quincunx._types import Floats

_MAX_SNAPSHOTS = 24  # beyond so many, a recorder's one call of the kernel saves more than its set-up costs


def snapshot_steps(t: Floats, time_step: float, steps: int) -> list[int] | None:
    """The step that ends at each time, or None unless the times are few, in order, and all at the ends of steps."""
    if len(t) > _MAX_SNAPSHOTS:
        return None
    found = []
    last = -1
    for time in t.tolist():
        position = time / time_step
        step = int(position + 0.5)
        if not last < step <= steps or abs(position - step) > ON_A_NODE + 1e-15 * steps:
            return None
        found.append(step)
        last = step
    return found


def take_snapshots(marcher: Marcher, x: Floats, t: Floats, kept_steps: list[int], steps: int) -> Solution:
    """Advance from the start to step `steps`, and have the kernel write its row into the result on the way."""
    require_room(1, len(t), len(x))
    u = np.empty((len(t), len(x)))
    kernel = marcher.kernel
    done = 0
    taken = 0
    try:
        for step in kept_steps:
            if step > done:
                marcher.advance(step - done)
            kernel.watch(u[taken : taken + 1])
            if not kernel.refresh():
                raise unbounded(marcher.t)
            done = step
            taken += 1
        if steps > done:
            marcher.advance(steps - done)
    except SolverError as error:
        error.partial = Solution(t[:taken], x, u[:taken])
        raise
    return Solution(t, x, u)
