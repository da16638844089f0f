"""The equations that can stand at an end of a line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from quincunx._errors import InputError
from quincunx._inputs.checks import number, real_array, within
from quincunx._inputs.schedule import freeze
from quincunx._inputs.signatures import check_ufunc
from quincunx._types import Given


@dataclass(frozen=True, eq=False)
class Fixed:
    """Prescribes u or v: a number, a function of t, or [time, value] pairs.

    Examples
    --------
    >>> reservoir, closed_end = Fixed(u=150.0), Fixed(v=0)
    """

    u: Given | None = None
    v: Given | None = None

    def __post_init__(self) -> None:
        if (self.u is None) == (self.v is None):
            raise InputError("Fixed takes exactly one of u and v: only one wave enters at an end")
        freeze(self, "v" if self.u is None else "u")


@dataclass(frozen=True, eq=False)
class Linear:
    """``a u + b v = c``, where c may change in time as in `Fixed`. v is positive to the right at both ends.

    Examples
    --------
    >>> source_behind_50_ohm, load_of_100_ohm = Linear(1, 50, 1.0), Linear(1, -100, 0)
    """

    a: float
    b: float
    c: Given = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", number("Linear a", self.a))
        object.__setattr__(self, "b", number("Linear b", self.b))
        if self.a == self.b == 0:
            raise InputError("Linear needs a or b to be non-zero")
        freeze(self, "c")


@dataclass(frozen=True, eq=False)
class Orifice:
    """The outward v is ``coefficient * sign(d) * sqrt(|d|)``, with ``d = u - outside``.

    The coefficient may change in time as in `Fixed`. Zero shuts the orifice.
    """

    coefficient: Given
    outside: float = 0.0

    def __post_init__(self) -> None:
        freeze(self, "coefficient", "non-negative")
        object.__setattr__(self, "outside", number("Orifice outside", self.outside))


@dataclass(frozen=True)
class Absorbing:
    """Lets waves out without an echo. The entering wave keeps its initial value, so a steady state stays."""


@dataclass(frozen=True)
class Periodic:
    """Joins the two ends into a ring. It must stand at both."""


@dataclass(frozen=True)
class Equation:
    """Any equation ``f(t, u, v) = 0``. Of several roots, the search finds one near the last step's.

    It calls Python at every step.

    Examples
    --------
    >>> cubic_load = Equation(lambda t, u, v: v - u**3)
    """

    f: Callable[[float, float, float], float]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError(f"Equation takes a function f(t, u, v), not {self.f!r}")
        check_ufunc("the f of Equation", self.f, "t, u, v")


@dataclass(frozen=True, eq=False)
class Dynamic:
    """``equation(t, u, v, y) = 0``, where the boundary's own state y follows ``y' = rate(t, u, v, y)``.

    y is a number or a row of numbers, as `initial` is. It may change much faster than the step. Its history is
    ``solution.y["left"]`` or ``solution.y["right"]``. This calls Python at every step.

    Examples
    --------
    >>> tank_of_20_m2 = Dynamic(lambda t, u, v, level: u - level, lambda t, u, v, level: v / 20, initial=50.0)
    """

    equation: Callable[[float, float, float, Any], Any]
    rate: Callable[[float, float, float, Any], Any]
    initial: ArrayLike

    def __post_init__(self) -> None:
        for name in ("equation", "rate"):
            if not callable(getattr(self, name)):
                raise InputError(f"Dynamic {name} must be a function of (t, u, v, y), not {getattr(self, name)!r}")
            check_ufunc(f"Dynamic {name}", getattr(self, name), "t, u, v, y")
        y = within("Dynamic initial", real_array("Dynamic initial", self.initial)).copy()
        if y.ndim > 1 or not y.size:
            raise InputError(f"Dynamic initial must be a number or a row of numbers, not of shape {y.shape}")
        y.flags.writeable = False
        object.__setattr__(self, "initial", y if y.ndim else float(y))


Boundary = Fixed | Linear | Orifice | Absorbing | Periodic | Equation | Dynamic
