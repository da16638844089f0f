from typing import final

from quincunx._discrete import Nodes
from quincunx._general import Physics
from quincunx._types import Floats, Indices

def first_row(physics: Physics, u: Floats, v: Floats) -> Floats: ...

@final
class GeneralSweep:
    def __init__(self, physics: Physics, nodes: Nodes, row: Floats) -> None: ...
    @property
    def row(self) -> Floats: ...
    @property
    def clock(self) -> Floats: ...
    @property
    def markers(self) -> Floats: ...
    def advance(
        self,
        count: int,
        until: float,
        values: Floats | None = None,
        points: Indices | None = None,
        log: Floats | None = None,
    ) -> None: ...
