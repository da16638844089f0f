"""The units in which results are written."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from quincunx._inputs.checks import choice

FOOT, GALLON, POUND_FORCE = 0.3048, 3.785411784e-3, 4.4482216152605


class Unit(NamedTuple):
    name: str
    size: float  # in SI

    def of(self, value: Any) -> Any:
        return value / self.size

    def show(self, value: float, digits: int = 3) -> str:
        """An SI value in words, to that many digits, or to the unit if it has more before the point."""
        converted = self.of(value)
        return (
            f"{converted:z.0f} {self.name}"
            if 10**digits <= abs(converted) < 1e6
            else f"{converted:z.{digits}g} {self.name}"
        )


@dataclass(frozen=True)
class System:
    name: str
    length: Unit
    bore: Unit
    volume: Unit
    flow: Unit
    pressure: Unit  # in the files
    gauge: Unit  # in words and pictures

    def unit(self, quantity: str) -> Unit:
        """That of a quantity as the results name it."""
        for unit, endings in (
            (self.pressure, ("pressure",)),
            (self.length, ("head", "elevation", "level")),
            (self.flow, ("flow",)),
            (self.volume, ("cavity", "volume")),
        ):
            if quantity.endswith(endings):
                return unit
        return self.length if quantity in ("x", "highest_x", "lowest_x") else Unit("", 1.0)

    def convert(self, data: Any, key: str = "") -> Any:
        """Nested dictionaries of SI numbers, each by its key."""
        if self.name == "SI" or not isinstance(data, float | dict):
            return data
        return self.unit(key).of(data) if isinstance(data, float) else {k: self.convert(v, k) for k, v in data.items()}


_METRE, _PSI = Unit("m", 1.0), Unit("psi", POUND_FORCE * (12 / FOOT) ** 2)
_SYSTEMS = {
    "si": System("SI", _METRE, _METRE, Unit("m3", 1.0), Unit("m3/s", 1.0), Unit("Pa", 1.0), Unit("kPa", 1e3)),
    "us": System(
        "US", Unit("ft", FOOT), Unit("in", FOOT / 12), Unit("ft3", FOOT**3), Unit("gpm", GALLON / 60), _PSI, _PSI
    ),
}


def system(name: str) -> System:
    return choice("system of units", name, _SYSTEMS)
