"""An open shaft."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx.surge._elements.base.assumption import Assumption
from quincunx.surge._elements.base.branch import FLOW, Branch, Reported
from quincunx.surge._elements.base.context import Outcome, SteadyState
from quincunx.surge._elements.base.element import label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.store import Store
from quincunx.surge._elements.base.values import measured
from quincunx.surge._units.systems import Dimension


@dataclass(frozen=True)
class SurgeTank(Store):
    """An open shaft that stands on its node.

    Parameters
    ----------
    id : str
        Its name, which no other device may have.
    node : str
        The id of its node.
    inflow_area, outflow_area : float, optional
        Of a throttle at its foot, times the discharge coefficient, in m2. Left out, there is no throttle that way.
    area : float
        In plan, in m2.
    top : float, optional
        The level at which it spills, in m above the datum.
    """

    _: KW_ONLY
    area: float = measured("m**2", "positive")
    top: float | None = measured("m", default=None)

    _contents = "level"

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        level = steady.head[self.node]
        bottom = steady.elevation[self.node]
        top = math.inf if self.top is None else self.top
        self._require(steady, level >= bottom, f"would be empty, as it stands at {bottom:g} m,")
        self._require(steady, level <= top, f"would spill over its top of {top:g} m")
        yield Branch(
            "SurgeTank",
            parameters={"area": self.area, "bottom": bottom, "top": top, **self._throttle()},
            state={"level": level},
            reported={"flow": FLOW, "level": Reported(Dimension.LENGTH, "Level in the surge tanks")},
        )

    def _capacity(self, outcome: Outcome) -> float:
        return self.area

    def _assumed(self, steady: SteadyState) -> Iterator[Assumption]:
        yield from super()._assumed(steady)
        if self.top is None:
            yield Assumption("top", "it never spills", "", "none is given")

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        yield from super()._warnings(outcome)
        name = label(self)
        level = outcome.span(self, "level")
        if level.lowest < outcome.steady.elevation[self.node]:
            text = f"The {name} runs empty, and air is drawn into the pipes. Give it a larger area."
            yield Finding(Gravity.VOID, "empty tank", text, name)
        if self.top is not None and level.highest >= self.top:
            yield Finding(Gravity.HARM, "spill", f"The {name} spills over its top.", name)
