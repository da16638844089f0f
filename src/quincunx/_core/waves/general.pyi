from typing import final

from quincunx._core.waves.line_kernel import LineKernel
from quincunx._kernel_data.general import Physics
from quincunx._kernel_data.lines import Nodes
from quincunx._types import Floats, Indices

def row_at(physics: Physics, t: float, u: Floats, v: Floats) -> Floats: ...

@final
class GeneralKernel(LineKernel):
    def __init__(self, physics: Physics, nodes: Nodes, row: Floats) -> None: ...
    @property
    def row(self) -> Floats: ...
    @property
    def clock(self) -> Floats: ...
    @property
    def markers(self) -> Floats: ...
    @property
    def reached(self) -> Floats: ...
    def advance(
        self,
        count: int,
        values: Floats | None = None,
        until: float = ...,
        points: Indices | None = None,
        log: Floats | None = None,
    ) -> None: ...
