"""The units in which results are written."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, NamedTuple

from quincunx._constants import GRAVITY
from quincunx._inputs.checks import choice
from quincunx.surge._units.rounding import significant

FOOT = 0.3048
GALLON = 3.785411784e-3
POUND_FORCE = 4.4482216152605


class Dimension(StrEnum):
    """Each is an attribute of a `UnitSystem`."""

    NONE = auto()
    LENGTH = auto()
    AREA = auto()
    VOLUME = auto()
    FLOW = auto()
    PRESSURE = auto()


class Unit(NamedTuple):
    name: str
    size: float  # in SI

    def of(self, value: Any) -> Any:
        return value / self.size

    def show(self, value: float, digits: int = 3) -> str:
        """An SI value in words, to that many digits, or to the unit if it has more before the point."""
        converted = self.of(value)
        text = f"{converted:z.{digits}g}"
        return f"{significant(converted, digits) if 'e' in text else text} {self.name}"

    def heading(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity


_SQUARE_METRE = Unit("m2", 1.0)
_NO_UNIT = Unit("", 1.0)


@dataclass(frozen=True)
class UnitSystem:
    name: str
    length: Unit
    bore: Unit
    volume: Unit
    flow: Unit
    pressure: Unit  # in the files
    gauge: Unit  # in words and pictures
    area: Unit = _SQUARE_METRE
    none: Unit = _NO_UNIT

    def __getitem__(self, dimension: str) -> Unit:
        unit: Unit = getattr(self, dimension)
        return unit


_METRE = Unit("m", 1.0)
_PSI = Unit("psi", POUND_FORCE * (12 / FOOT) ** 2)
SI = UnitSystem("SI", _METRE, _METRE, Unit("m3", 1.0), Unit("m3/s", 1.0), Unit("Pa", 1.0), Unit("kPa", 1e3))
US = UnitSystem(
    "US", Unit("ft", FOOT), Unit("in", FOOT / 12), Unit("ft3", FOOT**3), Unit("gpm", GALLON / 60), _PSI, _PSI
)


def gauge_unit(name: str, density: float) -> Unit:
    """One for pressures in words and pictures. A metre is one of a liquid of that density."""
    units = (SI.gauge, Unit("bar", 1e5), _PSI, Unit("m", density * GRAVITY))
    return choice("pressure_unit", name, {unit.name.lower(): unit for unit in units})


def unit_system(name: str) -> UnitSystem:
    return choice("system of units", name, {"si": SI, "us": US})
