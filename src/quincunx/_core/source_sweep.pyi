from typing import final

from quincunx._discrete import Lines, Nodes, Source, Tape
from quincunx._types import Floats

@final
class SourceSweep:
    def __init__(self, lines: Lines, nodes: Nodes, source: Source, u: Floats, v: Floats) -> None: ...
    @property
    def steps(self) -> int: ...
    def advance(self, count: int, values: Floats | None = None, tape: Tape | None = None) -> None: ...
