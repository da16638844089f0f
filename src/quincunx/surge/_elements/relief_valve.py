"""A valve that lets liquid out above a set pressure."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

from quincunx.surge._elements.base.branch import FLOW, Branch, orifice_drag
from quincunx.surge._elements.base.context import SteadyState
from quincunx.surge._elements.base.element import Fitting
from quincunx.surge._elements.base.values import measured


@dataclass(frozen=True)
class ReliefValve(Fitting):
    """Lifts at its set pressure with no delay, and holds that until it is wide open.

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
    """

    _: KW_ONLY
    pressure: float = measured("Pa", "positive")
    area: float = measured("m**2", "positive")

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        set_head = self.pressure / steady.specific_weight
        is_shut = steady.pressure_head(self.node) <= set_head
        self._require(steady, is_shut, f"lifts at {self.pressure:g} Pa, and so would be open")
        yield Branch(
            "ReliefValve",
            parameters={
                "elevation": steady.elevation[self.node],
                "set_head": set_head,
                "drag": orifice_drag(self.area),
            },
            reported={"flow": FLOW},
            one_way=True,
        )
