"""A closed vessel with a cushion of gas."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx._errors import InputError
from quincunx.surge._elements.base.branch import FLOW, Branch, Reported
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.store import Store
from quincunx.surge._elements.base.values import measured
from quincunx.surge._units.systems import Dimension


@dataclass(frozen=True)
class AirVessel(Store):
    """A closed vessel with gas in it, for which p V ** exponent is constant. Its liquid is level with its node.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node.
    inflow_area, outflow_area : float, optional
        Of a throttle at its foot, times the discharge coefficient, in m2. Left out, there is no throttle that way.
    gas_volume : float
        At the start, in m3.
    volume : float, optional
        Of the whole vessel, in m3. It serves to warn if the vessel empties.
    exponent : float, default 1.2
        From 1, if the gas keeps its temperature, to 1.4, if air loses no heat.
    """

    _: KW_ONLY
    gas_volume: float = measured("m**3", "positive")
    volume: float | None = measured("m**3", "positive", None)
    exponent: float = measured("", "positive", 1.2)

    _contents = "gas_volume"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.volume is not None and self.volume < self.gas_volume:
            raise InputError(f"{label(self)} cannot hold {self.gas_volume:g} m3 of gas in a volume of {self.volume:g}")
        if not 1 <= self.exponent <= 2:
            raise InputError(f"{label(self)}: exponent must lie within 1..2, not {self.exponent:g}")

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        head = steady.head[self.node]
        vacuum = steady.elevation[self.node] - steady.atmosphere
        self._require(steady, head > vacuum + 1e-3, "would hold a vacuum")
        constant = (head - vacuum) * self.gas_volume**self.exponent
        yield Branch(
            "AirVessel",
            parameters={"vacuum": vacuum, "constant": constant, "exponent": self.exponent, **self._throttle()},
            state={"gas_volume": self.gas_volume},
            reported={"flow": FLOW, "gas_volume": Reported(Dimension.VOLUME, "Gas in the vessels")},
        )

    def _capacity(self, outcome: Outcome) -> float:
        gas = outcome.span(self, "gas_volume").highest
        at_start = outcome.steady.pressure_head(self.node) + outcome.steady.atmosphere
        return float(gas / (self.exponent * at_start * (self.gas_volume / gas) ** self.exponent))

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        yield from super()._warnings(outcome)
        gas = outcome.span(self, "gas_volume").highest
        if self.volume is not None and gas > self.volume:
            yield Finding(
                Gravity.VOID,
                "empty vessel",
                f"The {label(self)} runs empty: its gas grows to {outcome.units.volume.show(gas)}, and would escape "
                "into the pipes. The results do not hold once that happens. Give it a larger volume.",
                label(self),
            )
