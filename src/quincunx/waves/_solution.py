"""The result of a run of waves."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from quincunx._driver import solution as _solution
from quincunx._types import Floats
from quincunx.waves._grid import Grid


@dataclass(frozen=True, eq=False, repr=False)
class Solution(_solution.Solution):
    """The result of `solve`.

    Attributes
    ----------
    t : ndarray, shape (times,)
    x : ndarray, shape (places,)
    u, v : ndarray, shape (times, places)
    y : dict
        For each `Dynamic` end, "left" or "right", its y: shape (times,) or (times, components).
    grid : Grid
    """

    v: Floats
    grid: Grid = field(kw_only=True)
    y: dict[str, Floats] = field(default_factory=dict, kw_only=True)

    _fields: ClassVar[tuple[str, ...]] = ("u", "v")

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with coordinates ``t`` and ``x``. A Dynamic end adds ``y_left`` or ``y_right``."""
        ends = {f"y_{side}": (("t", f"component_{side}")[: y.ndim], y) for side, y in self.y.items()}
        return super().to_xarray().assign(ends)
