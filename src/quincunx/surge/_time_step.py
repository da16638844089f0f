"""Fitting pipes to a time step, and choosing one."""

import itertools

import numpy as np

from quincunx._types import Floats

_MOST_WORK = 2e9  # steps times cells: a second or two
_MOST_STEPS = 1e5
_MOST_STEPS_FOR_SHORT_PIPES = 2e6
_GOOD_FIT = 2e-3  # of a pipe's transit time


def cells(transit_time: Floats, time_step: float) -> Floats:
    """The whole number of steps that a wave takes through each pipe."""
    return np.asarray(np.maximum(np.rint(transit_time / time_step), 1))


def choose_time_step(transit_time: Floats, duration: float, quickest: float) -> float:
    """A step that resolves the pipes and the events and fits the transit times, within a bound on the work.

    `quickest` is the shortest time in which an event, or friction, changes the flow.
    """
    longest = transit_time.max()
    fewest = np.clip(longest / 10, duration / _MOST_STEPS_FOR_SHORT_PIPES, duration / _MOST_STEPS)
    affordable = max(np.sqrt(transit_time.sum() * duration / _MOST_WORK), fewest)
    coarsest = max(min(longest / 20, transit_time.min(), duration / 200, quickest / 20), affordable)
    finest = min(max(coarsest / 16, affordable), coarsest / 2)
    fitted = transit_time[transit_time >= finest]
    if not fitted.size:
        return float(coarsest)

    round_steps = np.outer(10 ** (np.floor(np.log10(coarsest)) - np.arange(3)), [5, 2.5, 2, 1]).ravel()
    round_steps = round_steps[(finest <= round_steps) & (round_steps <= coarsest * (1 + 1e-12))]
    for tolerance, step in itertools.product((1e-9, _GOOD_FIT), round_steps):
        if _misfit(fitted, step) < tolerance:
            return float(f"{step:.2g}")

    steps = [pipe / np.ceil(pipe / np.geomspace(coarsest, finest, 100)) for pipe in (longest, fitted.min())]
    candidates = np.sort(np.concatenate(steps))[::-1]
    return float(candidates[np.argmin([max(_misfit(fitted, step), _GOOD_FIT) for step in candidates])])


def _misfit(transit_time: Floats, time_step: float) -> float:
    return float(abs(cells(transit_time, time_step) * time_step / transit_time - 1).max())
