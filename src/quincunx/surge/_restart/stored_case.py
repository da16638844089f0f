"""The case that a checkpoint was saved from, where that differs only in what quincunx chose, imported or converted."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from quincunx._errors import InputError
from quincunx._restart.description import is_same
from quincunx.surge._case import Case, Output
from quincunx.surge._elements import Junction, Leak, Pipe, Valve
from quincunx.surge._elements.base.element import Element, kind, label
from quincunx.surge._elements.base.event import Event, change, target
from quincunx.surge._read.epanet.links import LARGEST_COEFFICIENT
from quincunx.surge._restart.description import GROUPS, defaults, event_entries, listed, plain, stored_elements
from quincunx.surge._units.origin import Converted

_CONTROL = ("control", "set_pressure", "set_flow", "_regulation")
#: By kind of element, the keys that an import works out. It copies the others from the file, or leaves them alone.
_DERIVED = {
    "reservoir": {"head"},
    "junction": {"demand"},
    "pipe": {"friction_factor", "check_valve", "opening"},
    "valve": {"loss_coefficient", "curve", "opening", "check_valve", *_CONTROL},
    "pump": {"curve", "power", "speed", "efficiency", "_share_of_rpm"},
    "leak": {"area"},
}
_ADDED_KINDS = {"leak": Leak, "junction": Junction, "valve": Valve}
_ENDS = ("from_node", "to_node")
_MOST_NAMED = 4  # elements, for each key


class StoredCase:
    """Takes from a checkpoint's `problem` each value that the user did not give, and keeps the others of the `case`.

    Whether the result is the checkpoint's problem is still to be checked. `overridden` holds what `overridden_keys`
    gave when the checkpoint was saved.

    Attributes
    ----------
    case : Case
    time_step : float
        That of this case.
    taken : list of str
        What was taken, in words.
    """

    def __init__(self, case: Case, time_step: float, problem: Mapping[str, Any], overridden: Collection[str]) -> None:
        self._own = case
        self._overridden = overridden
        self._owners: dict[str, list[str]] = defaultdict(list)  # by key
        self.taken: list[str] = []

        stored_step = problem["time_step"].tolist() if "time_step" in problem else None
        if case.time_step is None and isinstance(stored_step, float) and not is_same(stored_step, time_step):
            self.taken.append(f"the time step of {stored_step:g} s, where {time_step:g} s is now chosen")
            time_step = stored_step
        self.time_step = time_step
        fluid = {name.removeprefix("fluid/"): plain(each) for name, each in problem.items() if "fluid/" in name}
        try:
            groups: dict[str, Any] = {group: self._group(group, stored_elements(problem, group)) for group in GROUPS}
            self.case = dataclasses.replace(
                case,
                time_step=time_step,
                fluid=self._taking(case.fluid, "the fluid", fluid),
                output=Output(),
                **groups,
            )
            events = zip(case.events, map(problem.get, event_entries(self.case)), strict=True)
            self.case = dataclasses.replace(self.case, events=[self._event(*each) for each in events])
        except (InputError, TypeError) as error:
            raise InputError(f"it is of another problem: with its values, {error}") from None
        self.taken += [f"{key} {_some(owners)}" for key, owners in self._owners.items()]

    def _group(self, group: str, stored: dict[str, dict[str, Any]]) -> list[Any]:
        """The elements keep their order, but those that an import adds come and go as in the checkpoint."""
        elements = []
        for element in getattr(self._own, group):
            if (values := stored.get(listed(element))) is not None:
                elements.append(self._taking(element, label(element), values, self._derived(group, element, values)))
            elif self._is_added(listed(element)) and _is_as_imported(self._own, group, element):
                self._owners["the absence of"].append(label(element))
            else:
                elements.append(element)

        own = {element.id for element in getattr(self._own, group)}
        for k, (name, values) in enumerate(stored.items()):
            what, _, identifier = name.partition(" ")
            was_removed = (group, identifier) in self._own._origin.imported
            if identifier not in own and not was_removed and self._is_added(name) and name not in self._overridden:
                elements.insert(k, _ADDED_KINDS[what](identifier, **values))
                self._owners["the presence of"].append(f"{what} {identifier!r}")
        return elements

    def _is_added(self, name: str) -> bool:
        """Whether an import may add what is so listed: an emitter's leak, or the valve between a pipe and a tank."""
        imported = self._own._origin.imported
        if match := re.fullmatch(r"leak emitter at (.+)", name):
            return ("nodes", match[1]) in imported
        if match := re.fullmatch(r"(?:junction|valve) (.+) at (.+)", name):
            return ("links", match[1]) in imported and ("nodes", match[2]) in imported
        return False

    def _derived(self, group: str, element: Any, stored: dict[str, Any]) -> set[str]:
        """The keys whose values an import worked out, both here and in the checkpoint."""
        if (group, element.id) not in self._own._origin.imported:
            return set()
        keys = set(_DERIVED.get(kind(element), ()))
        if isinstance(element, Pipe):
            for end in _ENDS:
                tank, *others = sorted({getattr(element, end), str(stored.get(end))}, key=len)
                keys |= {end} if others == [f"{element.id} at {tank}"] else set()
        elif isinstance(element, Valve):
            if self._is_added(listed(element)):  # it faces the way that the tank can flow
                keys |= set(_ENDS)
            if LARGEST_COEFFICIENT in (element.loss_coefficient, stored.get("loss_coefficient")):  # its bore was cut
                keys.add("diameter")
        keys -= _user_keys(self._own, group, element)
        return {key for key in keys if f"{listed(element)}: {key}" not in self._overridden}

    def _taking(self, item: Any, owner: str, stored: dict[str, Any], derived: Collection[str] = ()) -> Any:
        changes = {}
        for key, default in defaults(item).items():
            own = getattr(item, key)
            there = stored.get(key, default)
            if own == there or there is dataclasses.MISSING or callable(own) or is_same(there, own):
                continue
            if key in derived or _was_read_so(key, there, own):
                changes[key] = there
                self._owners[f"the {key.strip('_')} of"].append(owner)
        return dataclasses.replace(item, **changes) if changes else item

    def _event(self, event: Event, stored: Any) -> Any:
        values = vars(event) | ({} if stored is None else {change(event)[0]: plain(stored)})
        return self._taking(event, f"the event at {target(event)[1]!r}", values)


