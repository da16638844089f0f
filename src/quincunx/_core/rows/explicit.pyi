from typing import final

from quincunx._core.rows.stepper import Stepper
from quincunx._kernel_data.rows import ExplicitStep
from quincunx._types import Floats

@final
class Explicit(Stepper):
    previous: Floats
    def __init__(self, step: ExplicitStep, u: Floats) -> None: ...
    def update(self, step: ExplicitStep) -> None: ...
