"""The result of a time-dependent run on a line."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from quincunx._driver import drawing
from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._inputs.checks import suggestion
from quincunx._types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A field at chosen times and places.

    Attributes
    ----------
    t : ndarray, shape (times,)
    x : ndarray, shape (places,)
    u : ndarray, shape (times, places)
    """

    t: Floats
    x: Floats
    u: Floats

    _fields: ClassVar[tuple[str, ...]] = ("u",)

    def __repr__(self) -> str:
        return f"<Solution: {', '.join(self._fields)} at {len(self.t)} times and {len(self.x)} places>"

    def plot(self, field: str = "u") -> Any:
        """Draw histories, profiles and the x-t plane, as far as the samples allow. Returns the figure."""
        return drawing.overview(self.t, self.x, self._values(field), field)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with coordinates ``t`` and ``x``."""
        variables = {name: (("t", "x"), getattr(self, name)) for name in self._fields}
        return require("xarray", "to_xarray").Dataset(variables, coords={"t": self.t, "x": self.x})

    def _names(self) -> tuple[str, ...]:
        return self._fields

    def _known(self, field: str) -> str:
        if not isinstance(field, str) or field not in self._names():
            raise InputError(f"the solution has no field {field!r}. {suggestion(field, self._names())}")
        return field

    def _values(self, field: str) -> Floats:
        return np.asarray(getattr(self, self._known(field)))
