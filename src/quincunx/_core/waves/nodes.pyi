from typing import final

from quincunx._kernel_data.lines import Nodes
from quincunx._types import Floats

@final
class NodeSolver:
    def __init__(self, nodes: Nodes) -> None: ...
    @property
    def nodes(self) -> Nodes: ...
    @property
    def values(self) -> Floats: ...
