"""A closed vessel with a cushion of gas."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption, defaults_of
from quincunx.surge._elements.base.branch import FLOW, Branch, Reported
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import exactly_one, label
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
    gas_volume : float, optional
        At the start, in m3.
    precharge : float, optional
        In place of that, for a vessel with a bladder: the gauge pressure of the gas when it fills the whole `volume`,
        in Pa. The gas is squeezed to the steady pressure with no change of temperature.
    volume : float, optional
        Of the whole vessel, in m3. A bladder needs it, and gives no more once it is empty. Any other vessel
        gets a warning if it empties.
    exponent : float, default 1.2
        From 1, if the gas keeps its temperature, to 1.4, if air loses no heat.
    """

    _: KW_ONLY
    gas_volume: float | None = measured("m**3", "positive", None)
    volume: float | None = measured("m**3", "positive", None)
    exponent: float = measured("", "positive", 1.2)
    precharge: float | None = measured("Pa", "non-negative", None)

    _contents = "gas_volume"
    _rivals = (({"gas_volume"}, {"precharge"}),)

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "gas_volume", "precharge")
        if self.precharge is not None and self.volume is None:
            raise InputError(f"{label(self)} has a precharge, so it needs the volume that its bladder then fills")
        if self.volume is not None and self.gas_volume is not None and self.volume < self.gas_volume:
            raise InputError(f"{label(self)} cannot hold {self.gas_volume:g} m3 of gas in a volume of {self.volume:g}")
        if not 1 <= self.exponent <= 2:
            raise InputError(f"{label(self)}: exponent must lie within 1..2, not {self.exponent:g}")

    def _gas_at_start(self, steady: SteadyState) -> tuple[float, float]:
        """Its volume, and its absolute pressure as a head."""
        pressure = steady.head[self.node] - (steady.elevation[self.node] - steady.atmosphere)
        if self.precharge is None:
            assert self.gas_volume is not None
            return self.gas_volume, pressure
        assert self.volume is not None
        precharge = self.precharge / steady.specific_weight + steady.atmosphere
        pressure = max(pressure, precharge)
        return self.volume * (precharge / pressure), pressure

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        head = steady.head[self.node]
        vacuum = steady.elevation[self.node] - steady.atmosphere
        self._require(steady, head > vacuum + 1e-3, "would hold a vacuum")
        gas_volume, pressure = self._gas_at_start(steady)
        gas = {"vacuum": vacuum, "constant": pressure * gas_volume**self.exponent, "exponent": self.exponent}
        bladder = {} if self.precharge is None else {"volume": self.volume}
        yield Branch(
            "BladderVessel" if bladder else "AirVessel",
            parameters={**gas, **bladder, **self._throttle()},
            state={"gas_volume": gas_volume},
            reported={"flow": FLOW, "gas_volume": Reported(Dimension.VOLUME, "Gas in the vessels")},
        )

    def _sends_jumps(self, steady: SteadyState) -> bool:
        """A bladder stops giving as it empties."""
        return self.precharge is not None

    def _capacity(self, outcome: Outcome) -> float:
        gas = outcome.span(self, "gas_volume").highest
        gas_volume, pressure = self._gas_at_start(outcome.steady)
        return float(gas / (self.exponent * pressure * (gas_volume / gas) ** self.exponent))

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        yield from super()._assumed(steady)
        yield from defaults_of(self, "exponent")
        if self.volume is None:
            yield Assumption("volume", "it never empties", "", "none is given")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        yield from super()._warnings(outcome)
        gas = outcome.span(self, "gas_volume").highest
        if self.precharge is not None:
            yield from self._empty_bladder(outcome, self.precharge)
        elif self.volume is not None and gas > self.volume:
            yield Finding(
                Gravity.VOID,
                "empty vessel",
                f"The {label(self)} runs empty: its gas grows to {outcome.units.volume.show(gas)}, and would escape "
                "into the pipes. The results do not hold once that happens. Give it a larger volume.",
                label(self),
            )

    def _empty_bladder(self, outcome: Outcome, precharge: float) -> Iterator[Finding]:
        steady = outcome.steady
        gas = outcome.span(self, "gas_volume")
        pressure = steady.specific_weight * steady.pressure_head(self.node)
        if precharge >= pressure:
            gauge = outcome.units.gauge
            yield Finding(
                Gravity.SLIP,
                "bladder starts empty",
                f"The {label(self)} starts empty, as its precharge of {gauge.show(precharge, 4)} is not below the "
                f"steady pressure of {gauge.show(pressure, 4)}. To have it feed a downsurge, lower the precharge.",
                label(self),
            )
        elif gas.highest >= (1 - 1e-9) * (self.volume or 0):
            yield Finding(
                Gravity.HARM,
                "empty bladder",
                f"The {label(self)} runs empty, and then gives no more. Give it a larger volume or a lower precharge.",
                label(self),
            )
