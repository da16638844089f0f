"""Equal cells on a line or in a plane, and users' values on them."""

import math
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import Range, extremes, number, real_array
from quincunx._inputs.functions import Vectorised
from quincunx._inputs.mesh import Mesh
from quincunx._kernel_data.conservation import place
from quincunx._types import Flags, Floats


class Grid:
    def __init__(self, x: Any, y: Any) -> None:
        meshes = [Mesh("x", x, 2)] if y is None else [Mesh("x", x, 2), Mesh("y", y, 2)]
        self.centres = tuple(mesh.x for mesh in meshes)
        self.spacing = tuple(mesh.even_spacing() for mesh in meshes)
        self.shape = tuple(map(len, self.centres))
        self.size = math.prod(self.shape)
        self.is_plane = y is not None
        for name, spacing in zip("xy", self.spacing, strict=False):
            number(f"the spacing of {name}", spacing, "positive")

    def values(self, name: str, given: Any, allowed: Range = "finite") -> Floats:
        """A number, an array or a function of the place, as values at the centres. It may be a view of `given`."""
        values = self._called(name, given) if callable(given) else real_array(name, given)
        if values.ndim == 0:
            return np.broadcast_to(number(name, float(values), allowed), self.shape)
        is_stripes = self.is_plane and values.shape in ((self.shape[0], 1), (1, self.shape[1]))
        if values.shape != self.shape and not is_stripes:
            raise InputError(f"{name} must have a value for each cell, in shape {self.shape}, not {values.shape}")
        values = np.broadcast_to(values, self.shape)
        least, most = extremes(values)
        if not (-math.inf < least <= most < math.inf and _is_signed(least, allowed)):
            rule = "finite" if allowed == "finite" else f"{allowed} and finite"
            self.require(np.isfinite(values) & _is_signed(values, allowed), f"{name} must be {rule}", values)
        return values

    def pair(self, name: str, given: Any) -> list[Any]:
        """The two components of a vector in the plane, each for `values`."""
        return [*self._called(name, given, 2)] if callable(given) else components(name, given)

    def require(self, is_good: Flags, rule: str, values: Floats) -> None:
        """Refuse the first cell that breaks a rule."""
        if not is_good.all():
            cell = int(is_good.argmin())
            raise InputError(f"{rule}, but is {values.flat[cell]:g} in {place(self.centres, cell)}")

    def _called(self, name: str, function: Any, *shape: int) -> Floats:
        if not self.is_plane:
            return Vectorised(name, function, "x")(self.centres[0])
        x, y = np.meshgrid(*self.centres, indexing="ij")
        return Vectorised(name, function, "x, y", shape)(x.ravel(), y.ravel()).reshape(*shape, *self.shape)


def components(name: str, given: Any) -> list[Any]:
    if not (isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim)) or len(given) != 2:
        raise InputError(f"{name} must be a pair in two dimensions: its components along x and y, as in (0, 0)")
    return list(given)


def _is_signed(values: Any, allowed: Range) -> Any:
    return allowed == "finite" or (values > 0 if allowed == "positive" else values >= 0)
