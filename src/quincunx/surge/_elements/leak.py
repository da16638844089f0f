"""A hole that is there from the start."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from quincunx._errors import InputError
from quincunx._kernel_data.circuit import SHUT_DRAG
from quincunx.surge._elements.base.assumption import Assumption, defaults_of
from quincunx.surge._elements.base.branch import FLOW, SHUT, Branch, Setting, SteadyLaw, orifice, orifice_size
from quincunx.surge._elements.base.context import Start, SteadyState
from quincunx.surge._elements.base.element import Fitting, label
from quincunx.surge._elements.base.values import measured

_USUAL_PRESSURE = 20  # m


@dataclass(frozen=True)
class Leak(Fitting):
    """Loses ``area sqrt(2 g) h ** exponent`` from the start, at a pressure head of h metres.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node.
    area : float
        Its discharge coefficient times its true area, in m2.
    exponent : float, default 0.5
        Between 0.1 and 4.
    """

    _: KW_ONLY
    area: float = measured("m**2", "non-negative")
    exponent: float = measured("", "positive", 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.1 <= self.exponent <= 4:
            raise InputError(f"{label(self)}: exponent must lie within 0.1..4, not {self.exponent:g}")

    def _steady_law(self, start: Start) -> SteadyLaw:
        return discharge(orifice_size(self.area), self.exponent)

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        return defaults_of(self, "exponent")

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        size = Setting(orifice_size(self.area))
        yield orifice(steady.elevation[self.node], size, steady.flow(self), self.exponent, reported={"flow": FLOW})


def discharge(size: float, exponent: float = 0.5) -> SteadyLaw:
    """That of an opening which passes ``size h ** exponent``."""
    if size**2 * SHUT_DRAG < 1:
        return SHUT
    if exponent == 0.5:
        return SteadyLaw(size, size**-2.0)
    return SteadyLaw(size * _USUAL_PRESSURE**exponent, tangent=partial(_tangent, size, exponent))


def _tangent(size: float, exponent: float, flow: float, drop: float) -> tuple[float, float]:
    relative = np.abs(flow) / size
    usual = max(relative, max(abs(drop), 1e-12) ** exponent / 2)
    return np.sign(flow) * relative ** (1 / exponent), usual ** (1 / exponent - 1) / (exponent * size)
