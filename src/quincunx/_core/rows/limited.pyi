from typing import final

from quincunx._core.rows.stepper import Stepper
from quincunx._kernel_data.rows import LimitedStep
from quincunx._types import Floats

@final
class Limited(Stepper):
    def __init__(self, step: LimitedStep, u: Floats) -> None: ...
    def update(self, step: LimitedStep) -> None: ...
