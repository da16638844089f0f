"""A whole surge study, checked for sense. Plain numbers are SI, and a string carries its own unit."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import choice, suggestion
from quincunx.surge._elements import DEVICES, LINKS, NODES, Junction, Outlet, Pipe, Pump, Reservoir, Valve
from quincunx.surge._elements.base.element import Element, Fitting, kind, label
from quincunx.surge._elements.base.event import Event, change, target
from quincunx.surge._elements.base.values import check_quantities, identifier, measured
from quincunx.surge._elements.profile import surveyed_elevations
from quincunx.surge._graph import parts_of
from quincunx.surge._units.origin import Origin
from quincunx.surge._units.spellings import ABSOLUTE
from quincunx.surge._units.systems import UnitSystem, gauge_unit, unit_system

BASE = "base"  # the id of the case itself among its scenarios
_FRICTION = {name: name for name in ("steady", "quasi-steady", "unsteady")}


@dataclass(frozen=True, kw_only=True)
class Fluid:
    """The liquid, by default water. The viscosity is kinematic, and the two pressures are absolute."""

    density: float = measured("kg/m**3", "positive", 1000.0)
    viscosity: float = measured("m**2/s", "positive", 1.0e-6)
    vapour_pressure: float = measured(ABSOLUTE, "non-negative", 2340.0)
    atmospheric_pressure: float = measured(ABSOLUTE, "positive", 101325.0)
    bulk_modulus: float = measured("Pa", "positive", 2.19e9)

    def __post_init__(self) -> None:
        check_quantities(self, "fluid")


@dataclass(frozen=True, kw_only=True)
class Output:
    """The histories to keep, and their spacing: by default all, at every step. Envelopes ignore this.

    Parameters
    ----------
    nodes, links : sequence of str, optional
        The ids of those whose histories are kept.
    interval : float, optional
        Between the rows of the histories, in s.
    path : sequence of str, optional
        The nodes through which the report's first long section runs.
    units : {"SI", "US"}, default "SI"
        Of the files and the report.
    pressure_unit : {"kPa", "bar", "psi", "m"}, optional
        Of the pressures in the report, in the warnings and on the terminal: by default kPa, or psi with US units.
        A pressure in "m" is a head of the case's liquid. The other files keep their Pa or psi.
    """

    nodes: Sequence[str] | None = None
    links: Sequence[str] | None = None
    interval: float | None = measured("s", "positive", None)
    path: Sequence[str] | None = None
    units: str = "SI"
    pressure_unit: str | None = None

    def __post_init__(self) -> None:
        check_quantities(self, "output")
        object.__setattr__(self, "units", unit_system(self.units).name)
        if self.pressure_unit is not None:
            object.__setattr__(self, "pressure_unit", gauge_unit(self.pressure_unit, 1.0).name)
        for name in ("nodes", "links", "path"):
            if (given := getattr(self, name)) is not None:
                ids = (identifier(f"each of the output {name}", each) for each in _many(f"output: {name}", given))
                object.__setattr__(self, name, tuple(ids if name == "path" else dict.fromkeys(ids)))
        if self.path is not None and len(set(self.path)) < 2:
            raise InputError("output: path needs at least two nodes")


@dataclass(frozen=True, kw_only=True)
class Report:
    """What is printed at the top of the report.

    Parameters
    ----------
    project : str, optional
        The name or the number of the job.
    author : str, optional
        Who made the study.
    notes : str, optional
        Any further text. Its line breaks are kept, and a list of texts gives a line each.
    """

    project: str = ""
    author: str = ""
    notes: str = ""

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
                given = ("\n" if name == "notes" else ", ").join(given)
            elif type(given) is int:  # a job's number
                given = str(given)
            elif not isinstance(given, str):
                raise InputError(f"report: {name} must be text, not {reprlib.repr(given)}")
            object.__setattr__(self, name, given)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The pressures that every pipe must keep within, unless it has limits of its own.

    Parameters
    ----------
    max_pressure, min_pressure : float, optional
        Gauge, in Pa. One that is left out is not checked.
    """

    max_pressure: float | None = measured("Pa", "positive", None)
    min_pressure: float | None = measured("Pa", "finite", None)

    def __post_init__(self) -> None:
        check_quantities(self, "limits")
        _check_order("limits", self.max_pressure, self.min_pressure)

    def _of(self, pipe: Pipe) -> tuple[float | None, float | None]:
        """The highest and the lowest pressure that a pipe may have."""
        return (
            self.max_pressure if pipe.max_pressure is None else pipe.max_pressure,
            self.min_pressure if pipe.min_pressure is None else pipe.min_pressure,
        )


