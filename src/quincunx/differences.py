"""Finite-difference weights, and derivatives of sampled data."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver.backend import kernel
from quincunx._errors import InputError
from quincunx._inputs.checks import number, real_array, whole_number, within
from quincunx._inputs.mesh import Mesh
from quincunx._types import Backend, Floats

__all__ = ["Stencil", "derivative", "stencil"]

_MAX_OFFSETS = 400


@dataclass(frozen=True)
class Stencil:
    """The formula ``sum(weights[k] f(x + offsets[k] h)) / h**m`` for the m-th derivative of f.

    It exceeds the derivative by ``error_constant * h**order`` times derivative ``m + order``, to leading order.
    The order is infinite if the formula is exact.
    """

    offsets: tuple[Any, ...]
    derivative: int
    weights: tuple[Any, ...]
    order: int | float
    error_constant: Fraction | float


def stencil(offsets: Iterable[Any], derivative: int = 1) -> Stencil:
    """The most accurate formula for a derivative on the given offsets.

    The arithmetic is exact. The results are Fractions if every offset is an integer or a Fraction, and are
    otherwise rounded once, to floats.

    Examples
    --------
    >>> centred = stencil([-1, 0, 1])
    >>> print(*centred.weights, "order", centred.order, "error", centred.error_constant)
    -1/2 0 1/2 order 2 error 1/6
    """
    m = whole_number("derivative", derivative, 0)
    if not np.iterable(offsets):
        raise InputError(f"offsets must be a list of numbers, not {offsets!r}")
    given = tuple(offsets)
    exact = all(isinstance(each, numbers.Rational) for each in given)
    points = [
        Fraction(int(z.numerator), int(z.denominator)) if exact else Fraction(number("offsets", z)) for z in given
    ]
    if not m < len(points) <= _MAX_OFFSETS:
        raise InputError(f"derivative {m} needs from {m + 1} to {_MAX_OFFSETS} offsets, and there are {len(points)}")
    if len(set(points)) < len(points):
        raise InputError(f"offsets must be distinct, but {next(z for z in given if given.count(z) > 1)} is repeated")

    # In units of 1 / scale the offsets are integers. Weight j is derivative m of Lagrange's polynomial j at zero.
    scale = math.lcm(*(point.denominator for point in points))
    z = [int(point * scale) for point in points]
    nodal = _with_roots(z)
    weights = []
    for own in z:
        quotient = 0
        for coefficient in nodal[:m:-1]:  # divide the nodal polynomial by x - own, down to the power m
            quotient = coefficient + own * quotient
        weights.append(Fraction(math.factorial(m) * quotient * scale**m, math.prod(own - k for k in z if k != own)))

    # The first moment that the weights miss is set by the nodal polynomial's term in x^m, or by the one below if
    # that vanishes. Rounded offsets can leave a trace of a term that symmetry should cancel.
    trace = 0 if exact else _with_roots([-abs(k) for k in z])[m] // 10**14
    gained = abs(nodal[m]) <= trace
    order: int | float = len(z) - m + gained
    error = Fraction(-math.factorial(m) * nodal[m - gained], math.factorial(len(z) + gained) * scale ** int(order))
    if m == 0 and gained:
        order = math.inf
        error = Fraction(0)
    try:
        return Stencil(
            given, m, tuple(weights if exact else map(float, weights)), order, error if exact else float(error)
        )
    except OverflowError:
        raise InputError("the weights on these offsets overflow double precision: give them in units of h") from None


def _with_roots(roots: Sequence[int]) -> list[int]:
    """The coefficients of the product of x - root, lowest power first."""
    coefficients = [1]
    for root in roots:
        coefficients = [low - root * same for low, same in zip([0, *coefficients], [*coefficients, 0], strict=True)]
    return coefficients


def derivative(
    values: ArrayLike, x: ArrayLike, derivative: int = 1, order: int = 2, *, backend: Backend = "fast"
) -> Floats:
    """Differentiate samples along their last axis, at the same order everywhere: at the ends, and on uneven nodes.

    Parameters
    ----------
    values : array_like, shape (..., nodes)
    x : array_like of shape (nodes,), or float
        Increasing nodes, or their spacing.
    derivative, order : int
        Each point uses the ``derivative + order`` nodes around it.
    backend : {"fast", "reference"}

    Examples
    --------
    >>> derivative([0, 1, 9, 16], [0, 1, 3, 4]).round(12) + 0
    array([0., 2., 6., 8.])
    """
    m = whole_number("derivative", derivative, 0)
    differentiate = kernel(backend, "linear.differentiate").differentiate
    width = m + whole_number("order", order, 1)
    samples = within("values", np.atleast_1d(real_array("values", values)))
    n = samples.shape[-1]
    if n < max(width, 2):
        raise InputError(f"derivative {m} to order {order} needs {max(width, 2)} values or more, and there are {n}")
    mesh = Mesh("x", x if real_array("x", x).ndim else number("x", x, "positive") * np.arange(n), least=2)
    if len(mesh.x) != n:
        raise InputError(f"x has {len(mesh.x)} nodes, but values has {n} along its last axis")
    if m == 0:
        return samples.copy()
    out = np.empty(samples.shape)
    even = mesh.spacing is not None and np.ptp(np.diff(mesh.x)) <= 1e-15 * max(-mesh.x[0], mesh.x[-1])
    unit = math.frexp(mesh.x[1] - mesh.x[0])[1]  # as a power of two, which is taken out if its m-th power is extreme
    unit *= abs(m * unit) > 500
    differentiate(
        np.ldexp(mesh.x, -unit) if unit else mesh.x, samples.reshape(-1, n), m, width, even, out.reshape(-1, n)
    )
    return within("the derivative", np.ldexp(out, -m * unit) if unit else out)
