"""Poisson's equation on a rectangle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx import tridiagonal
from quincunx._driver import drawing
from quincunx._errors import InputError, SolverError
from quincunx._inputs.checks import real_array, within
from quincunx._inputs.functions import Vectorised
from quincunx._inputs.limits import require_memory
from quincunx._inputs.mesh import Mesh
from quincunx._types import Backend, Floats, Given

__all__ = ["Solution", "solve"]


@dataclass(frozen=True, eq=False)
class Solution:
    """``u[i, j]`` is the value at ``x[i]``, ``y[j]``."""

    x: Floats
    y: Floats
    u: Floats

    def plot(self) -> Any:
        """Draw filled contours. Returns the figure."""
        ax = drawing.axes()
        ax.figure.colorbar(ax.contourf(self.x, self.y, self.u.T, 20), label="u")
        ax.set(xlabel="x", ylabel="y")
        return ax.figure


def solve(f: Given, x: ArrayLike, y: ArrayLike, *, boundary: Given = 0, backend: Backend = "fast") -> Solution:
    """Solve ``u_xx + u_yy = f`` with u given on the boundary, by the five-point formula, to second order.

    A sine transform in x leaves one tridiagonal system in y for each mode.

    Parameters
    ----------
    f, boundary : float, array of shape (len(x), len(y)), or function of (x, y)
        Only the interior of `f` is used, and only the edge of `boundary`.
    x, y : array_like
        Evenly spaced, from edge to edge.
    backend : {"fast", "reference"}

    Examples
    --------
    >>> solve(4, [0, 1, 2], [0, 1, 2], boundary=lambda x, y: x**2 + y**2).u.round(12)
    array([[0., 1., 4.],
           [1., 2., 5.],
           [4., 5., 8.]])
    """
    from scipy.fft import dst

    across = Mesh("x", x, least=3)
    up = Mesh("y", y, least=3)
    x = across.x
    y = up.x
    dx = across.even_spacing()
    dy = up.even_spacing()
    require_memory(64.0 * len(x) * len(y), f"a grid of {len(x)} by {len(y)} nodes", "Use fewer nodes in x or y")
    edge = np.ones((len(x), len(y)), bool)
    edge[1:-1, 1:-1] = False
    u = np.zeros(edge.shape)
    u[edge] = _values("boundary", boundary, x, y, edge)

    if not 1e-100 < dy / dx < 1e100:
        raise InputError(f"the spacings of x and y, {dx:g} and {dy:g}, are too unlike for double precision")

    # Times -dy^2, with the known neighbours moved to the right side.
    ratio = (dy / dx) ** 2
    right = -dy * (dy * _values("f", f, x, y, ~edge).reshape(len(x) - 2, len(y) - 2))
    right += ratio * (u[:-2, 1:-1] + u[2:, 1:-1]) + u[1:-1, :-2] + u[1:-1, 2:]
    eigenvalues = 4 * ratio * np.sin(np.pi / 2 * np.arange(1, len(x) - 1) / (len(x) - 1)) ** 2
    off_diagonal = np.full(len(y) - 3, -1.0)
    diagonal = np.broadcast_to(2 + eigenvalues[:, None], right.shape)
    right = _representable(dst(right, 1, axis=0, norm="ortho"))
    modes = tridiagonal.solve(off_diagonal, diagonal, off_diagonal, right, backend=backend)
    u[1:-1, 1:-1] = dst(modes, 1, axis=0, norm="ortho")
    return Solution(x, y, _representable(u))


def _representable(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise SolverError("the solution overflows double precision: scale f and boundary down")
    return values


def _values(name: str, given: Given, x: Floats, y: Floats, where: Any) -> Floats:
    places = {"x": np.broadcast_to(x[:, None], where.shape)[where], "y": np.broadcast_to(y, where.shape)[where]}
    if callable(given):
        return within(name, Vectorised(name, given, "x, y")(*places.values()), "finite", **places)
    values = real_array(name, given)
    if values.shape not in ((), where.shape):
        raise InputError(
            f"{name} must have shape {where.shape}, a value for each x and y, but has shape {values.shape}"
        )
    return within(name, np.broadcast_to(values, where.shape)[where], "finite", **places)
