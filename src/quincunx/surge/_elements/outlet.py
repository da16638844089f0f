"""A valve that discharges to the air."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption, defaults_of
from quincunx.surge._elements.base.branch import Branch, SteadyLaw, SteadyNode, orifice, orifice_size
from quincunx.surge._elements.base.context import Start, SteadyState
from quincunx.surge._elements.base.element import Node, exactly_one, label
from quincunx.surge._elements.base.values import measured
from quincunx.surge._elements.junction import burst
from quincunx.surge._elements.leak import discharge


@dataclass(frozen=True)
class Outlet(Node):
    """A valve that discharges to the air, and lets nothing back in.

    Parameters
    ----------
    id : str
        Its name, which no other node may have.
    position : pair of float, optional
        Where it lies on the report's map.
    elevation : float, default 0
        Its level above the datum, in m.
    flow : float, optional
        What it passes at the start, in m3/s. Give this or `area`.
    area : float, optional
        Its discharge coefficient times its open area, in m2, at opening 1.
    """

    _: KW_ONLY
    elevation: float = measured("m", default=0.0)
    flow: float | None = measured("m**3/s", "non-negative", None)
    area: float | None = measured("m**2", "non-negative", None)

    _events = ("opening", "burst")
    _rivals = (({"flow"}, {"area"}),)

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "flow", "area")

    def _given(self, quantity: str) -> float | None:
        if quantity == "opening":
            return 1.0 if self.area is None else None
        return super()._given(quantity)

    def _check_event(self, quantity: str) -> None:
        super()._check_event(quantity)
        if quantity == "opening" and self.flow == 0:
            raise InputError(
                f"{label(self)} has no flow at the start, so its opening has no area to scale: give its area"
            )

    def _steady_node(self) -> SteadyNode:
        return SteadyNode(demand=self.flow or 0.0)

    def _steady_law(self, start: Start) -> SteadyLaw | None:
        return None if self.area is None else discharge(orifice_size(self.area) * start.changes.start(self, "opening"))

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        yield from defaults_of(self, "elevation")
        if steady.changes.of(self, "opening"):
            yield Assumption("area", "in proportion to the opening", "", "an outlet has no curve")

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        pressure = steady.pressure_head(self.id)
        if self.flow and pressure <= 0:
            raise InputError(
                f"{label(self)} cannot discharge {self.flow:g} m3/s: that leaves a head of {steady.head[self.id]:.6g} "
                f"m, which is not above its elevation of {self.elevation:g} m. Lower the flow, or raise the supply head"
            )
        full_size = self.flow / pressure**0.5 if self.flow else orifice_size(self.area or 0)
        size = steady.setting(self, "opening", partial(np.multiply, full_size))
        yield orifice(self.elevation, size, size.value * max(pressure, 0) ** 0.5)
        yield from burst(self, steady)
