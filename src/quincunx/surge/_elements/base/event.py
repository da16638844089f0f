"""What happens to a network."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from quincunx._errors import InputError
from quincunx._inputs.checks import Range
from quincunx._inputs.schedule import Schedule
from quincunx._types import Given
from quincunx.surge._elements.base.values import identifier, is_list
from quincunx.surge._units.quantity import quantity
from quincunx.surge._units.systems import Dimension


class Quantity(NamedTuple):
    unit: str
    allowed: Range
    dimension: Dimension


#: What an event can change. Each kind of element lists those that it has.
EVENTS = {
    "opening": Quantity("", "non-negative", Dimension.NONE),
    "head": Quantity("m", "finite", Dimension.LENGTH),
    "demand": Quantity("m**3/s", "finite", Dimension.FLOW),
    "burst": Quantity("m**2", "non-negative", Dimension.AREA),
    "speed": Quantity("", "non-negative", Dimension.NONE),
    "trip": Quantity("s", "non-negative", Dimension.NONE),
}


@dataclass(frozen=True, kw_only=True)
class Event:
    """One change in time, at a `node` or a `link`.

    All but `trip` are functions of t, or [time, value] pairs: linear between them, and holding the last value.

    Parameters
    ----------
    opening
        Of an outlet, a valve, a valve at the `from` end of a pipe, or a pump's discharge valve. It scales the area.
    head
        Of a reservoir.
    demand
        Of a junction.
    burst
        The area of a hole at a node, times its discharge coefficient.
    speed
        Of a pump, relative to that of its curve.
    trip : float
        The time at which a pump loses its power, and begins to run down.
    """

    node: str | None = None
    link: str | None = None
    opening: Given | None = None
    head: Given | None = None
    demand: Given | None = None
    burst: Given | None = None
    speed: Given | None = None
    trip: float | None = None

    def __post_init__(self) -> None:
        if (self.node is None) == (self.link is None):
            raise InputError("an event needs exactly one of the keys 'node' and 'link'")
        where, place = target(self)
        object.__setattr__(self, where, identifier(f"the {where} of an event", place))
        if sum(getattr(self, name) is not None for name in EVENTS) != 1:
            raise InputError(f"the event at {place!r} needs exactly one of {', '.join(EVENTS)}")
        name, given = change(self)
        unit, allowed, _ = EVENTS[name]
        what = f"the {name} event at {place!r}"
        if name == "trip":
            object.__setattr__(self, name, quantity(f"the time of {what}", given, unit, allowed))
        elif not callable(given):
            if in_pairs := is_list(given) and all(is_list(p) and len(p) == 2 for p in given):
                given = [(quantity(f"a time of {what}", t, "s"), quantity(what, value, unit)) for t, value in given]
            schedule = Schedule.from_pairs(what, given, allowed)
            if schedule.times[0] < 0:
                raise InputError(f"{what} has the time {schedule.times[0]:g}, but the run starts at 0")
            object.__setattr__(self, name, tuple(given) if in_pairs else schedule.pairs())


def target(event: Event) -> tuple[str, str]:
    """Whether it is at a "node" or a "link", and the id of that."""
    return ("node", event.node) if event.node is not None else ("link", "" if event.link is None else event.link)


def change(event: Event) -> tuple[str, Any]:
    """The quantity that an event changes, and how."""
    return next((name, getattr(event, name)) for name in EVENTS if getattr(event, name) is not None)
