"""A valve that lets air in and out."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption
from quincunx.surge._elements.base.branch import Branch, Reported
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import Fitting, label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.values import measured
from quincunx.surge._units.systems import Dimension

LARGE_POCKET = 0.1  # of the volume of the pipes beside it

# Choked air passes 0.6847 A p / sqrt(R T) of mass, which at 20 C is this speed times A p of pressure times volume.
_CHOKED_SPEED = 0.6847 * math.sqrt(287.05 * 293.15)
_SEEPAGE = 1e-9  # of the inflow area: what leaves an air valve that has no outflow area


@dataclass(frozen=True)
class AirValve(Fitting):
    """Lets air in below atmospheric pressure, and out again.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node.
    inflow_area : float
        Of the orifice by which air enters, times its discharge coefficient, in m2.
    outflow_area : float, optional
        The same for the air that leaves. By default it is the `inflow_area`.
    small_outflow_area : float, optional
        The same for the orifice that a two-stage valve changes to, while its air is above the `switch_pressure`.
    switch_pressure : float, optional
        Gauge, in Pa.
    """

    _: KW_ONLY
    inflow_area: float = measured("m**2", "positive")
    outflow_area: float | None = measured("m**2", "non-negative", None)
    small_outflow_area: float | None = measured("m**2", "non-negative", None)
    switch_pressure: float | None = measured("Pa", "non-negative", None)

    _contents = "air_volume"

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.small_outflow_area is None) != (self.switch_pressure is None):
            raise InputError(f"{label(self)} needs both small_outflow_area and switch_pressure, or neither")
        large, small = self._outflow_areas()
        if small > large:
            raise InputError(
                f"{label(self)}: its small_outflow_area of {small:g} m2 is larger than its outflow_area of {large:g} m2"
            )

    def _outflow_areas(self) -> tuple[float, float]:
        """Below the switch pressure, and above it."""
        large = self.inflow_area if self.outflow_area is None else self.outflow_area
        return large, large if self.small_outflow_area is None else self.small_outflow_area

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        elevation = steady.elevation[self.node]
        is_shut = steady.head[self.node] >= elevation - 1e-9
        self._require(steady, is_shut, f"stands at {elevation:g} m, and so would draw air")
        large, small = (max(area, _SEEPAGE * self.inflow_area) for area in self._outflow_areas())
        yield Branch(
            "AirValve",
            parameters={
                "vacuum": elevation - steady.atmosphere,
                "atmosphere": steady.atmosphere,
                "choked_inflow": _CHOKED_SPEED * self.inflow_area,
                "choked_outflow": _CHOKED_SPEED * large,
                "choked_small_outflow": _CHOKED_SPEED * small,
                "switch_pressure": steady.atmosphere + (self.switch_pressure or 0.0) / steady.specific_weight,
            },
            state={"air_volume": 0.0, "air": 0.0},
            reported={"air_volume": Reported(Dimension.VOLUME, "Air let in")},
            one_way=True,
            inward=True,
        )

    def _sends_jumps(self, steady: SteadyState) -> bool:
        """The column stops as the last of the air leaves."""
        return True

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        if self.outflow_area is None:
            yield Assumption("outflow_area", self.inflow_area, "m**2", "the same as its inflow_area")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        if outcome.span(self, "air_volume").highest > LARGE_POCKET * outcome.pipe_volume(self.node) > 0:
            text = f"The {label(self)} lets in over a tenth of the volume of its pipes: too much to take as a point."
            yield Finding(Gravity.INCOMPLETE, "large air pocket", text, label(self))