def overridden_keys(case: Case) -> list[str]:
    """What a checkpoint must not pass off as imported: each key that the user gave to an imported element.

    An element of the user's own is listed whole, if its id is like one that an import makes.
    """
    found = []
    for group in GROUPS if case._origin.imported else ():
        for element in getattr(case, group):
            is_imported = (group, element.id) in case._origin.imported
            keys = sorted(_user_keys(case, group, element)) if is_imported else []
            found += [f"{listed(element)}: {key}" for key in keys]
            if " at " in element.id and (keys or not is_imported):
                found.append(listed(element))
    return found


def _is_as_imported(case: Case, group: str, element: Element) -> bool:
    return (group, element.id) in case._origin.imported and not _user_keys(case, group, element)


def _user_keys(case: Case, group: str, element: Element) -> set[str]:
    """Those of an imported element that the case file gave, or that have been changed since."""
    imported = case._origin.imported[group, element.id]
    keys = set(case._origin.changed.get((group, element.id), ())) - {"id"}
    for key, default in defaults(element).items():
        value = imported.get(key, default)
        if getattr(element, key) != (tuple(sorted(value)) if key == "curve" and value else value):
            keys.add(key)
    return keys


def _was_read_so(key: str, stored: Any, own: Any) -> bool:
    """Whether release 0.1 read the `stored` value from the text that now gives our `own`."""
    former = _formerly(own)
    if key == "curve" and former:  # it is kept sorted, and points in mixed units may have stood in another order
        former = sorted(former)
    return is_same(stored, former)


def _formerly(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_formerly, value))
    return value.formerly if isinstance(value, Converted) and value.formerly is not None else value


def _some(owners: list[str]) -> str:
    more = f" and {len(owners) - _MOST_NAMED} more" if len(owners) > _MOST_NAMED else ""
    return ", ".join(owners[:_MOST_NAMED]) + more
