"""What every part of a network shares, and its nodes."""

import dataclasses
import re
import reprlib
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import Range
from quincunx.surge._units.quantity import quantity

Pairs = tuple[tuple[float, float], ...]


def measured(unit: str, allowed: Range = "finite", default: Any = dataclasses.MISSING) -> Any:
    return field(default=default, metadata={"unit": unit, "allowed": allowed})


@cache
def _checked_fields(cls: type) -> list[dataclasses.Field[Any]]:
    return [each for each in dataclasses.fields(cls) if "unit" in each.metadata or each.type is bool]


def check_quantities(item: Any, label: str) -> None:
    for each in _checked_fields(item.__class__):
        value = getattr(item, each.name)
        if each.type is bool:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{label}: {each.name} must be true or false, not {reprlib.repr(value)}")
        elif not (value is None and each.default is None):
            object.__setattr__(item, each.name, quantity(f"{label}: {each.name}", value, **each.metadata))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def pair(name: str, given: Any, units: tuple[str, str]) -> tuple[float, float]:
    if not is_list(given) or len(given) != 2:
        raise InputError(f"{name} must be a pair of numbers, not {reprlib.repr(given)}")
    return quantity(name, given[0], units[0]), quantity(name, given[1], units[1])


def pairs(name: str, given: Any, units: tuple[str, str]) -> Pairs:
    if not is_list(given) or not len(given):
        raise InputError(f"{name} must be a list of pairs, not {reprlib.repr(given)}")
    return tuple(pair(f"each point of {name}", each, units) for each in given)


def identifier(name: str, value: Any) -> str:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not value.strip() or re.search("[\0-\x1f\x7f]", value):
        raise InputError(f"{name} must be one line of text, not {reprlib.repr(value)}")
    return str(value)


@dataclass(frozen=True)
class Element:
    id: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", identifier(f"the id of a {kind(self)}", self.id))
        check_quantities(self, label(self))


@cache
def kind_of(cls: type) -> str:
    """Its name in words: "surge tank" for SurgeTank, and for a user's class derived from that."""
    own = next(each for each in cls.__mro__ if each.__module__.startswith("quincunx."))
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", own.__name__).lower()


def kind(element: Element) -> str:
    cls: type = type(element)
    return kind_of(cls)


def label(element: Element) -> str:
    return f"{kind(element)} {element.id!r}"


def exactly_one(element: Element, *names: str) -> None:
    if sum(getattr(element, name) is not None for name in names) != 1:
        raise InputError(f"{label(element)} needs exactly one of {' and '.join(names)}")


@dataclass(frozen=True)
class Node(Element):
    _: KW_ONLY
    position: tuple[float, float] | None = None  # on the report's map

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.position is not None:
            object.__setattr__(self, "position", pair(f"{label(self)}: position", self.position, ("m", "m")))


@dataclass(frozen=True)
class Reservoir(Node):
    """A fixed head. `elevation` is where its pipes leave it: by default, level with their lowest far end."""

    head: float = measured("m")
    _: KW_ONLY
    elevation: float | None = measured("m", default=None)


@dataclass(frozen=True)
class Junction(Node):
    """Where links meet or end.

    The `demand` leaves here whatever the pressure, unless it `follows_pressure`: then it goes as the root of the
    pressure over that at the start. `initial_head` is a first guess at the steady head. It is the answer too if
    shut links cut the junction off from every reservoir.
    """

    _: KW_ONLY
    elevation: float = measured("m", default=0.0)
    demand: float = measured("m**3/s", default=0.0)
    follows_pressure: bool = False
    initial_head: float | None = measured("m", default=None)


@dataclass(frozen=True)
class Outlet(Node):
    """A valve that discharges to the air, and lets nothing back in.

    Give its `flow` at the start, or its `area`: the discharge coefficient times the open area.
    """

    _: KW_ONLY
    elevation: float = measured("m", default=0.0)
    flow: float | None = measured("m**3/s", "non-negative", None)
    area: float | None = measured("m**2", "non-negative", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "flow", "area")


NODES = (Reservoir, Junction, Outlet)
