"""Checks of users' arguments. Each returns the value in the form that the solvers use."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np

from quincunx._errors import InputError
from quincunx._types import Floats

T = TypeVar("T")
Range = Literal["finite", "positive", "non-negative"]
_UNCOUNTABLE = 10**100
_DOUBLE = np.dtype(float)
_SEPARATORS = str.maketrans("", "", "-_ \N{EN DASH}")


def real_array(name: str, value: Any) -> Floats:
    """`value` as float64, not always a copy. Complex numbers and text are refused, not converted."""
    if type(value) is np.ndarray and value.dtype is _DOUBLE and value.flags.aligned:
        return value
    if hasattr(value, "m_as") or hasattr(value, "to_value"):  # pint and astropy, which NumPy would strip
        raise InputError(f"{name} has a unit, and only plain numbers are supported here: convert it first")
    try:
        array = np.asarray(value)
        if array.dtype is _DOUBLE and type(value) is list:
            return array
        if array.dtype.kind == "O" and all(isinstance(item, numbers.Number) for item in array.flat):
            array = array.astype(float)
    except OverflowError:
        raise InputError(f"{name} must be finite, but is too large for double precision") from None
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, and only real values are supported")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be numeric, not {reprlib.repr(value)}")
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):  # a masked entry is missing, not its filler
        return np.where(value.mask, np.nan, array)
    return array.astype(float, copy=not array.flags.aligned)


def real_or_complex(name: str, value: Any) -> Any:
    """`value` as float64, or as complex128 if it is complex."""
    try:
        is_complex = np.iscomplexobj(value)
    except ValueError:  # ragged, which real_array puts into words
        is_complex = False
    return np.asarray(value, complex) if is_complex else real_array(name, value)


def number(name: str, value: Any, allowed: Range = "finite") -> float:
    if type(value) is float and 0 < value < math.inf:  # the usual case, which every range allows
        return value
    if type(value) is int and abs(value) < 2**53:
        value = float(value)
    elif not isinstance(value, float):
        if isinstance(value, bool) or (array := real_array(name, value)).ndim:
            raise InputError(f"{name} must be a single number, not {reprlib.repr(value)}")
        value = float(array)
    if not math.isfinite(value) or (allowed != "finite" and not _signed(value, allowed)):
        raise InputError(f"{name} must be {_wording(allowed)}, not {value:g}")
    return float(value)


def whole_number(name: str, value: Any, least: int) -> int:
    if type(value) is int and least <= value < _UNCOUNTABLE:  # the usual case, and `Simulation.step` must be quick
        return value
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool | np.timedelta64) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    if int(value) >= _UNCOUNTABLE:
        raise InputError(f"{name} is too large: it must be below {_UNCOUNTABLE:.0e}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Anything but a truth value is refused, as the text "no" would count as true."""
    if value is True or value is False:
        return value
    whole = isinstance(value, int | np.bool_ | np.integer) and not isinstance(value, np.timedelta64)
    if value is None or (whole and value in (0, 1)):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")


def within(name: str, values: Floats, allowed: Range = "finite", **places: Floats) -> Floats:
    """Refuse the first value out of range. `places` gives its coordinate, as in ``x=nodes``."""
    good = np.isfinite(values)
    if allowed != "finite":
        good &= _signed(values, allowed)
    if good.size and not good.item(good.argmin()):
        first = np.unravel_index(good.argmin(), good.shape)
        where = "".join(f" at {axis} = {place[first[-1]]:.6g}" for axis, place in places.items())
        raise InputError(f"{name} must be {_wording(allowed)}, but is {values[first]:g}{where}")
    return values


def samples(name: str, given: Any, low: float, high: float) -> Floats:
    """A copy of one or more times or places, which must lie within low..high."""
    values = np.array(real_array(name, given), ndmin=1)
    if values.ndim != 1 or not values.size:
        within(name, values)
        raise InputError(f"{name} must be a row of one or more numbers, not of shape {values.shape}")
    slack = 1e-9 * (high - low) if high - low < math.inf else 0
    for value in extremes(values):
        if not (math.isfinite(value) and low - slack <= value <= high + slack):
            within(name, values)
            raise InputError(f"{name} must lie within {low:.9g}..{high:.9g}, but holds {value:.9g}")
    return values


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest, or NaN if there is one. On a short row this is several times as quick as `min`."""
    if values.size == 1:
        return values.item(), values.item()
    return values.item(values.argmin()), values.item(values.argmax())


def in_order(name: str, values: Floats) -> Floats:
    """Refuse values that go down. Equal neighbours are allowed."""
    if len(values) > 1 and np.count_nonzero(falls := values[1:] < values[:-1]):
        before, after = values[falls.argmax() :][:2]
        raise InputError(f"{name} are out of order: {after:g} comes after {before:g}. They must increase")
    return values


def choice(name: str, value: Any, known: Mapping[str, T], aliases: Mapping[str, str] | None = None) -> T:
    """One of the `known`, by a name in any letter case, with spaces, underscores, dashes or nothing for its hyphens.

    `aliases` gives the known name for each other name.
    """
    if isinstance(value, str):
        if (key := value.lower()) in known:
            return known[key]
        key = key.translate(_SEPARATORS)
        for spelling, meaning in (*zip(known, known, strict=True), *(aliases or {}).items()):
            if spelling.replace("-", "") == key:
                return known[meaning]
    raise InputError(f"unknown {name} {value!r}. Choose from {', '.join(known)}")


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or a few of them."""
    by_case = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(str(word).casefold(), by_case, n=1):
        return f"Did you mean {by_case[nearest[0]]!r}?"
    names = [repr(name) for name in by_case.values()]
    return f"Known: {', '.join(names[:12]) or 'none'}{', ...' if len(names) > 12 else ''}"


def _signed(values: Any, allowed: Range) -> Any:
    return values > 0 if allowed == "positive" else values >= 0


def _wording(allowed: Range) -> str:
    return "finite" if allowed == "finite" else f"{allowed} and finite"
