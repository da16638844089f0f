"""What can be fitted at a node. Every area of an opening is its discharge coefficient times its true area."""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import real_array, within
from quincunx._inputs.signatures import check_ufunc
from quincunx.surge._elements.base.element import Element, identifier, label, measured


@dataclass(frozen=True)
class Fitting(Element):
    node: str

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "node", identifier(f"{label(self)}: node", self.node))


@dataclass(frozen=True)
class Store(Fitting):
    """It may be throttled by an orifice, which need not be the same both ways."""

    _: KW_ONLY
    inflow_area: float | None = measured("m**2", "positive", None)
    outflow_area: float | None = measured("m**2", "positive", None)


@dataclass(frozen=True)
class SurgeTank(Store):
    """An open shaft of plan `area`, which stands on its node and spills at the level `top`."""

    _: KW_ONLY
    area: float = measured("m**2", "positive")
    top: float | None = measured("m", default=None)


@dataclass(frozen=True)
class AirVessel(Store):
    """A closed vessel that starts with `gas_volume` of gas, for which p V ** exponent is constant.

    The liquid in it is taken to stand level with its node. Its whole `volume` serves to warn if it empties.
    """

    _: KW_ONLY
    gas_volume: float = measured("m**3", "positive")
    volume: float | None = measured("m**3", "positive", None)
    exponent: float = measured("", "positive", 1.2)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.volume is not None and self.volume < self.gas_volume:
            raise InputError(f"{label(self)} cannot hold {self.gas_volume:g} m3 of gas in a volume of {self.volume:g}")
        if not 1 <= self.exponent <= 2:
            raise InputError(f"{label(self)}: exponent must lie within 1..2, not {self.exponent:g}")


@dataclass(frozen=True)
class ReliefValve(Fitting):
    """Lifts at the gauge `pressure` with no delay, and holds it until its whole `area` is open."""

    _: KW_ONLY
    pressure: float = measured("Pa", "positive")
    area: float = measured("m**2", "positive")


@dataclass(frozen=True)
class AirValve(Fitting):
    """Lets air in below atmospheric pressure, and out again. `outflow_area` is by default the `inflow_area`."""

    _: KW_ONLY
    inflow_area: float = measured("m**2", "positive")
    outflow_area: float | None = measured("m**2", "non-negative", None)


@dataclass(frozen=True)
class Leak(Fitting):
    """Loses ``area sqrt(2 g) h ** exponent`` from the start, at a pressure head of h metres."""

    _: KW_ONLY
    area: float = measured("m**2", "non-negative")
    exponent: float = measured("", "positive", 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.1 <= self.exponent <= 4:
            raise InputError(f"{label(self)}: exponent must lie within 0.1..4, not {self.exponent:g}")


@dataclass(frozen=True)
class Device(Fitting):
    """A device of your own, with a state y if it needs one.

    Parameters
    ----------
    flow : callable
        ``flow(t, head, y)`` is what it takes out of its node. It must not fall as the head rises, and may jump.
    rate : callable, optional
        ``rate(t, head, y)`` is dy/dt. It is integrated by the trapezoidal rule, together with the network.
    initial : float or sequence of float
        y at the start. The steady state includes ``flow(0, head, initial)``.

    Notes
    -----
    Both are called several times a step, with trial values, and so must keep nothing from call to call. y is a
    number if `initial` is, and otherwise an array.
    """

    flow: Callable[[float, float, Any], float]
    rate: Callable[[float, float, Any], Any] | None = None
    initial: float | Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, given in (("flow", self.flow), ("rate", self.flow if self.rate is None else self.rate)):
            if not callable(given):
                raise InputError(f"{label(self)}: {name} must be a function of (t, head, y), not {reprlib.repr(given)}")
            check_ufunc(f"{label(self)}: {name}", given, "t, head, y")
        y = within(f"{label(self)}: initial", real_array(f"{label(self)}: initial", self.initial))
        if y.ndim > 1 or (self.rate is not None and not y.size):
            raise InputError(f"{label(self)}: initial must be a number or a row of them, one for each rate")
        object.__setattr__(self, "initial", tuple(y.tolist()) if np.ndim(y) else float(y))


DEVICES = (SurgeTank, AirVessel, ReliefValve, AirValve, Leak, Device)
