"""A one-way tank."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption
from quincunx.surge._elements.base.branch import FLOW, Branch, Reported, orifice_drag
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import Fitting, label
from quincunx.surge._elements.base.finding import Finding, Gravity, Unfinished
from quincunx.surge._elements.base.values import measured
from quincunx.surge._units.systems import Dimension

_NOTABLE = 0.01  # of the largest flow that it gave


@dataclass(frozen=True)
class FeedTank(Fitting):
    """An open tank behind a check valve. It feeds its node while the head there is below its level, and never fills.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node, which is level with its floor.
    area : float
        In plan, in m2.
    level : float
        Of its surface at the start, in m above the datum.
    outflow_area : float, optional
        Of its outlet, times the discharge coefficient, in m2. Left out, the outlet loses nothing.
    """

    _: KW_ONLY
    area: float = measured("m**2", "positive")
    level: float = measured("m")
    outflow_area: float | None = measured("m**2", "positive", None)

    _contents = "level"

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        bottom = steady.elevation[self.node]
        if self.level <= bottom:
            raise InputError(
                f"{label(self)} is empty: its level of {self.level:g} m is not above its node, at {bottom:g} m. "
                "A level is measured from the datum"
            )
        is_shut = steady.head[self.node] >= self.level - 1e-9
        self._require(steady, is_shut, f"has a level of {self.level:g} m, and so would drain")
        drag = orifice_drag(self.outflow_area)
        yield Branch(
            "FeedTank",
            parameters={"area": self.area, "bottom": bottom, "inflow_drag": drag, "outflow_drag": drag},
            state={"level": self.level, "flow": 0.0},
            reported={"flow": FLOW, "level": Reported(Dimension.LENGTH, "Level in the feed tanks")},
            one_way=True,
            inward=True,
        )

    def _unfinished(self, outcome: Outcome) -> Iterator[Unfinished]:
        if outcome.final(self, "flow") < _NOTABLE * outcome.span(self, "flow").lowest and not self._empties(outcome):
            yield Unfinished(f"the {label(self)} is still feeding", 2 * outcome.duration)

    def _empties(self, outcome: Outcome) -> bool:
        return outcome.final(self, "level") < outcome.steady.elevation[self.node]

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        if self.outflow_area is None:
            yield Assumption("outflow_area", "no throttle", "", "none is given")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        if self._empties(outcome):
            given = outcome.units.volume.show(self.area * (self.level - outcome.final(self, "level")))
            yield Finding(
                Gravity.VOID,
                "empty feed tank",
                f"The {label(self)} runs empty, and air is drawn into the pipes. Give it a larger area: {given} is "
                "drawn from it in this run.",
                label(self),
            )
