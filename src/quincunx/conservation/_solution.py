"""The result of a conservation law."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver import drawing, solution
from quincunx._extras import require
from quincunx._types import Floats


class Solution(solution.Solution):
    """The fields of a conservation law at chosen times.

    ``solution["depth"]`` is indexed [time, cell], or [time, i, j] in a plane, where i counts along x. The velocity in
    a plane is a pair of such arrays: ``along_x, along_y = solution["velocity"]``.

    Attributes
    ----------
    t : ndarray, shape (times,)
    x : ndarray
        The centres of the cells.
    y : ndarray or None
        Those along y, in a plane.
    fields : tuple of str
        The names of the fields.
    u : ndarray
        The field of a law that has only one.
    """

    y: Floats | None
    fields: tuple[str, ...]
    _arrays: Mapping[str, Floats]

    def __init__(self, t: Floats, x: Floats, y: Floats | None, arrays: Mapping[str, Floats]) -> None:
        vars(self).update(t=t, x=x, y=y, fields=tuple(arrays), _arrays=arrays)
        if len(arrays) == 1:
            vars(self).update(u=arrays[self.fields[0]])

    def __repr__(self) -> str:
        cells = len(self.x) if self.y is None else f"{len(self.x)} x {len(self.y)}"
        return f"<Solution: {', '.join(self.fields)} at {len(self.t)} times in {cells} cells>"

    def __getitem__(self, field: str) -> Floats:
        return self._arrays[self._known(field)]

    def __contains__(self, field: object) -> bool:
        return field in self.fields

    def plot(self, field: str | None = None, t: ArrayLike | None = None) -> Any:
        """Draw a field, and return the figure.

        On a line these are its histories, its profiles and the x-t plane, as far as the samples allow. In a plane it
        is a map, and that of the velocity shows the speed.

        Parameters
        ----------
        field : str, optional
            By default, the first.
        t : array_like, optional
            Draw only the profiles, or the maps, at the kept times nearest to these. By default, a map is of the last.
        """
        name = self.fields[0] if field is None else field
        values = self[name]
        if self.y is not None:
            is_pair = values.ndim == 4
            values = np.hypot(values[0], values[1]) if is_pair else values
            return drawing.maps(self.t, self.x, self.y, values, "speed" if is_pair else name, t)
        if t is None:
            return drawing.overview(self.t, self.x, values, name)
        return drawing.profile(self.t, self.x, values, name, None, t).figure

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with coordinates ``t`` and ``x``. A plane adds ``y``, and ``component`` for a pair."""
        coordinates: dict[str, Any] = {"t": self.t, "x": self.x}
        if self.y is not None:
            coordinates = {"component": ["x", "y"], **coordinates, "y": self.y}
        variables = {name: ([*coordinates][-values.ndim :], values) for name, values in self._arrays.items()}
        return require("xarray", "to_xarray").Dataset(variables, coords=coordinates)

    def _names(self) -> tuple[str, ...]:
        return self.fields

    def _values(self, field: str) -> Floats:
        is_only_one = len(self.fields) == 1 and isinstance(field, str) and field == "u"
        return self.u if is_only_one else self[field]
