"""What matches a checkpoint to its problem: the medium and the boundaries, under the user's names."""

from dataclasses import fields
from typing import Any

import numpy as np

from quincunx._inputs.functions import Vectorised, along
from quincunx.waves._boundaries import Boundary, Dynamic
from quincunx.waves._grid import Medium
from quincunx.waves._system import System

#: Where a function of x is compared, as parts of the length. They are off the round numbers where breaks tend to be.
_PROBES = (np.arange(32) + 0.4142) / 32


def description(medium: Medium, left: Boundary, right: Boundary, reaches: int) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, item in (("medium", medium), ("left", left), ("right", right)):
        entries[name] = next(kind for kind in type(item).__mro__ if kind.__module__.startswith("quincunx.")).__name__
        entries |= {f"{name}/{field.name}": getattr(item, field.name) for field in fields(item)}
        if isinstance(item, Dynamic):
            entries[f"{name}/components"] = np.size(entries.pop(f"{name}/initial"))

    x = _PROBES * medium.length
    for field in fields(medium):
        if callable(given := getattr(medium, field.name)) and field.name not in ("a", "b"):
            entries[f"medium/{field.name}"] = along(field.name, given, x, medium.length)
    if isinstance(medium, System) and callable(medium.a):
        entries["medium/a"] = Vectorised("a", medium.a, "x", (2, 4))(x)
    return entries | {"reaches": reaches}
