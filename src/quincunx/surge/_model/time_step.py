"""Fitting pipes to a time step, and choosing one.

A checkpoint records the step that was chosen. A release that chooses another must still take up that one.
"""

import itertools

import numpy as np

from quincunx._types import Floats

_MOST_WORK = 2e9  # steps times cells: a second or two
_MOST_STEPS = 1e5
_MOST_STEPS_FOR_SHORT_PIPES = 2e6
_GOOD_FIT = 2e-3
_POOR_FIT = 0.02  # of a pipe's transit time
_SHORT_SHARE = 0.02  # of all the transit time: the shortest pipes, up to this, have no say in the step
_MOST_KEPT = 1e7  # steps times pipes; a finer step than is needed keeps within this
CELLS_A_PIPE = 40  # what its ends cost


def cells(transit_time: Floats, time_step: float) -> Floats:
    """The whole number of steps that a wave takes through each pipe: none if it is under half a step."""
    return np.asarray(np.maximum(np.rint(transit_time / time_step), 2 * transit_time >= time_step))


def choose_time_step(transit_time: Floats, duration: float, quickest: float) -> float:
    """A step that resolves the pipes and the events and fits the transit times, within a bound on the work.

    `quickest` is the shortest time in which an event, or friction, changes the flow.
    """
    ordered = np.sort(transit_time)
    ordered = ordered[np.cumsum(ordered) > _SHORT_SHARE * ordered.sum()]
    shortest, longest = ordered[[0, -1]]
    fewest = np.clip(longest / 10, duration / _MOST_STEPS_FOR_SHORT_PIPES, duration / _MOST_STEPS)
    affordable = max(np.sqrt(transit_time.sum() * duration / _MOST_WORK), fewest)
    coarsest = max(min(longest / 20, shortest, duration / 200, quickest / 20), affordable)
    finest = min(max(coarsest / 16, affordable, duration * len(transit_time) / _MOST_KEPT), coarsest / 2)
    fitted = ordered[ordered >= finest]
    if not fitted.size:
        return float(coarsest)

    round_steps = np.outer(10 ** (np.floor(np.log10(coarsest)) - np.arange(3)), [5, 2.5, 2, 1]).ravel()
    round_steps = round_steps[(finest <= round_steps) & (round_steps <= coarsest * (1 + 1e-12))]
    for tolerance, step in itertools.product((1e-9, _GOOD_FIT), round_steps):
        if _misfit(fitted, step) < tolerance:
            return float(f"{step:.2g}")

    steps = [pipe / np.ceil(pipe / np.geomspace(coarsest, finest, 100)) for pipe in (longest, fitted.min())]
    candidates = np.sort(np.concatenate(steps))[::-1]
    misfits = [max(_misfit(fitted, step), _GOOD_FIT) for step in candidates]
    if min(misfits) > _POOR_FIT and round_steps.size:  # too many pipes for any step to fit them all
        return float(f"{round_steps[-1]:.2g}")
    return float(candidates[np.argmin(misfits)])


def next_round_step(time_step: float) -> float:
    """The least that is longer than this one."""
    steps = 10 ** np.floor(np.log10(time_step)) * np.array([2, 5, 10, 20])
    return float(f"{steps[steps > time_step * (1 + 1e-9)][0]:.1g}")


def _misfit(transit_time: Floats, time_step: float) -> float:
    return float(abs(cells(transit_time, time_step) * time_step / transit_time - 1).max())
