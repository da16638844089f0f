from collections.abc import Iterable
from typing import final

from quincunx._types import Floats

@final
class History:
    def __init__(self, depth: int, first: Floats) -> None: ...
    def copy(self, start: int, stop: int) -> Floats: ...
    def fill(self, start: int, rows: Iterable[Floats]) -> None: ...
