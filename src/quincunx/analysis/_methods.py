"""The analysis of Runge-Kutta and multistep methods. Each function takes a method or its name.

On ``y' = lambda y``, with z = h lambda, a step multiplies each mode by a root w of a characteristic polynomial:
``denominator(z) w - numerator(z)`` for a tableau, and ``rho(w) - z sigma(w)`` for a multistep method.
"""

import math
from fractions import Fraction
from functools import partial
from typing import Any, cast

import numpy as np

from quincunx import ode
from quincunx._driver import drawing
from quincunx._errors import InputError
from quincunx._inputs.checks import real_or_complex
from quincunx._types import Floats
from quincunx.ode import _conditions
from quincunx.ode._methods import ButcherTableau, Method, Number

_SLACK = 1e-9  # on the size of a root
_NEAR_ZERO = 1e-6  # every consistent method's boundary passes through z = 0


def order(method: str | Method) -> int:
    """The order of consistency: exact for rational coefficients, and to rounding for floats.

    A tableau is checked on every rooted tree, up to order 12.

    Examples
    --------
    >>> order("rk4"), order("am3")
    (4, 4)
    """
    return _conditions.order(ode.method(method))


def is_consistent(method: str | Method) -> bool:
    """Is its order at least 1?"""
    return order(method) >= 1


def is_zero_stable(method: str | Method) -> bool:
    """The root condition: no root of rho outside the unit circle, and none repeated on it."""
    return _conditions.is_zero_stable(ode.method(method))


def error_constant(method: str | Method) -> Number:
    """C in ``exact - computed = C h^(p + 1) y^(p + 1)``, for one step from exact values and order p.

    A multistep method is scaled to a newest alpha of 1. For a tableau this holds on linear problems.

    Examples
    --------
    >>> print(error_constant("ab2"), error_constant("trapezoid"))
    5/12 -1/12
    """
    chosen = ode.method(method)
    p = order(method)
    if p == 0:
        raise InputError("the method is not consistent, so it has no error constant")
    if isinstance(chosen, ButcherTableau):
        found = Fraction(1, math.factorial(p + 1)) - _taylor(chosen, p + 2)[-1]
    else:
        found = sum(_conditions.error_terms(chosen, p + 1)) / chosen.alpha[-1]
    return cast(Number, found)


def stability_polynomials(method: str | Method) -> tuple[tuple[Number, ...], tuple[Number, ...]]:
    """(rho, sigma) of a multistep method, or the stability function's (numerator, denominator) for a tableau.

    The coefficients run from the lowest power, and are Fractions if the method's are.

    Examples
    --------
    >>> for polynomial in stability_polynomials("trapezoid"):
    ...     print(*polynomial)
    1 1/2
    1 -1/2
    """
    chosen = ode.method(method)
    if not isinstance(chosen, ButcherTableau):
        return chosen.alpha, chosen.beta
    # The denominator is det(I - z a), by Faddeev and LeVerrier. Times the Taylor series, it gives the numerator.
    a = np.array(chosen.a, object)
    count = len(chosen.b)
    denominator = [Fraction(1)]
    power = np.zeros_like(a)
    for k in range(1, count + 1):
        power = a @ (power + denominator[-1] * np.eye(count, dtype=object))
        denominator.append(_sum(-power.diagonal()) / k)
    series = _taylor(chosen, count + 1)
    numerator = [_sum([denominator[j] * series[k - j] for j in range(k + 1)]) for k in range(count + 1)]
    return _trimmed(numerator), _trimmed(denominator)


