from typing import final

from quincunx._core.function import Function
from quincunx._initial_value import Stages

@final
class Newton:
    jacobians: int
    factorisations: int
    def __init__(self, function: Function, stages: Stages) -> None: ...
