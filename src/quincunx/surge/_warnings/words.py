"""Places and extremes in words."""

from typing import Any

from quincunx.surge._units.systems import UnitSystem


def place_in_words(place: dict[str, Any], units: UnitSystem) -> str:
    """`place` is in those units."""
    return f"at {place['node']}" if place["node"] else f"{place['x']:.1f} {units.length.name} along {place['pipe']}"


def in_words(extreme: dict[str, Any], units: UnitSystem) -> str:
    """`extreme` is in those units."""
    pressure = units.gauge.of(extreme["pressure"] * units.pressure.size)
    return (
        f"{pressure:z.1f} {units.gauge.name} (head {extreme['head']:z.2f} {units.length.name}) "
        f"{place_in_words(extreme, units)}, t = {extreme['time']:.4g} s"
    )