def stability_function(method: str | Method) -> Any:
    """R(z), the factor of one step on ``y' = lambda y`` with z = h lambda. It takes arrays.

    For a multistep method it is the root of largest size. It is infinite at a pole, and where it overflows.
    """
    chosen = ode.method(method)
    if isinstance(chosen, ButcherTableau) and not np.triu(np.array(chosen.a, float)).any():
        return partial(_by_stages, np.array([*chosen.a, chosen.b], float))
    table = _characteristic(method)

    def factor(z: Any) -> Any:
        z = _points(z)
        polyval = np.polynomial.polynomial.polyval
        with np.errstate(all="ignore"):  # far out, in powers of 1 / z
            far = np.where(np.isinf(z), 0, 1 / z)
            *lower, leading = np.where(abs(z) > 1e8, polyval(far, table.T[::-1]), polyval(z, table.T))
            last_row = -np.stack(lower, axis=-1) / leading[..., None]
        finite = np.isfinite(last_row).all(axis=-1)
        if len(lower) == 1:
            return np.where(finite, last_row[..., 0], np.inf)[()]
        companion = np.zeros((*np.shape(z), len(lower), len(lower)), complex) + np.eye(len(lower), k=1)
        companion[..., -1, :] = np.where(finite[..., None], last_row, 0)
        roots = np.linalg.eigvals(companion)
        largest = np.take_along_axis(roots, abs(roots).argmax(axis=-1)[..., None], -1)[..., 0]
        return np.where(finite, largest, np.inf)[()]

    return factor


def real_interval(method: str | Method) -> float:
    """The left end of the stable interval that reaches z = 0: -inf if it has no end, and 0 if there is none.

    Examples
    --------
    >>> round(real_interval("rk4"), 6), real_interval("bdf2")
    (-2.785294, -inf)
    """
    if not is_zero_stable(method):
        return 0.0
    table = _characteristic(method)
    points = [1.0, -1.0]
    if len(table) > 2:  # rho / sigma is real where rho(w) sigma(1 / w) equals its conjugate
        product = np.convolve(table[:, 0], table[::-1, 1])
        points += [w / abs(w) for w in np.roots(product - product[::-1]) if abs(abs(w) - 1) < 1e-4]
    crossings = np.concatenate([_boundary(table, w) for w in points])
    real = crossings.real[(abs(crossings.imag) <= 1e-6 * abs(crossings)) & (crossings.real < 0)]
    ends = np.array([0.0, *sorted(real.tolist(), reverse=True)])
    factor = stability_function(method)

    # Try points between the crossings. With many stages those are inexact, so also try a grid over the longest
    # interval that an explicit method can have.
    gaps = np.diff(ends, append=2 * ends[-1] - 1)
    stages = table.shape[1] - 1
    grid = -2.1 * stages**2 * np.linspace(0, 1, 200 * stages) ** 2
    tried = np.sort(np.concatenate((grid, (ends + np.outer([0.1, 0.5, 0.9], gaps)).ravel())))[::-1]
    grows = ~(abs(factor(tried)) <= 1 + _SLACK)
    if not grows.any():
        return -math.inf
    stable = tried[max(grows.argmax() - 1, 0)]
    unstable = tried[grows.argmax()]
    for _ in range(60):
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if abs(factor(middle)) <= 1 + _SLACK else (stable, middle)
    nearest = ends[abs(ends - stable).argmin()]
    return float(nearest if abs(nearest - stable) < 1e-6 * (1 - stable) and stages < 10 else stable)


def stability_angle(method: str | Method) -> float:
    """The half-angle, in degrees, of the widest stable wedge about the negative real axis. 90 is A-stable.

    Examples
    --------
    >>> round(stability_angle("bdf3"), 6), stability_angle("radau"), stability_angle("rk4")
    (86.032367, 90.0, 0.0)
    """
    if real_interval(method) > -math.inf:
        return 0.0
    table = _characteristic(method)

    def angle(theta: float) -> float:
        return float(np.degrees(abs(np.angle(-_boundary(table, np.exp(1j * theta))))).min(initial=180))

    thetas = np.linspace(0, np.pi, 1001)
    for _ in range(8):
        angles = [angle(theta) for theta in thetas]
        best = int(np.argmin(angles))
        thetas = np.linspace(thetas[max(best - 1, 0)], thetas[min(best + 1, len(thetas) - 1)], 21)
    return angles[best] if angles[best] < 90 - 1e-6 else 90.0


