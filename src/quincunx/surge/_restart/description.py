"""A case as the ``problem/`` of a checkpoint, and the values of its elements as they are read back from there."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from quincunx.surge._case import Case
from quincunx.surge._elements.base.element import Element, kind
from quincunx.surge._elements.base.event import change, target

GROUPS = ("nodes", "links", "devices")
_NOT_STORED = ("id", "position", "initial_head", "max_pressure", "min_pressure")


def described(case: Case, time_step: float) -> dict[str, Any]:
    """Each value of the case that bears on a step, as a column over the elements that have it.

    Those that are at their default are left out, so that a later release can add more.
    """
    found: dict[str, Any] = {"time_step": time_step, "cavitation": case.cavitation, "friction": case.friction}
    found["reach_length"] = case.reach_length
    columns = defaultdict(list)
    for group in GROUPS:
        elements = getattr(case, group)
        found[group] = np.array([listed(element) for element in elements], str)
        for k, element in enumerate(elements):
            for name, value in _given(element).items():
                if isinstance(value, tuple) or callable(value):
                    found[f"{group}/{k}/{name}"] = value
                else:
                    columns[f"{group}/{name}"].append(value)
                    columns[f"{group}/with {name}"].append(k)
    found |= {entry: change(event)[1] for entry, event in zip(event_entries(case), case.events, strict=True)}
    return found | columns | {f"fluid/{name}": value for name, value in _given(case.fluid).items()}


def listed(element: Element) -> str:
    """How it stands in the list of its group."""
    return f"{kind(element)} {element.id}"


def event_entries(case: Case) -> list[str]:
    """The name of each event's entry."""
    index = {
        where: {element.id: k for k, element in enumerate(elements)}
        for where, elements in (("node", case.nodes), ("link", case.links))
    }
    places = ((*target(event), change(event)[0]) for event in case.events)
    return [f"events/{where}/{index[where][name]}/{quantity}" for where, name, quantity in places]


def defaults(item: Any) -> dict[str, Any]:
    """For each key that is stored, the value that its absence stands for."""
    return {field.name: field.default for field in dataclasses.fields(item) if field.name not in _NOT_STORED}


def stored_elements(problem: Mapping[str, Any], group: str) -> dict[str, dict[str, Any]]:
    """The stored values of each element of a group, by how it is `listed`. What does not fit the format is left out."""
    names = [str(name) for name in np.ravel(problem.get(group, []))]
    by_number: dict[str, dict[str, Any]] = {str(k): {} for k in range(len(names))}
    for entry, array in problem.items():
        match entry.split("/"):
            case [owner, number, key] if owner == group:
                by_number.get(number, {})[key] = plain(array)
            case [owner, key] if owner == group:
                numbers = np.ravel(problem.get(f"{group}/with {key}", [])).tolist()
                for number, value in zip(numbers, array.ravel().tolist(), strict=False):
                    by_number.get(str(number), {})[key] = value
    return dict(zip(names, by_number.values(), strict=True))


def plain(array: Any) -> Any:
    """An entry as a case holds it: a number or a text, or tuples of them."""
    return tuple(map(plain, array)) if array.ndim else array.item()


def _given(item: Any) -> dict[str, Any]:
    return {name: value for name, default in defaults(item).items() if (value := getattr(item, name)) != default}
