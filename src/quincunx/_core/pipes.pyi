from typing import final

from quincunx._core.sweep import Sweep
from quincunx._discrete import Lines
from quincunx._hydraulic import Circuit, Liquid
from quincunx._types import Floats

@final
class PipeSweep(Sweep):
    def __init__(self, lines: Lines, liquid: Liquid, circuit: Circuit, u: Floats, v: Floats) -> None: ...
    @property
    def readings(self) -> Floats: ...
    @property
    def settings(self) -> Floats: ...
    def extremes(self) -> tuple[Floats, Floats, Floats]: ...
