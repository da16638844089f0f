"""The result of tracing characteristics."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver import drawing
from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._inputs.checks import real_array, within
from quincunx._types import Floats
from quincunx.transport._surface import Surface

_CURVES_DRAWN = 60
_POINTS_DRAWN = 400


@dataclass(frozen=True, eq=False, repr=False)
class Characteristics:
    """What `trace` returns.

    Attributes
    ----------
    s : ndarray, shape (samples,)
    x, y, u : ndarray, shape (samples, curves)
    crossing : float or None
        The s nearest to 0 at which two neighbouring characteristics cross, whether or not it is one of the samples.
        Beyond it the surface is folded, and is no longer a classical solution.
    """

    s: Floats
    x: Floats
    y: Floats
    u: Floats
    crossing: float | None
    _surface: Surface = field(kw_only=True)
    _crossing_point: Floats | None = field(kw_only=True)

    def __repr__(self) -> str:
        crossing = "" if self.crossing is None else f", crossing at s = {self.crossing:.6g}"
        return f"<Characteristics: {self.u.shape[1]} curves at {len(self.s)} values of s{crossing}>"

    def at(self, x: ArrayLike, y: ArrayLike, *, fill: float | None = None) -> Any:
        """u at points of the plane, to fourth order in the spacing of the curves, however few `s` were kept.

        Parameters
        ----------
        x, y : array_like
            They broadcast, and give the result its shape.
        fill : float, optional
            The result, such as NaN, where the surface has no value or several. By default those raise `InputError`.
        """
        given = within("x", real_array("x", x)), within("y", real_array("y", y))
        try:
            points = np.array(np.broadcast_arrays(*given))
        except ValueError:
            raise InputError(f"x and y do not broadcast: they have shapes {np.shape(x)} and {np.shape(y)}") from None
        if fill is not None and real_array("fill", fill).ndim:
            raise InputError(f"fill must be a single number, not of shape {np.shape(fill)}")
        flat = points.reshape(2, -1)
        least, greatest = self._surface.heights(flat)
        outside = least > greatest
        several = greatest - least > self._surface.resolution + 1e-8 * abs(least)
        if fill is None and (outside | several).any():
            k = (outside | several).argmax()
            fault = (
                "lies outside the surface: none of the characteristics reaches it. Extend start or s_eval"
                if outside[k]
                else f"lies where characteristics have crossed, and u has several values, from {least[k]:.6g} to "
                f"{greatest[k]:.6g}. For the shock that forms, use quincunx.conservation. Here, keep to where u has one"
            )
            raise InputError(f"(x, y) = ({flat[0, k]:.9g}, {flat[1, k]:.9g}) {fault}, or pass fill=numpy.nan")
        least[outside | several] = fill
        return least.reshape(points.shape[1:])[()]

    def plot(self) -> Any:
        """Draw characteristics in the colour of u, the starting curve and the first crossing. Returns the figure."""
        ax = drawing.axes()
        states = self._surface.states
        origin = self._surface.origin[:, 0]
        shown = states[drawing.spread(len(states), _POINTS_DRAWN)][..., drawing.spread(states.shape[2], _CURVES_DRAWN)]
        pieces = np.stack((shown[:-1], shown[1:])).transpose(3, 1, 0, 2).reshape(-1, 2, 3) + origin
        lines = require("matplotlib.collections", "plotting").LineCollection(
            pieces[..., :2], array=pieces[..., 2].mean(axis=1), linewidths=1
        )
        ax.figure.colorbar(ax.add_collection(lines), ax=ax, label="u")
        ax.plot(*self._surface.start.state[:2], "k", label="start")
        if self._crossing_point is not None:
            ax.plot(*self._crossing_point + origin[:2], "rx", label=f"first crossing, s = {self.crossing:.4g}")
        ax.set(xlabel="x", ylabel="y")
        ax.legend(fontsize="small", loc="upper left")
        return ax.figure