def _check_order(owner: str, highest: float | None, lowest: float | None) -> None:
    if highest is not None and lowest is not None and lowest >= highest:
        raise InputError(
            f"{owner}: min_pressure, {lowest:g} Pa, must be below max_pressure, {highest:g} Pa. A plain number is in Pa"
        )


@dataclass(frozen=True)
class Scenario:
    """A variant of a case, which `study` runs beside it.

    Parameters
    ----------
    id : str
        Its name. "base" is taken by the case itself.
    set : dict, optional
        New values, by the paths of `sweep`, as in ``{"air_vessel.V1.gas_volume": 2}``.
    remove : sequence of str, optional
        The tables to leave out, as in ``["air_vessel.V1"]``.
    event : sequence of Event, optional
        In place of all the case's events. By default those are kept.
    compare_only : bool, default False
        Whether to leave it out of the study's verdict and of sizing, as for the pipeline without its protection.
    """

    id: str
    _: KW_ONLY
    set: Mapping[str, Any] = field(default_factory=dict, hash=False)
    remove: Sequence[str] = ()
    event: Sequence[Event] | None = None
    compare_only: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", identifier("the id of a scenario", self.id))
        name = f"scenario {self.id!r}"
        check_quantities(self, name)
        if self.id == BASE:
            raise InputError(f"{name} has the id by which the case itself goes. Rename it")
        if not isinstance(self.set, Mapping):
            example = '{"pipe.P1.wave_speed" = 400}'
            raise InputError(f"{name}: set must be a table, as in {example}, not {reprlib.repr(self.set)}")
        values: dict[str, Any] = {}
        for path, value in _by_path(self.set):
            if path in values:
                raise InputError(f"{name} sets {path} twice")
            values[path] = value
        object.__setattr__(self, "set", values)

        removed = _many(f"{name}: remove", [self.remove] if isinstance(self.remove, str) else self.remove)
        for table in removed:
            _check_type(f"{name}: each table to remove", table, str)
        object.__setattr__(self, "remove", removed)
        if self.event is not None:
            events = _many(f"{name}: event", [self.event] if isinstance(self.event, Event) else self.event)
            for event in events:
                _check_type(f"{name}: each event", event, Event)
            object.__setattr__(self, "event", events)


