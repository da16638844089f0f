"""A fixed head."""

from dataclasses import KW_ONLY, dataclass

from quincunx.surge._elements.base.branch import Setting, SteadyNode
from quincunx.surge._elements.base.context import SteadyState
from quincunx.surge._elements.base.element import Node
from quincunx.surge._elements.base.values import measured


@dataclass(frozen=True)
class Reservoir(Node):
    """A body of liquid whose level no flow changes.

    Parameters
    ----------
    id : str
        Its name, which no other node may have.
    head : float
        The level of its surface above the datum, in m.
    position : pair of float, optional
        Where it lies on the report's map.
    elevation : float, optional
        The level at which its pipes leave it, in m. Left out, that is the level of their lowest far end, and a
        warning says if the guess could change the answer.
    """

    head: float = measured("m")
    _: KW_ONLY
    elevation: float | None = measured("m", default=None)

    _events = ("head",)

    def _steady_node(self) -> SteadyNode:
        return SteadyNode(fixed_head=self.head)

    def _setting(self, steady: SteadyState) -> Setting:
        return steady.setting(self, "head")
