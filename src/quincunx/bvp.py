"""Linear two-point boundary-value problems, ``y'' + f y' + g y = q``."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx import tridiagonal
from quincunx._driver import drawing
from quincunx._errors import InputError, SingularError
from quincunx._inputs.conditions import Condition, as_robin
from quincunx._inputs.mesh import Mesh, on_nodes
from quincunx._types import Backend, Floats, Given

__all__ = ["Solution", "solve"]

_SINGULAR = (
    "the problem is singular, or too nearly so for these nodes: with q = 0 and zero end values it has a solution "
    "other than zero, or almost has. Check g and the conditions at the ends; if they are right, use more nodes"
)


@dataclass(frozen=True, eq=False)
class Solution:
    """``y[i]`` is the value at ``x[i]``."""

    x: Floats
    y: Floats

    def plot(self) -> Any:
        """Draw y against x. Returns the figure."""
        ax = drawing.axes()
        ax.plot(self.x, self.y)
        ax.set(xlabel="x", ylabel="y")
        return ax.figure


def solve(
    f: Given,
    g: Given,
    q: Given,
    x: ArrayLike,
    *,
    left: Condition,
    right: Condition,
    order: int = 2,
    backend: Backend = "fast",
) -> Solution:
    """Solve ``y'' + f y' + g y = q`` by centred differences, with a ghost point beyond a Neumann or Robin end.

    Parameters
    ----------
    f, g, q : float, array of shape (nodes,), or function of x
        A function is not called at a Dirichlet end, and so may be singular there.
    x : array_like, shape (nodes,)
        Increasing, and not necessarily evenly spaced.
    left, right : Dirichlet, Neumann or Robin
    order : {2, 4}
        Order 4 extrapolates from these nodes and from the same with their midpoints.
    backend : {"fast", "reference"}

    Raises
    ------
    InputError
        Also if the problem is singular, or nearer to that than the nodes can resolve.

    Warns
    -----
    UserWarning
        If ``|f| dx > 2`` anywhere, where the solution may oscillate.

    Examples
    --------
    >>> from quincunx import Dirichlet, Neumann
    >>> solve(0, 0, 2, [0, 1, 3], left=Neumann(0), right=Dirichlet(9)).y.round(12) + 0
    array([0., 1., 9.])
    """
    if not isinstance(order, numbers.Real) or order not in (2, 4):
        raise InputError(f"order must be 2 or 4, not {order!r}")
    nodes = Mesh("x", x, least=3).x
    ends = [as_robin("left", left), as_robin("right", right)]
    if any(callable(each) for end in ends for each in end):
        raise InputError("the conditions of a boundary-value problem must be numbers: it has no time")
    coefficients = {"f": f, "g": g, "q": q}

    def discretise(points: Floats) -> _Equations:
        return _Equations(points, nodes, coefficients, np.array(ends), order == 4, backend)

    try:
        coarse = discretise(nodes)
        y = coarse.solve()
        if coarse.peclet > 1 + 1e-12:
            warnings.warn(
                f"the mesh is too coarse for the convection term: the cell Peclet number |f| dx / 2 reaches "
                f"{coarse.peclet:.3g}, and above 1 the solution may oscillate. Use more nodes",
                stacklevel=2,
            )
        may_resonate = coarse.has_gain and coarse.peclet <= 1 + 1e-12
        if order == 4 or may_resonate:
            fine = discretise(np.insert(nodes, np.arange(1, len(nodes)), (nodes[:-1] + nodes[1:]) / 2))
            if may_resonate and _resonates(coarse, fine):
                raise SingularError
            if order == 4:
                y += 4 / 3 * (fine.solve()[::2] - y)
    except SingularError:
        raise InputError(_SINGULAR) from None
    return Solution(nodes, y)


class _Equations:
    """The difference equations on `x`, for coefficients that are given on `nodes`.

    On uneven nodes y' is the slope of the parabola through three, or else that of the `chord` between the outer
    two. With the chord each cell adds an error that is even in its own width, as extrapolation requires.
    """

    def __init__(
        self, x: Floats, nodes: Floats, coefficients: dict[str, Given], ends: Floats, chord: bool, backend: Backend
    ) -> None:
        self._free = np.concatenate(([ends[0, 1] != 0], np.ones(len(x) - 2, bool), [ends[1, 1] != 0]))
        f, g, q = values = np.zeros((3, len(x)))
        values[:, self._free] = np.broadcast_arrays(
            *(_coefficient(name, given, x[self._free], nodes) for name, given in coefficients.items())
        )
        gaps = np.diff(x)
        before, after = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])  # a ghost mirrors its neighbour
        lean = 1 if chord else after / before
        lower, upper = (2 / before - f * lean) / (before + after), (2 / after + f / lean) / (before + after)
        diagonal = g - lower - upper
        self._right_side = q
        self.peclet = float((abs(f) * np.maximum(before, after)).max() / 2)
        #: Without gain, in g or at an end, the maximum principle rules out resonance.
        self.has_gain = bool((g > 0).any() or ends[0, 0] * ends[0, 1] > 0 or ends[1, 0] * ends[1, 1] < 0)

        for k, outward, ghost, inner in ((0, -1, lower, upper), (-1, 1, upper, lower)):
            a, b, c = ends[k]
            if b == 0:
                diagonal[k] = 1
                inner[k] = 0
                q[k] = c / a
            else:  # y at the ghost is y at the inner node plus 2 dx (c - a y) / b, outwards
                weight = ghost[k] * 2 * outward * gaps[k] / b
                diagonal[k] = diagonal[k] - weight * a
                inner[k] = inner[k] + ghost[k]
                q[k] = q[k] - weight * c
        self._bands = (lower[1:], diagonal, upper[:-1])
        self._backend = backend

    def solve(self) -> Floats:
        return tridiagonal.factor(*self._bands, backend=self._backend).solve(self._right_side)

    def smallest_eigenvalue(self) -> tuple[float, int]:
        """Its size, and its sign if that is clear, by inverse iteration on the similar matrix that is symmetric."""
        lower, diagonal, upper = self._bands
        between = np.sqrt(abs(lower)) * np.sqrt(abs(upper))
        along = np.linspace(0, 1, len(diagonal))
        factors = tridiagonal.factor(between, diagonal, between, backend=self._backend)
        mode: Floats = (1.5 + np.sin(2 * along) - along**3) * self._free
        for _ in range(12):
            load = mode / np.linalg.norm(mode)
            mode = factors.solve(load)
        size = float(np.linalg.norm(mode))
        return 1 / size, int(1.1 * (load @ mode) / size)


def _coefficient(name: str, given: Given, x: Floats, nodes: Floats) -> Floats:
    values = on_nodes(name, given, x if callable(given) else nodes)
    if callable(given) or len(values) == 1:
        return values
    if len(x) <= len(nodes) and np.isin(x, nodes).all():
        return values[nodes.searchsorted(x)]
    from scipy.interpolate import CubicSpline

    # The spline's own equations depend on the units.
    length = nodes[-1] - nodes[0]
    size = abs(values).max() or 1
    if not np.diff(nodes).min() > 1e-100 * length:
        raise InputError(f"x is too uneven for {name} to be interpolated between its nodes: give it as a function")
    return np.asarray(size * CubicSpline(nodes / length, values / size)(x / length))


def _resonates(coarse: _Equations, fine: _Equations) -> bool:
    """Is the operator's smallest eigenvalue no larger than its own discretisation error?

    If it is zero, the discrete one falls fourfold as the cells halve.
    """
    (one, one_sign) = coarse.smallest_eigenvalue()
    (other, other_sign) = fine.smallest_eigenvalue()
    return one_sign * other_sign < 0 or max(one, other) > 2 * min(one, other)
