from typing_extensions import disjoint_base

from quincunx._core.waves.nodes import NodeSolver
from quincunx._types import Floats

@disjoint_base
class LineKernel:
    @property
    def nodes(self) -> NodeSolver: ...
    def watch(self, out: Floats) -> None: ...
    def refresh(self) -> bool: ...
