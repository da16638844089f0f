from typing import final

from quincunx._core.rows.stepper import Stepper
from quincunx._kernel_data.rows import ImplicitStep
from quincunx._types import Floats

@final
class Partitioned(Stepper):
    def __init__(self, step: ImplicitStep, u: Floats) -> None: ...
