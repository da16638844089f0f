"""A value that the user did not give, for the report to list."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple


class Assumption(NamedTuple):
    key: str  # that the user could give, or else the quantity in words
    value: float | str
    unit: str  # as `measured` takes it
    basis: str  # a few words that are the same for every element, such as "estimated from its power"


def defaults_of(item: Any, *keys: str) -> Iterator[Assumption]:
    """Those of these keys of a dataclass that were left out. A number that was given is a new object."""
    for field in dataclasses.fields(item):
        if field.name in keys and getattr(item, field.name) is field.default:
            yield Assumption(field.name, getattr(item, field.name), field.metadata.get("unit", ""), "the default")
