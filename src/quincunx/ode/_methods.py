"""Methods as data. Integers, Fractions and strings such as "1/6" are kept exact."""

import numbers
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import number

Number = Fraction | float
_LARGEST = 1e50  # the analysis multiplies coefficients together


def _row(name: str, given: Any, length: int | None = None) -> tuple[Number, ...]:
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} must be a list of numbers, not {given!r}")
    row = tuple(_coefficient(name, each) for each in given)
    if not all(each == 0 or 1 / _LARGEST < max(each, -each) < _LARGEST for each in row):
        raise InputError(
            f"{name} holds a number that is not zero, nor between {1 / _LARGEST:g} and {_LARGEST:g} in size"
        )
    if length is not None and len(row) != length:
        raise InputError(f"{name} must have {length} entries, but has {len(row)}")
    return row


def _check_name(name: Any) -> None:
    if not isinstance(name, str | None):
        raise InputError(f"the name of a method must be text, not {name!r}")


def _coefficient(name: str, given: Any) -> Number:
    if isinstance(given, numbers.Rational) and not isinstance(given, np.timedelta64):
        return Fraction(int(given.numerator), int(given.denominator))
    if not isinstance(given, str):
        return number(f"each entry of {name}", given)
    try:
        return Fraction(given)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{name} holds {given!r}, which is not a number") from None


@dataclass(frozen=True)
class ButcherTableau:
    """The Runge-Kutta method ``y_new = y + h b . K``, with ``K[i] = f(t + c[i] h, y + h a[i] . K)``.

    Parameters
    ----------
    a : array_like, shape (s, s)
        Short rows are filled with zeros.
    b : array_like, shape (s,)
    c : array_like, shape (s,), optional
        By default the sums of the rows of `a`.
    embedded : array_like, shape (s,), optional
        The weights of a second method. Its difference from the first controls an adaptive step.

    Examples
    --------
    >>> ralston = ButcherTableau([[], ["2/3"]], ["1/4", "3/4"], embedded=[1, 0])
    >>> print(*ralston.c)
    0 2/3
    """

    a: Any
    b: Any
    c: Any = None
    embedded: Any = None
    _: KW_ONLY
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        _check_name(self.name)
        b = _row("b", self.b)
        rows = [_row("each row of a", row) for row in self.a] if np.iterable(self.a) else []
        if not b or len(rows) != len(b) or any(len(row) > len(b) for row in rows):
            raise InputError(f"a must be a square matrix with a row for each of the {len(b)} weights in b")
        a = tuple(row + (Fraction(0),) * (len(b) - len(row)) for row in rows)
        c = tuple(map(sum, a)) if self.c is None else _row("c", self.c, len(b))
        embedded = None if self.embedded is None else _row("embedded", self.embedded, len(b))
        difference = np.array(embedded or b, float) - np.array(b, float)
        if embedded is not None and abs(difference).max() < 1e-7:
            raise InputError("embedded equals b, so it would estimate no error")
        if abs(difference.sum()) > 1e-7:
            raise InputError("embedded must hold a second method's weights, which add up to 1, not their difference")
        for name, value in (("a", a), ("b", b), ("c", c), ("embedded", embedded)):
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class Multistep:
    """The method ``sum(alpha[j] y[n + j]) = h sum(beta[j] f[n + j])``, with the oldest coefficients first.

    Examples
    --------
    >>> milne = Multistep([-1, 0, 1], ["1/3", "4/3", "1/3"])
    """

    alpha: Any
    beta: Any
    _: KW_ONLY
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        _check_name(self.name)
        alpha = _row("alpha", self.alpha)
        if len(alpha) < 2 or alpha[-1] == 0:
            raise InputError("alpha must have two or more entries, oldest first, and the last must not be zero")
        object.__setattr__(self, "alpha", alpha)
        object.__setattr__(self, "beta", _row("beta", self.beta, len(alpha)))


Method = ButcherTableau | Multistep
