"""Quantities written with their unit, such as "24 in"."""

import re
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

_TRADE_UNITS = (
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
    """A plain number, or a string with a unit, as a number in the SI `unit`."""
    checked = number(name, _in_unit(name, value, unit) if isinstance(value, str) else value, allowed)
    if abs(checked) > _LARGEST or (allowed == "positive" and checked < 1 / _LARGEST):
        raise InputError(f"{name} is {checked:g}, which is out of all scale")
    return checked


def _in_unit(name: str, value: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(value.translate({ord("²"): "2", ord("³"): "3"})) if len(value) < 100 else None
    if match is None or (match[2] is None and unit):
        example = f'a number and its unit, as in "1.5 {unit}"' if unit else 'a percentage, as in "50 %"'
        raise InputError(f"{name} must be a plain number (no quotes) or {example}, not {value!r}")
    if match[2] is None:
        return float(match[1])
    if not installed("pint"):
        raise InputError(missing("pint", f"{name} is {value!r}, and reading a unit"))
    registry, given = _registry(), re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", match[2])
    try:
        return float(registry.Quantity(float(match[1]), given).m_as(unit))
    except Exception as error:  # pint's errors share no base with those of its parser
        raise InputError(f"{name} is {value!r}, which cannot be converted to {unit or 'a ratio'}: {error}") from None
