"""The conditions at an end of a heat or boundary-value problem."""

from dataclasses import dataclass

from quincunx._errors import InputError
from quincunx._inputs.schedule import freeze, in_time
from quincunx._types import Given, Signal


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """``u = value``. In `heat` the value may be a function of t, or [time, value] pairs."""

    value: Given = 0.0

    def __post_init__(self) -> None:
        freeze(self, "value")


@dataclass(frozen=True, eq=False)
class Neumann:
    """``du/dx = slope``, with x increasing at both ends. The slope may change in time as in `Dirichlet`."""

    slope: Given = 0.0

    def __post_init__(self) -> None:
        freeze(self, "slope")


@dataclass(frozen=True, eq=False)
class Robin:
    """``a u + b du/dx = c``, with x increasing at both ends. Each may change in time as in `Dirichlet`.

    An end that loses heat has a and b of opposite signs on the left, and of the same sign on the right.
    """

    a: Given
    b: Given
    c: Given = 0.0

    def __post_init__(self) -> None:
        for name in "abc":
            freeze(self, name)
        if self.a == 0 and self.b == 0:
            raise InputError("Robin needs a or b to be non-zero")


Condition = Dirichlet | Neumann | Robin


def as_robin(side: str, condition: Condition) -> list[float | Signal]:
    """(a, b, c) of ``a u + b du/dx = c``."""
    match condition:
        case Dirichlet():
            return [1.0, 0.0, in_time(f"the value at the {side} end", condition.value)]
        case Neumann():
            return [0.0, 1.0, in_time(f"the slope at the {side} end", condition.slope)]
        case Robin():
            return [in_time(f"{name} at the {side} end", getattr(condition, name)) for name in "abc"]
    raise InputError(f"{side} must be Dirichlet(value), Neumann(slope) or Robin(a, b, c), not {condition!r}")