def _by_path(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a path that has no quotes as tables within tables."""
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from _by_path(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


@dataclass(frozen=True, kw_only=True)
class Case:
    """A network, what happens to it, and for how long.

    Parameters
    ----------
    nodes : sequence of Reservoir, Junction or Outlet
    links : sequence of Pipe, Valve or Pump
    devices : sequence of SurgeTank, AirVessel, FeedTank, ReliefValve, AirValve, Leak or Device
    events : sequence of Event
    duration : float
    time_step : float, optional
        The spacing of the results, in s. Left out, it is a round step that resolves the events and the pipes.
    reach_length : float, optional
        The most that the points along a pipe lie apart, in m. They cannot be closer than a wave goes in a step. Left
        out, it is chosen from the friction, the profile and the sharpness of the events.
    cavitation : bool
        Whether the column separates at vapour pressure.
    friction : {"steady", "quasi-steady", "unsteady"}
        Whether a friction factor keeps its first value, follows the flow, or also remembers its changes.
    fluid : Fluid
    output : Output
    title : str
    limits : Limits
        The pressures by which a run gets its verdict.
    scenarios : sequence of Scenario
        Variants that `study` and `size` run as well. `solve` and `sweep` do not.
    report : Report
        The project, the author and the notes that the report opens with.
    """

    nodes: Sequence[Reservoir | Junction | Outlet]
    links: Sequence[Pipe | Valve | Pump]
    devices: Sequence[Fitting] = ()
    events: Sequence[Event] = ()
    duration: float = measured("s", "positive")
    time_step: float | None = measured("s", "positive", None)
    reach_length: float | None = measured("m", "positive", None)
    cavitation: bool = True
    friction: str = "steady"
    fluid: Fluid = Fluid()
    output: Output = Output()
    title: str = ""
    limits: Limits = Limits()
    scenarios: Sequence[Scenario] = ()
    report: Report = Report()
    _origin: Origin = field(default=Origin(), repr=False, compare=False)

    def __post_init__(self) -> None:
        check_quantities(self, "simulation")
        lists = {"nodes": NODES, "links": LINKS, "devices": DEVICES, "events": (Event,), "scenarios": (Scenario,)}
        for name, kinds in lists.items():
            object.__setattr__(self, name, _many(name, getattr(self, name)))
            for item in getattr(self, name):
                _check_type(f"each of {name}", item, *kinds)
        object.__setattr__(self, "friction", choice("friction", self.friction, _FRICTION))
        for name, expected in (("fluid", Fluid), ("output", Output), ("title", str), ("limits", Limits)):
            _check_type(name, getattr(self, name), expected)
        _check_type("report", self.report, Report)
        _check_references(self)
        _check_study(self)
        parts = (self, self.fluid, self.output, self.limits, *self.nodes, *self.links, *self.devices, *self.events)
        origin = self._origin.with_units_of(parts)
        if origin.checksums and origin.as_read is None:
            origin = replace(origin, as_read=self._inputs())
        object.__setattr__(self, "_origin", origin)

    def _inputs(self) -> tuple[Any, ...]:
        """All that bears on its results and its verdict."""
        return tuple(
            value for name, value in vars(self).items() if name not in ("output", "title", "report", "_origin")
        )

    def _units(self, name: str | None = None) -> UnitSystem:
        """The system of that name, or else the output's, with the output's unit for pressures in words."""
        units = unit_system(self.output.units if name is None else name)
        if self.output.pressure_unit is None:
            return units
        return replace(units, gauge=gauge_unit(self.output.pressure_unit, self.fluid.density))


def _many(name: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, str | dict) or not np.iterable(given):
        raise InputError(f"{name} must be a list, not {reprlib.repr(given)}")
    return tuple(given)


def _check_type(name: str, value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        expected = " or ".join("text" if each is str else f"a surge.{each.__name__}" for each in kinds)
        raise InputError(f"{name} must be {expected}, not {reprlib.repr(value)}")


def _check_study(case: Case) -> None:
    for link in case.links:
        if isinstance(link, Pipe) and (link.max_pressure, link.min_pressure) != (None, None):
            _check_order(label(link), *case.limits._of(link))
    seen = set()
    for scenario in case.scenarios:
        if scenario.id in seen:
            raise InputError(f"duplicate id: two scenarios have the id {scenario.id!r}. Rename one")
        seen.add(scenario.id)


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
    _by_id(case.devices)

    def find(what: str, name: str, user: str) -> Any:
        if name not in known[what]:
            other = "link" if what == "node" else "node"
            hint = f"There is a {other} of that id." if name in known[other] else suggestion(name, known[what])
            raise InputError(f"{user} names the unknown {what} {name!r}. {hint}")
        return known[what][name]

    if not any(isinstance(link, Pipe) for link in case.links):
        raise InputError("the case has no pipe")
    for link in case.links:
        if not (link.from_node in known["node"] and link.to_node in known["node"]):
            find("node", link.from_node, label(link))
            find("node", link.to_node, label(link))
    for device in case.devices:
        if isinstance(node := find("node", device.node, label(device)), Reservoir):
            raise InputError(f"{label(device)} is at {label(node)}, whose head it cannot change: move it to a junction")
    for what, names in (("node", case.output.nodes), ("link", case.output.links), ("node", case.output.path)):
        for name in names or ():
            find(what, name, "the output")

    changed = set()
    for event in case.events:
        element = find(*target(event), "an event")
        name, _ = change(event)
        element._check_event(name)
        if (*target(event), name) in changed:
            raise InputError(f"two events change the {name} of {label(element)}: join them into one")
        changed.add((*target(event), name))
    _check_supply(case)
    surveyed_elevations(case.nodes, case.links)


def _check_supply(case: Case) -> None:
    """Every node must be joined to a reservoir, which sets the level of its heads."""
    index = {node.id: k for k, node in enumerate(case.nodes)}
    joins = np.array([(index[link.from_node], index[link.to_node]) for link in case.links])
    part = parts_of(len(index), joins)
    is_supplied = np.bincount(part, [isinstance(node, Reservoir) for node in case.nodes])[part] > 0
    if dry := [repr(case.nodes[k].id) for k in np.flatnonzero(~is_supplied).tolist()]:
        more = f" and {len(dry) - 6} more" if len(dry) > 6 else ""
        raise InputError(f"no reservoir is joined to {', '.join(dry[:6])}{more}: every part of the network needs one")
    if not (links_at := np.bincount(joins.ravel(), minlength=len(index))).all():
        raise InputError(f"no pipe is joined to {label(case.nodes[int(links_at.argmin())])}: connect it or remove it")
