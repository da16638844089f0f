"""Media whose speeds depend on the solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from quincunx._constants import GRAVITY
from quincunx._errors import InputError
from quincunx._inputs.checks import number, real_array, within
from quincunx._inputs.functions import Vectorised, along, frozen
from quincunx._kernel_data.general import MediumKind, Physics
from quincunx._types import Floats, Given
from quincunx.waves._on_rows import on_rows, physics_of
from quincunx.waves._system import check_system


@dataclass(frozen=True, eq=False)
class QuasilinearSystem:
    """Two equations on ``0 <= x <= length``, whose coefficients may depend on t and on the solution::

        a[i][0] u_x + a[i][1] u_t + a[i][2] v_x + a[i][3] v_t + b[i] = 0,    i = 0, 1

    One wave must travel each way, and neither may break into a shock.

    Parameters
    ----------
    length : float
    a : function of (x, t, u, v) that returns a 2 x 4 matrix, or such a matrix
    b : function of (x, t, u, v) that returns (b[0], b[1]), optional

    Examples
    --------
    Shallow water, with u the depth and v the velocity:

    >>> water = QuasilinearSystem(100.0, lambda x, t, u, v: [[v, 1, u, 0], [9.81, 0, v, 1]])
    """

    length: float
    a: Given
    b: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        check_system(self, "(x, t, u, v)")

    def _physics(self, x: Floats, u: Floats, v: Floats) -> Physics:
        a = Vectorised("a", self.a if callable(self.a) else lambda *_: self.a, "x, t, u, v", (2, 4))
        return physics_of(MediumKind.QUASILINEAR, on_rows(a, x), self.b, x, u, v)


@dataclass(frozen=True, eq=False)
class Channel:
    """An open channel of rectangular section, by Saint-Venant's equations, in subcritical flow.

    u is the water level (m) above the datum of the bed, and v the flow (m3/s).

    Parameters
    ----------
    length : float
    width : float, optional
        Without it the channel is wide: its walls have no friction, and v is the flow per metre (m2/s).
    bed : float, function of x, or array
        Its level. An array holds values spaced evenly from end to end, and is linear between them.
    manning : float, function of x, or array
        Manning's n.
    gravity : float

    Examples
    --------
    >>> canal = Channel(2000.0, width=5.0, bed=[1.0, 0.0], manning=0.015)
    >>> canal.depth([0, 1000], 3.0)
    array([2. , 2.5])
    """

    length: float
    width: float | None = None
    bed: Given = 0
    manning: Given = 0
    gravity: float = GRAVITY

    def __post_init__(self) -> None:
        for name in ("length", "gravity") if self.width is None else ("length", "gravity", "width"):
            object.__setattr__(self, name, number(name, getattr(self, name), "positive"))
        object.__setattr__(self, "bed", frozen("bed", self.bed))
        object.__setattr__(self, "manning", frozen("manning", self.manning, "non-negative"))

    def depth(self, x: Any, u: Any) -> Floats:
        """Of water at the level u. As ``depth(solution.x, solution.u)``, it has the shape of u."""
        at = within("x", real_array("x", x))
        level = within("u", real_array("u", u))
        bed = along("bed", self.bed, at.ravel(), self.length).reshape(at.shape)
        try:
            depth = level - bed
        except ValueError:
            raise InputError(f"x and u do not broadcast: they have shapes {at.shape} and {level.shape}") from None
        return within("the depth", depth)

    def _physics(self, x: Floats, u: Floats, v: Floats) -> Physics:
        bed = along("bed", self.bed, x, self.length)
        n = along("manning", self.manning, x, self.length, "non-negative")
        return Physics(MediumKind.CHANNEL, x, bed, n, 0 * x, (self.gravity, self.width or 1, 2 if self.width else 0))


@dataclass(frozen=True, eq=False)
class Gas:
    """An ideal gas in isentropic, subsonic flow along a duct.

    u is the absolute pressure (Pa) and v the mass flow (kg/s).

    Parameters
    ----------
    length : float
    pressure, density : float
        Any one state of the gas. In every other, the pressure goes as ``density ** gamma``.
    gamma : float
        The ratio of specific heats, or 1 for isothermal flow.
    area : float, function of x, or array

    Examples
    --------
    >>> import numpy as np
    >>> horn = Gas(0.5, pressure=101325, density=1.204, area=lambda x: 1e-3 * np.exp(4 * x))
    """

    length: float
    pressure: float
    density: float
    gamma: float = 1.4
    area: Given = 1

    def __post_init__(self) -> None:
        for name in ("length", "pressure", "density", "gamma"):
            object.__setattr__(self, name, number(name, getattr(self, name), "positive"))
        if self.gamma < 1:
            raise InputError(f"gamma must be at least 1, not {self.gamma:g}")
        object.__setattr__(self, "area", frozen("area", self.area, "positive"))

    def _physics(self, x: Floats, u: Floats, v: Floats) -> Physics:
        area = along("area", self.area, x, self.length, "positive")
        return Physics(MediumKind.GAS, x, area, 0 * x, 0 * x, (self.gamma, self.pressure, self.density))


Nonlinear = QuasilinearSystem | Channel | Gas
