"""A transmission line: the medium behind pipes, cables, ducts and rods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._constants import GRAVITY
from quincunx._errors import InputError
from quincunx._inputs.checks import Range, number, real_array, within
from quincunx._inputs.functions import along, frozen
from quincunx._kernel_data.lines import impedance_waves
from quincunx._types import Floats, Given

_SAME_PLACE = 2e-15  # of the length: breaks that differ only by rounding

_RANGES: dict[str, Range] = {
    "inertia": "positive",
    "capacity": "positive",
    "resistance": "non-negative",
    "leakage": "non-negative",
    "drag": "non-negative",
}


@dataclass(frozen=True, eq=False)
class Line:
    """The medium, on ``0 <= x <= length``::

        u_x + inertia v_t + resistance v + drag v|v| = 0
        v_x + capacity u_t + leakage u = 0

    Parameters
    ----------
    length : float
    inertia, capacity : float, function of x, or array
        Positive. An array holds values spaced evenly from end to end, and is linear between them.
    resistance, leakage, drag : float, function of x, or array
        Not negative.
    breaks : sequence of float
        The x of each jump in a coefficient. One left out is moved to the nearest node, and costs an order.

    Examples
    --------
    >>> import numpy as np
    >>> line = Line(1.0, inertia=1.0, capacity=lambda x: np.where(x < 0.3, 1.0, 4.0), breaks=[0.3])
    """

    length: float
    inertia: Given
    capacity: Given
    resistance: Given = 0
    leakage: Given = 0
    drag: Given = 0
    breaks: ArrayLike = ()

    def __post_init__(self) -> None:
        length = number("length", self.length, "positive")
        breaks = within("breaks", real_array("breaks", self.breaks).ravel()).tolist()
        for x in breaks:
            if not 0 <= x <= length:
                raise InputError(f"breaks must lie within the line, 0..{length:g}, but one is at {x:g}")
        object.__setattr__(self, "length", length)
        edges = pairwise([0.0, *sorted(x for x in breaks if x < length * (1 - _SAME_PLACE))])
        object.__setattr__(self, "breaks", tuple(x for last, x in edges if x - last > _SAME_PLACE * length))
        probes = (np.arange(32) + 0.4142) * (length / 32)  # off the round numbers where breaks tend to be
        for name, allowed in _RANGES.items():
            object.__setattr__(self, name, frozen(name, getattr(self, name), allowed))
            if callable(getattr(self, name)):
                self._at(name, probes)

    @classmethod
    def pipe(
        cls, length: float, diameter: Given, wave_speed: Given, friction_factor: Given = 0, breaks: ArrayLike = ()
    ) -> "Line":
        """A full pipe with a Darcy friction factor. u is the head (m) and v the flow (m3/s)."""
        derive = _Properties(
            length, "friction_factor", diameter=diameter, wave_speed=wave_speed, friction_factor=friction_factor
        )
        return cls(
            length,
            inertia=derive(_pipe_inertia, "diameter"),
            capacity=derive(_pipe_capacity, "diameter", "wave_speed"),
            drag=derive(_pipe_drag, "diameter", "friction_factor"),
            breaks=breaks,
        )

    @classmethod
    def cable(
        cls,
        length: float,
        inductance: Given,
        capacitance: Given,
        resistance: Given = 0,
        conductance: Given = 0,
        breaks: ArrayLike = (),
    ) -> "Line":
        """An electrical line, by its constants per unit length. u is the voltage and v the current."""
        return cls(
            length,
            inertia=frozen("inductance", inductance, "positive"),
            capacity=frozen("capacitance", capacitance, "positive"),
            resistance=resistance,
            leakage=frozen("conductance", conductance, "non-negative"),
            breaks=breaks,
        )

    @classmethod
    def duct(cls, length: float, density: Given, sound_speed: Given, area: Given = 1, breaks: ArrayLike = ()) -> "Line":
        """An acoustic duct. u is the pressure and v the volume velocity."""
        derive = _Properties(length, density=density, sound_speed=sound_speed, area=area)
        return cls(
            length,
            inertia=derive(np.divide, "density", "area"),
            capacity=derive(_duct_capacity, "density", "sound_speed", "area"),
            breaks=breaks,
        )

    @classmethod
    def rod(cls, length: float, density: Given, modulus: Given, area: Given = 1, breaks: ArrayLike = ()) -> "Line":
        """An elastic rod with a Young's modulus. u is the compressive force and v the velocity."""
        derive = _Properties(length, density=density, modulus=modulus, area=area)
        return cls(
            length,
            inertia=derive(np.multiply, "density", "area"),
            capacity=derive(_rod_capacity, "modulus", "area"),
            breaks=breaks,
        )

    def _constant(self, *names: str) -> bool:
        return all(isinstance(getattr(self, name), float) for name in names or _RANGES)

    def _at(self, name: str, x: Floats) -> Floats:
        return along(name, getattr(self, name), x, self.length, _RANGES[name])

    def _slowness(self, x: Floats) -> Floats:
        return np.sqrt(self._at("inertia", x)) * np.sqrt(self._at("capacity", x))

    def _impedance(self, x: Floats) -> Floats:
        return np.sqrt(self._at("inertia", x)) / np.sqrt(self._at("capacity", x))

    def _waves(self, x: Floats) -> Floats:
        """(a, b) of the waves a u + b v, indexed [point, direction, :]."""
        return impedance_waves(self._impedance(x))


# These are not lambdas, so that a line pickles.


def _area(diameter: Floats) -> Floats:
    return np.pi / 4 * diameter**2


def _pipe_inertia(diameter: Floats) -> Floats:
    return 1 / (GRAVITY * _area(diameter))


def _pipe_capacity(diameter: Floats, wave_speed: Floats) -> Floats:
    return GRAVITY * _area(diameter) / wave_speed**2


def _pipe_drag(diameter: Floats, friction_factor: Floats) -> Floats:
    return friction_factor / (2 * GRAVITY * diameter * _area(diameter) ** 2)


def _duct_capacity(density: Floats, sound_speed: Floats, area: Floats) -> Floats:
    return area / (density * sound_speed**2)


def _rod_capacity(modulus: Floats, area: Floats) -> Floats:
    return 1 / (modulus * area)


class _Properties:
    """Physical properties, checked under their own names, from which coefficients are derived."""

    def __init__(self, length: float, *may_be_zero: str, **given: Given) -> None:
        self._length = number("length", length, "positive")
        self._ranges: dict[str, Range] = {name: "non-negative" if name in may_be_zero else "positive" for name in given}
        self._given = {name: frozen(name, value, self._ranges[name]) for name, value in given.items()}

    def __call__(self, formula: Callable[..., Any], *names: str) -> Any:
        """The formula's value if its properties are numbers, so that a uniform line is known for one."""
        if all(isinstance(self._given[name], float) for name in names):
            with np.errstate(all="ignore"):
                return formula(*(np.float64(self._given[name]) for name in names))
        return partial(self._coefficient, formula, names)

    def _coefficient(self, formula: Callable[..., Any], names: tuple[str, ...], x: Floats) -> Any:
        row = np.atleast_1d(x)
        values = (along(name, self._given[name], row, self._length, self._ranges[name]) for name in names)
        return formula(*values).reshape(np.shape(x))