def plot_region(*methods: str | Method, ax: Any = None) -> Any:
    """Shade the region of absolute stability of each method. Returns the axes."""
    if not methods:
        raise InputError("plot_region needs one or more methods")
    ax = drawing.axes(ax)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 600))
    tables = [_characteristic(method) for method in methods]
    outlines = [np.concatenate([[0j], *(_boundary(table, w) for w in circle)]) for table in tables]
    near = np.concatenate([each[abs(each) < 5 * np.median(abs(each)) + 1] for each in outlines])
    margin = 0.15 * max(np.ptp(near.real), np.ptp(near.imag), 2)
    x = np.linspace(min(near.real.min(), -1) - margin, max(near.real.max(), 0.5) + margin, 241)
    y = np.linspace(-1, 1, 240) * (near.imag.max() + margin)
    for k, (method, outline) in enumerate(zip(methods, outlines, strict=True)):
        size = np.minimum(abs(stability_function(method)(x + 1j * y[:, None])), 2)
        if size.min() < 1:
            ax.contourf(x, y, size, [-1, 1], colors=f"C{k}", alpha=0.2)
            ax.contour(x, y, size, [1], colors=f"C{k}")
        else:  # a region of no area, such as leapfrog's
            ax.plot(outline.real, outline.imag, ".", color=f"C{k}", markersize=2)
        ax.plot([], [], color=f"C{k}", label=ode.method(method).name or f"method {k + 1}")
    ax.set(xlabel="Re z", ylabel="Im z", xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal")
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
    return ax


def _points(given: Any) -> Any:
    if np.isnan(z := real_or_complex("z", given)).any():
        raise InputError("z must hold numbers, but holds NaN")
    return z


def _by_stages(rows: Floats, z: Any) -> Any:
    """An explicit step on y = 1. With many stages this keeps digits that the powers of z would cancel."""
    z = _points(z)
    stages = np.ones((*z.shape, len(rows)), z.dtype)
    with np.errstate(all="ignore"):
        for k, row in enumerate(rows):
            stages[..., k] += z * (stages[..., :k] @ row[:k])
    return np.where(np.isnan(stages[..., -1]), np.inf, stages[..., -1])[()]


def _taylor(tableau: ButcherTableau, count: int) -> list[Any]:
    """The first terms of R(z): 1, then b . a^k . 1."""
    a = np.array(tableau.a, object)
    b = np.array(tableau.b, object)
    terms: list[Any] = [Fraction(1)]
    vector = np.ones(len(b), object)
    while len(terms) < count:
        terms.append(b @ vector)
        vector = a @ vector
    return terms


def _sum(terms: Any) -> Any:
    return 0 * sum(terms) if _conditions.vanishes(terms) else sum(terms)


def _trimmed(coefficients: list[Any]) -> tuple[Number, ...]:
    return tuple(coefficients[: max(k for k, each in enumerate(coefficients) if each) + 1])


def _characteristic(method: str | Method) -> Floats:
    """The coefficients of the characteristic polynomial, indexed [power of w, power of z]."""
    first, second = (np.array(each, float) for each in stability_polynomials(method))
    if not isinstance(ode.method(method), ButcherTableau):
        return np.column_stack((first, -second))
    table = np.zeros((2, max(len(first), len(second))))
    table[0, : len(first)] = -first
    table[1, : len(second)] = second
    return table


def _boundary(table: Floats, w: complex) -> Any:
    """The z at which w is a root, other than zero and infinity."""
    powers = w ** np.arange(len(table))
    coefficients = powers @ table
    z = np.roots(np.where(abs(coefficients) > 1e-13 * abs(table).sum(axis=0), coefficients, 0)[::-1]).astype(complex)
    return z[(abs(z) > _NEAR_ZERO) & (abs(z) < 1 / _NEAR_ZERO)]
