"""A valve that lets liquid out above a set pressure."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption, defaults_of
from quincunx.surge._elements.base.branch import FLOW, Branch, Reported, orifice_drag
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import Fitting, label
from quincunx.surge._elements.base.finding import Finding, Gravity, Unfinished
from quincunx.surge._elements.base.values import measured
from quincunx.surge._units.systems import Dimension

_NOTABLE_TRAVEL = 0.01


@dataclass(frozen=True)
class ReliefValve(Fitting):
    """Lifts at its set pressure, and holds that as far as its area and its strokes allow.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node.
    pressure : float
        The gauge pressure at which it lifts, in Pa.
    area : float
        When wide open, times its discharge coefficient, in m2.
    opening_time, closing_time : float, default 0
        The least times for its whole travel each way, in s. Its area is in proportion to its travel.
    low_pressure : float, optional
        It also opens while the gauge pressure is below this, in Pa, so as to be open when the upsurge comes. It then
        needs a `closing_time`.
    """

    _: KW_ONLY
    pressure: float = measured("Pa", "positive")
    area: float = measured("m**2", "positive")
    opening_time: float = measured("s", "non-negative", 0.0)
    closing_time: float = measured("s", "non-negative", 0.0)
    low_pressure: float | None = measured("Pa", default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low_pressure is None:
            return
        if self.low_pressure >= self.pressure:
            raise InputError(
                f"{label(self)}: its low_pressure of {self.low_pressure:g} Pa must be below its pressure of "
                f"{self.pressure:g} Pa"
            )
        if not self.closing_time:
            raise InputError(
                f"{label(self)} has a low_pressure, so it needs a closing_time, or it would shut before the upsurge"
            )

    def _is_timed(self) -> bool:
        return bool(self.opening_time or self.closing_time)

    def _low_head(self, steady: SteadyState) -> float:
        return -math.inf if self.low_pressure is None else self.low_pressure / steady.specific_weight

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        set_head = self.pressure / steady.specific_weight
        low_head = self._low_head(steady)
        if self.low_pressure is not None and low_head <= -steady.atmosphere:
            raise InputError(
                f"{label(self)} could never open early: its low_pressure of {self.low_pressure:g} Pa, which is gauge, "
                "is below a full vacuum"
            )
        at_start = steady.pressure_head(self.node)
        self._require(steady, at_start <= set_head, f"lifts at {self.pressure:g} Pa, and so would be open")
        self._require(steady, at_start >= low_head, "opens below its low_pressure, and so would be open")
        lift = {"elevation": steady.elevation[self.node], "set_head": set_head}
        drag = orifice_drag(self.area)
        if not self._is_timed():
            yield Branch("ReliefValve", parameters={**lift, "drag": drag}, reported={"flow": FLOW}, one_way=True)
            return
        strokes = {"opening_time": self.opening_time, "closing_time": self.closing_time}
        yield Branch(
            "TimedReliefValve",
            parameters={**lift, **strokes, "low_head": low_head, "open_drag": drag},
            state={"travel": 0.0},
            reported={"flow": FLOW, "travel": Reported(Dimension.NONE, "Travel of the relief valves")},
            one_way=True,
        )

    def _time_scale(self, steady: SteadyState) -> float:
        return min(self.opening_time or math.inf, self.closing_time or math.inf)

    def _is_held_open(self, outcome: Outcome) -> bool:
        """Whether the pressure has stayed low, so that it has been wide open for the last tenth of the run."""
        is_low = outcome.final_head(self.node) - outcome.steady.elevation[self.node] < self._low_head(outcome.steady)
        return is_low and outcome.final(self, "travel") == 1 and outcome.late_change(self, "travel") == 0

    def _unfinished(self, outcome: Outcome) -> Iterator[Unfinished]:
        """One that is settled at its set pressure has nothing more to do."""
        if self._is_timed() and (travel := outcome.final(self, "travel")) > 0:
            slowest_stroke = outcome.duration / 10 / max(self.opening_time, self.closing_time)
            if abs(outcome.late_change(self, "travel")) > min(_NOTABLE_TRAVEL, slowest_stroke / 2):
                yield Unfinished(f"the {label(self)} is still moving", outcome.duration + travel * self.closing_time)

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        return defaults_of(self, "opening_time", "closing_time")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        if self._is_held_open(outcome) and outcome.final(self, "flow") > 0:
            yield Finding(
                Gravity.HARM,
                "relief valve held open",
                f"The {label(self)} is still wide open and draining the pipes at the end, as the pressure is below its "
                "low_pressure. If a longer run does not shut it, lower that or give it a smaller area.",
                label(self),
            )
