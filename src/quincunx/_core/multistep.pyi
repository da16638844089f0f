from typing import Any, final

from quincunx._core.function import Function
from quincunx._core.integrator import Integrator
from quincunx._core.newton import Newton
from quincunx._core.runge_kutta import RungeKutta
from quincunx._initial_value import MultistepRule
from quincunx._types import Floats

@final
class Multistep(Integrator):
    newton: Newton | None
    starter: RungeKutta
    def __init__(self, function: Function, rule: MultistepRule) -> None: ...
    def history(self) -> dict[str, Any]: ...
    def resume(self, t: float, steps: int, y: Floats, history: dict[str, Any]) -> None: ...
