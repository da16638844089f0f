from typing import final

from quincunx._kernel_data.circuit import Circuit
from quincunx._types import Floats

@final
class CircuitSolver:
    def __init__(self, circuit: Circuit) -> None: ...
    @property
    def readings(self) -> Floats: ...
    @property
    def settings(self) -> Floats: ...
