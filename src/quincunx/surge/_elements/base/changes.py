"""The events of a case as signals, and doubts about them."""

from dataclasses import dataclass, replace

import numpy as np

from quincunx._inputs.schedule import Schedule, in_time
from quincunx._types import Floats, Signal
from quincunx.surge._elements.base.element import Element, Outlet, label
from quincunx.surge._elements.base.event import EVENTS, change, target
from quincunx.surge._model.network import Network

_TIMES_SAMPLED = 100_001  # of a function: as many as the steps that are chosen at the most

#: "node" or "link", its number, and the quantity.
Key = tuple[str, int, str]


@dataclass(frozen=True)
class Change:
    name: str
    start: float  # the value in the steady state
    signal: Signal


class Changes(dict[Key, Change]):
    """The events, trips apart: those are in `trips`, by link.

    An element keeps the value that the case gives it until its schedule begins. If it is given no opening or speed,
    it starts at the first of its schedule, so that it can start from rest; unless that is the only one. An outlet
    given by its flow starts at opening 1, and a burst at 0.
    """

    def __init__(self, network: Network) -> None:
        self._elements = {"node": network.case.nodes, "link": network.case.links}
        self.trips = {network.link_index[e.link]: e.trip for e in network.case.events if e.link and e.trip is not None}
        for event in network.case.events:
            (where, name), (quantity, given) = target(event), change(event)
            k = network.index(where)[name]
            if quantity == "trip":
                continue
            element: Element = self._elements[where][k]
            name = f"the {quantity} of {label(element)}"
            signal = in_time(name, given, EVENTS[quantity].allowed)
            assert callable(signal)
            start = self.start(where, k, quantity)
            free = element.area is not None if isinstance(element, Outlet) else getattr(element, quantity, 0) is None
            if quantity == "speed" and not callable(given) and self.trips.get(k, np.inf) <= given[0][0]:
                free = False  # the schedule is a restart
            if free and quantity != "burst" and (callable(given) or len(given) > 1):
                start = float(signal(np.zeros(1))[0])
            self[where, k, quantity] = Change(
                name, start, replace(signal, before=start) if isinstance(signal, Schedule) else signal
            )

    def restart(self, k: int) -> tuple[float, float]:
        """When the power returns to a pump that has tripped, and when the ramp that restarts it ends.

        The power returns as its schedule of speeds next begins to rise. The ramp lasts until that falls again.
        """
        schedule = self["link", k, "speed"].signal if ("link", k, "speed") in self else None
        if not isinstance(schedule, Schedule):
            return np.inf, np.inf
        times, rises = schedule.times, np.diff(schedule.values, append=schedule.values[-1])
        rising = (rises > 0) | (len(times) == 1)
        if not (after_trip := np.flatnonzero(rising & (times > self.trips[k]))).size:
            return np.inf, np.inf
        first = after_trip[0]
        return float(times[first]), float(times[first:][rises[first:] < 0].min(initial=np.inf))

    def start(self, where: str, k: int, quantity: str) -> float:
        """The value in the steady state, whether or not an event changes it."""
        if (where, k, quantity) in self:
            return self[where, k, quantity].start
        given = 0.0 if quantity == "burst" else getattr(self._elements[where][k], quantity, None)
        return 1.0 if given is None else given


def quickest(event: Change, duration: float) -> float:
    """The time between two jumps, or that the event's whole range would take at its fastest rate otherwise."""
    times, values = _sampled(event, duration)
    spans, rises = np.diff(times), abs(np.diff(values))
    ramps, between_jumps = (spans > 0) & (rises > 0), np.diff(times[1:][(spans == 0) & (rises > 0)])
    paces = np.concatenate((np.ptp(values) * spans[ramps] / rises[ramps], between_jumps[between_jumps > 0]))
    return float(paces.min(initial=np.inf))


def is_sudden(event: Change, duration: float, time_step: float) -> bool:
    """Whether it makes much of its change within one step."""
    if not isinstance(schedule := event.signal, Schedule):
        return quickest(event, duration) < 2 * time_step
    before, after = (schedule(schedule.times + shift * time_step) for shift in (-0.5, 0.5))
    return bool((abs(after - before) > np.ptp([event.start, *schedule.values]) / 4).any())


def period_of(event: Change, duration: float) -> tuple[float, float]:
    """The times at which it begins to change and at which it has done so. Both are infinite if it never changes."""
    times, values = _sampled(event, duration)
    changing = np.flatnonzero(abs(np.diff(values)) > 1e-6 * np.ptp(values))
    return (float(times[changing[0]]), float(times[changing[-1] + 1])) if changing.size else (np.inf, np.inf)


def missed_at(event: Change, duration: float, time_step: float) -> float | None:
    """The first time at which a schedule turns back between two steps."""
    if not isinstance(schedule := event.signal, Schedule):
        return None
    during = schedule.times < duration
    times, values = schedule.times[during], schedule.values[during]
    earlier = np.floor(times / time_step + 1e-9) * time_step
    felt = np.array([schedule(earlier), schedule(earlier + time_step)])
    missed = np.maximum(values - felt.max(axis=0), felt.min(axis=0) - values)
    skipped = missed > 0.1 * np.ptp([event.start, *schedule.values])
    return float(times[skipped][0]) if skipped.any() else None


def _sampled(event: Change, duration: float) -> tuple[Floats, Floats]:
    """Times and values between which it is linear, from its steady value on."""
    times = event.signal.times if isinstance(event.signal, Schedule) else np.linspace(0, duration, _TIMES_SAMPLED)
    values = event.signal.values if isinstance(event.signal, Schedule) else event.signal(times)
    return np.append(times[0], times), np.append(event.start, values)
