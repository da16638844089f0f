"""What happens to a network."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from quincunx._errors import InputError
from quincunx._inputs.checks import Range
from quincunx._inputs.schedule import Schedule
from quincunx._types import Given
from quincunx.surge._elements.base.element import Element, Junction, Outlet, Reservoir, identifier, is_list, label
from quincunx.surge._elements.pipe import Pipe, Pump, Valve
from quincunx.surge._units.quantity import quantity


class Quantity(NamedTuple):
    owners: tuple[type, ...]
    unit: str
    allowed: Range


#: What an event can change.
EVENTS = {
    "opening": Quantity((Outlet, Valve, Pipe), "", "non-negative"),
    "head": Quantity((Reservoir,), "m", "finite"),
    "demand": Quantity((Junction,), "m**3/s", "finite"),
    "burst": Quantity((Junction, Outlet), "m**2", "non-negative"),
    "speed": Quantity((Pump,), "", "non-negative"),
    "trip": Quantity((Pump,), "s", "non-negative"),
}


@dataclass(frozen=True, kw_only=True)
class Event:
    """One change in time, at a `node` or a `link`.

    All but `trip` are functions of t, or [time, value] pairs: linear between them, and holding the last value.

    Parameters
    ----------
    opening
        Of an outlet, a valve, or a valve at the `from` end of a pipe. It scales the area.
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
        (_, unit, allowed), what = EVENTS[name], f"the {name} event at {place!r}"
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


def check_owner(element: Element, name: str) -> None:
    """Refuse to change a quantity that the element does not have."""
    if not isinstance(element, EVENTS[name].owners):
        own = " or ".join(each for each, (owners, _, _) in EVENTS.items() if isinstance(element, owners))
        raise InputError(f"an event changes the {name} of {label(element)}, which has none: it takes {own}")
    if name == "opening" and isinstance(element, Outlet) and element.flow == 0:
        raise InputError(
            f"{label(element)} has no flow at the start, so its opening has no area to scale: give its area"
        )
