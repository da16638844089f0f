from quincunx._discrete import Tape
from quincunx._types import Floats

class Stepper:
    @property
    def steps(self) -> int: ...
    def advance(self, count: int, values: Floats | None = None, tape: Tape | None = None) -> None: ...
