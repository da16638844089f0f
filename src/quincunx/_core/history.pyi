from typing import final

from quincunx._types import Floats

@final
class History:
    def __init__(self, depth: int, first: Floats) -> None: ...
