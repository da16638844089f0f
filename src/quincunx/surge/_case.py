"""A whole surge study, checked for sense. Plain numbers are SI, and a string carries its own unit."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quincunx._checks import suggestion
from quincunx._errors import InputError
from quincunx.surge._elements import (
    EVENTS,
    Element,
    Event,
    Junction,
    Outlet,
    Pipe,
    Reservoir,
    change,
    check_quantities,
    identifier,
    kind,
    label,
    measured,
)


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """The liquid, by default water. The viscosity is kinematic, and the two pressures are absolute."""

    density: float = measured("kg/m**3", "positive", 1000.0)
    viscosity: float = measured("m**2/s", "positive", 1.0e-6)
    vapour_pressure: float = measured("Pa", "non-negative", 2340.0)
    atmospheric_pressure: float = measured("Pa", "positive", 101325.0)

    def __post_init__(self) -> None:
        check_quantities(self, "fluid")


@dataclass(frozen=True, kw_only=True)
class Output:
    """The histories to keep, and their spacing: by default all, at every step. Envelopes ignore this."""

    nodes: Sequence[str] | None = None
    links: Sequence[str] | None = None
    interval: float | None = measured("s", "positive", None)

    def __post_init__(self) -> None:
        check_quantities(self, "output")
        for name in ("nodes", "links"):
            if (given := getattr(self, name)) is not None:
                ids = (identifier(f"each of the output {name}", each) for each in _many(f"output: {name}", given))
                object.__setattr__(self, name, tuple(dict.fromkeys(ids)))


@dataclass(frozen=True, kw_only=True)
class Case:
    """A network, what happens to it, and for how long.

    Parameters
    ----------
    nodes : sequence of Reservoir, Junction or Outlet
    links : sequence of Pipe
    events : sequence of Event
    duration : float
    time_step : float, optional
        The spacing of the results, which is two rows of the grid. Left out, it is chosen to fit the pipes.
    cavitation : bool
        Whether the column may separate. Cavities are not modelled, so this only words the warning.
    fluid : Fluid
    output : Output
    title : str
    """

    nodes: Sequence[Reservoir | Junction | Outlet]
    links: Sequence[Pipe]
    events: Sequence[Event] = ()
    duration: float = measured("s", "positive")
    time_step: float | None = measured("s", "positive", None)
    cavitation: bool = True
    fluid: Fluid = Fluid()
    output: Output = Output()
    title: str = ""

    def __post_init__(self) -> None:
        check_quantities(self, "simulation")
        for name, kinds in (("nodes", (Reservoir, Junction, Outlet)), ("links", (Pipe,)), ("events", (Event,))):
            object.__setattr__(self, name, _many(name, getattr(self, name)))
            for item in getattr(self, name):
                _check_type(f"each of {name}", item, *kinds)
        for name, expected in (("cavitation", bool), ("fluid", Fluid), ("output", Output), ("title", str)):
            _check_type(name, getattr(self, name), expected)
        _check_references(self)


def _many(name: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, str | dict) or not np.iterable(given):
        raise InputError(f"{name} must be a list, not {reprlib.repr(given)}")
    return tuple(given)


def _check_type(name: str, value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wording = {bool: "true or false", str: "text"}
        expected = " or ".join(wording.get(each, f"a surge.{each.__name__}") for each in kinds)
        raise InputError(f"{name} must be {expected}, not {reprlib.repr(value)}")


def _by_id(elements: Sequence[Element]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in elements:
        if element.id in found:
            raise InputError(
                f"duplicate id: {label(element)} has the id of an earlier {kind(found[element.id])}. Rename one"
            )
        found[element.id] = element
    return found


def _check_references(case: Case) -> None:
    known = {"node": _by_id(case.nodes), "link": _by_id(case.links)}

    def find(what: str, name: str, user: str) -> Any:
        if name not in known[what]:
            raise InputError(f"{user} names the unknown {what} {name!r}. {suggestion(name, known[what])}")
        return known[what][name]

    if not case.links:
        raise InputError("the case has no pipe")
    for pipe in case.links:
        for end in (pipe.from_node, pipe.to_node):
            find("node", end, label(pipe))
    for what, names in (("node", case.output.nodes), ("link", case.output.links)):
        for name in names or ():
            find(what, name, "the output")

    changed = set()
    for event in case.events:
        node, (name, _) = find("node", event.node, "an event"), change(event)
        if kind(node) != EVENTS[name][0]:
            own = next(each for each in EVENTS if EVENTS[each][0] == kind(node))
            raise InputError(f"an event changes the {name} of {label(node)}, which has none: it takes {own}")
        if node.id in changed:
            raise InputError(f"two events change the {name} of {label(node)}: join their schedules into one")
        if isinstance(node, Outlet) and node.flow == 0:
            raise InputError(
                f"{label(node)} has no flow at the start, so its opening has no area to scale: give its area"
            )
        changed.add(node.id)
    _check_supply(case)


def _check_supply(case: Case) -> None:
    """Every node must be joined to a reservoir, which sets the level of its heads."""
    neighbours: dict[str, list[str]] = {node.id: [] for node in case.nodes}
    for pipe in case.links:
        neighbours[pipe.from_node].append(pipe.to_node)
        neighbours[pipe.to_node].append(pipe.from_node)
    frontier = [node.id for node in case.nodes if isinstance(node, Reservoir)]
    supplied = set(frontier)
    while frontier:
        new = set(neighbours[frontier.pop()]) - supplied
        supplied |= new
        frontier.extend(new)

    if dry := [repr(node.id) for node in case.nodes if node.id not in supplied]:
        more = f" and {len(dry) - 6} more" if len(dry) > 6 else ""
        raise InputError(f"no reservoir is joined to {', '.join(dry[:6])}{more}: every part of the network needs one")
    for node in case.nodes:
        if not neighbours[node.id]:
            raise InputError(f"no pipe is joined to {label(node)}: connect it or remove it")
