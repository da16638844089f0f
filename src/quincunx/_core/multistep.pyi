from typing import final

from quincunx._core.function import Function
from quincunx._core.integrator import Integrator
from quincunx._core.newton import Newton
from quincunx._core.runge_kutta import RungeKutta
from quincunx._initial_value import MultistepRule

@final
class Multistep(Integrator):
    newton: Newton | None
    starter: RungeKutta
    def __init__(self, function: Function, rule: MultistepRule) -> None: ...
