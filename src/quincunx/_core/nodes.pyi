from typing import final

from quincunx._discrete import Nodes

@final
class NodeSolver:
    def __init__(self, nodes: Nodes) -> None: ...
    @property
    def calls_python(self) -> bool: ...
