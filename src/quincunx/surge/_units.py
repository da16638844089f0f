"""Quantities written with their unit, such as "24 in"."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from quincunx._checks import Range, number
from quincunx._errors import InputError
from quincunx._extras import installed, missing, require

# A number and a product of powers of units. Nothing freer reaches pint, which would evaluate it.
_FACTOR = r"(?:[^\W\d]+|%)(?:(?:\^|\*\*)?-?\d)?"
_QUANTITY = re.compile(
    rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*({_FACTOR}(?:\s*[*/ ]\s*{_FACTOR}){{0,5}})?\s*"
)

_LARGEST = 1e18

#: What engineers write, and what pint reads.
_SPELLINGS = ((r"PSI", "psi"), (r"\b(m|ft) ?H2O\b", r"\1_water_column"), (r"(?<=[a-z][a-z])[-.·](?=[a-z])", "*"))
_OF_SOME = {"rpm": ((r"RPM|(rev|r|(?<=\s)1)/min", "rpm"), ("Hz", "rps"))}
_GAUGE = ((r"(psi|bar|kPa)[gG]\b", r"\1"),)

_TRADE_UNITS = (
    "m_water_column = 9806.65 * pascal",
    "ft_water_column = 0.3048 * m_water_column",
    "gpm = gallon / minute = GPM",
    "cfs = foot ** 3 / second = CFS",
    "mgd = 1e6 * gallon / day = MGD",
    "lps = liter / second = LPS",
    "lpm = liter / minute = LPM",
    "mld = 1e6 * liter / day = MLD",
    "cmh = meter ** 3 / hour = CMH",
    "cmd = meter ** 3 / day = CMD",
)


@cache
def _registry() -> Any:
    registry = require("pint", "a quantity with a unit").UnitRegistry()
    for definition in _TRADE_UNITS:
        registry.define(definition)
    return registry


def quantity(name: str, value: Any, unit: str, allowed: Range = "finite") -> float:
    """A plain number, a string with a unit or a pint quantity, as a number in the SI `unit`."""
    if isinstance(value, str):
        value = _in_unit(name, value, unit)
    elif hasattr(value, "m_as"):
        value = _converted(name, value, unit, lambda: value)
    checked = number(name, value, allowed)
    if abs(checked) > _LARGEST or (allowed == "positive" and checked < 1 / _LARGEST):
        raise InputError(f"{name} is {checked:g}, which is out of all scale")
    return checked


def _in_unit(name: str, value: str, unit: str) -> float:
    text = value[:100].translate({ord("²"): "2", ord("³"): "3"})
    for spelling, meaning in (*_SPELLINGS, *_OF_SOME.get(unit, ()), *_GAUGE * name.endswith(": pressure")):
        text = re.sub(spelling, meaning, text)
    match = _QUANTITY.fullmatch(text) if len(value) < 100 else None
    if match is None or (match[2] is None and unit):
        example = f'a number and its unit, as in "1.5 {unit}"' if unit else 'a percentage, as in "50 %"'
        raise InputError(f"{name} must be a plain number (no quotes) or {example}, not {value!r}")
    if match[2] is None:
        return float(match[1])
    if not installed("pint"):
        raise InputError(missing("pint", f"{name} is {value!r}, and reading a unit"))
    registry, given = _registry(), re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", match[2])
    return _converted(name, value, unit, lambda: registry.Quantity(float(match[1]), given))


def _converted(name: str, value: Any, unit: str, made: Callable[[], Any]) -> float:
    try:
        return float(made().m_as(unit))
    except Exception as error:  # pint's errors share no base with those of its parser
        raise InputError(f"{name} is {value!r}, which cannot be converted to {unit or 'a ratio'}: {error}") from None
