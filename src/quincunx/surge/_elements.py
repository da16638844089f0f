"""The parts of a network, and the events that act on them."""

import dataclasses
import reprlib
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from quincunx._checks import Range
from quincunx._errors import InputError
from quincunx._schedule import Schedule
from quincunx._types import Given
from quincunx.surge._units import quantity

#: The quantities that an event can change: the kind of node, the unit, and the range.
EVENTS: dict[str, tuple[str, str, Range]] = {
    "opening": ("outlet", "", "non-negative"),
    "head": ("reservoir", "m", "finite"),
    "demand": ("junction", "m**3/s", "finite"),
}


def measured(unit: str, allowed: Range = "finite", default: Any = dataclasses.MISSING) -> Any:
    return field(default=default, metadata={"unit": unit, "allowed": allowed})


def check_quantities(item: Any, label: str) -> None:
    for each in dataclasses.fields(item):
        value = getattr(item, each.name)
        if "unit" in each.metadata and not (value is None and each.default is None):
            object.__setattr__(item, each.name, quantity(f"{label}: {each.name}", value, **each.metadata))


def identifier(name: str, value: Any) -> str:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not value.strip() or any(c < " " or c == "\x7f" for c in value):
        raise InputError(f"{name} must be one line of text, not {reprlib.repr(value)}")
    return str(value)


@dataclass(frozen=True)
class Element:
    id: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", identifier(f"the id of a {kind(self)}", self.id))
        check_quantities(self, label(self))


def kind(element: Element) -> str:
    return type(element).__name__.lower()


def label(element: Element) -> str:
    return f"{kind(element)} {element.id!r}"


@dataclass(frozen=True)
class Reservoir(Element):
    """A fixed head. `elevation` is where its pipes leave it: by default, level with their lowest far end."""

    head: float = measured("m")
    _: KW_ONLY
    elevation: float | None = measured("m", default=None)


@dataclass(frozen=True)
class Junction(Element):
    """Where pipes meet or end. The `demand` leaves here whatever the pressure."""

    _: KW_ONLY
    elevation: float = measured("m", default=0.0)
    demand: float = measured("m**3/s", default=0.0)


@dataclass(frozen=True)
class Outlet(Element):
    """A valve that discharges to the air, and lets nothing back in.

    Give its `flow` at the start, or its `area`: the discharge coefficient times the open area.
    """

    _: KW_ONLY
    elevation: float = measured("m", default=0.0)
    flow: float | None = measured("m**3/s", "non-negative", None)
    area: float | None = measured("m**2", "non-negative", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.flow is None) == (self.area is None):
            raise InputError(f"{label(self)} needs exactly one of flow and area")


@dataclass(frozen=True)
class Pipe(Element):
    """A straight pipe. Flow is positive from `from_node` to `to_node`.

    Give a Darcy `friction_factor`, or the wall's `roughness` to have one found from the steady flow.
    """

    from_node: str
    to_node: str
    _: KW_ONLY
    length: float = measured("m", "positive")
    diameter: float = measured("m", "positive")
    wave_speed: float = measured("m/s", "positive")
    friction_factor: float | None = measured("", "non-negative", None)
    roughness: float | None = measured("m", "non-negative", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        for end in ("from", "to"):
            object.__setattr__(self, f"{end}_node", identifier(f"{label(self)}: {end}", getattr(self, f"{end}_node")))
        if self.from_node == self.to_node:
            raise InputError(f"{label(self)} starts and ends at {self.to_node!r}: a loop needs a second node")
        if self.friction_factor is not None and self.roughness is not None:
            raise InputError(f"{label(self)} has both friction_factor and roughness: give one")
        if self.roughness is not None and self.roughness > self.diameter / 4:
            raise InputError(
                f"{label(self)}: a roughness of {self.roughness:g} m is too large for a diameter of "
                f'{self.diameter:g} m. It is a height, as in "0.1 mm"'
            )


@dataclass(frozen=True, kw_only=True)
class Event:
    """A change in time at a node: an outlet's `opening`, a reservoir's `head` or a junction's `demand`.

    Each is a function of t, or [time, value] pairs: linear between them, and holding the last value.
    """

    node: str
    opening: Given | None = None
    head: Given | None = None
    demand: Given | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "node", identifier("the node of an event", self.node))
        if sum(getattr(self, name) is not None for name in EVENTS) != 1:
            raise InputError(f"the event at {self.node!r} needs exactly one of {', '.join(EVENTS)}")
        name, given = change(self)
        if not callable(given):
            _, unit, allowed = EVENTS[name]
            what = f"the {name} event at {self.node!r}"
            if isinstance(given, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in given):
                given = [(quantity(f"a time of {what}", t, "s"), quantity(what, value, unit)) for t, value in given]
            schedule = Schedule.from_pairs(what, given, allowed)
            if schedule.times[0] < 0:
                raise InputError(f"{what} has the time {schedule.times[0]:g}, but the run starts at 0")
            object.__setattr__(self, name, schedule.pairs())


def change(event: Event) -> tuple[str, Any]:
    """The quantity that an event changes, and how."""
    return next((name, getattr(event, name)) for name in EVENTS if getattr(event, name) is not None)
