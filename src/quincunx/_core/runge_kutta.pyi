from typing import final

from quincunx._core.function import Function
from quincunx._core.integrator import Integrator
from quincunx._core.newton import Newton
from quincunx._initial_value import RungeKuttaRule

@final
class RungeKutta(Integrator):
    newton: Newton | None
    def __init__(self, function: Function, rule: RungeKuttaRule) -> None: ...
