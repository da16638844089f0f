"""What each event does to its node, as a signal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from quincunx._schedule import Schedule, in_time
from quincunx._types import Signal
from quincunx.surge._elements import EVENTS, Outlet, change, label
from quincunx.surge._network import Network

_TIMES_SAMPLED = 100_001  # of a function: as many as the steps that are chosen at the most
_LIKE_A_PERCENTAGE = 50


@dataclass(frozen=True)
class Change:
    name: str
    start: float  # the value in the steady state
    signal: Signal


def changes(network: Network) -> dict[int, Change]:
    """The events, by node.

    A node keeps the value that the case gives it until its schedule begins. An outlet given by its flow
    starts at opening 1. One given by its area starts at the first opening of its schedule, so that it can open
    from shut, unless that is the only one.
    """
    found = {}
    for event in network.case.events:
        k, (quantity, given) = network.node_index[event.node], change(event)
        node = network.case.nodes[k]
        name = f"the {quantity} of {label(node)}"
        signal = in_time(name, given, EVENTS[quantity][2])
        assert callable(signal)
        if not isinstance(node, Outlet):
            start = getattr(node, quantity)
        elif node.area is not None and (callable(given) or len(given) > 1):
            start = float(signal(np.zeros(1))[0])
        else:
            start = 1.0
        found[k] = Change(name, start, replace(signal, before=start) if isinstance(signal, Schedule) else signal)
    return found


def quickest(event: Change, duration: float) -> float:
    """The time between two jumps, or that the event's whole range would take at its fastest rate otherwise."""
    times = event.signal.times if isinstance(event.signal, Schedule) else np.linspace(0, duration, _TIMES_SAMPLED)
    values = event.signal.values if isinstance(event.signal, Schedule) else event.signal(times)
    times, values = np.append(times[0], times), np.append(event.start, values)
    spans, rises = np.diff(times), abs(np.diff(values))
    ramps, between_jumps = (spans > 0) & (rises > 0), np.diff(times[1:][(spans == 0) & (rises > 0)])
    paces = np.concatenate((np.ptp(values) * spans[ramps] / rises[ramps], between_jumps[between_jumps > 0]))
    return float(paces.min(initial=np.inf))


def doubts(event: Change, duration: float, time_step: float) -> Iterator[str]:
    """Warnings about an event that may not do what was meant."""
    schedule = event.signal
    if not isinstance(schedule, Schedule):
        if not np.isclose(first := schedule(np.zeros(1))[0], event.start, rtol=1e-6, atol=0):
            yield f"At 0 s {event.name} jumps from its steady value, {event.start:g}, to {first:g}."
        return
    if event.name.startswith("the opening") and schedule.values.max() >= _LIKE_A_PERCENTAGE:
        yield f"In its schedule {event.name} reaches {schedule.values.max():g}. It is a factor, not a percentage."
    times, values = schedule.times, schedule.values
    if times[0] >= duration:
        yield f"The event on {event.name} begins at {times[0]:g} s, when the run is over."
    elif len(times) > 1 and not np.isclose(values[0], event.start, rtol=1e-6, atol=0):
        yield (
            f"At {times[0]:g} s {event.name} jumps from its steady value, {event.start:g}, to the first of its "
            f"schedule, {values[0]:g}."
        )
    during = times < duration
    earlier = np.floor(times[during] / time_step + 1e-9) * time_step
    felt = np.array([schedule(earlier), schedule(earlier + time_step)])
    missed = np.maximum(values[during] - felt.max(axis=0), felt.min(axis=0) - values[during])
    if (skipped := missed > 0.1 * np.ptp([event.start, *values])).any():
        yield (
            f"Near {times[during][skipped][0]:g} s {event.name} turns back between two steps, and part of the "
            "change is missed. Use a shorter time_step."
        )
