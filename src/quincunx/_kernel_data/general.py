"""What the general kernel is given and what it keeps, as plain arrays.

The columns are evenly spaced. Even rows hold the even columns, and odd rows the odd ones and both ends. A *row*
is a table indexed [entry, point]. It holds the state w = (u, v), and the equations there in the form

    w_t + M (w_x + (shift z_x, 0)) + f = 0,

where z(x) is the shape of a built-in medium: a bed, or an area. M is kept as its two speeds and the projector
``[[p, q], [r, 1 - p]]`` on to the forward wave. The rows of a projector are left eigenvectors, and unlike any
one normalisation of those it is smooth and can be averaged.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from quincunx._errors import SolverError
from quincunx._kernel_data.backwater import Coarseness, coarseness
from quincunx._types import Floats, Indices

#: The entries of a row.
U, V, Z, SLACK, SHIFT, P, Q, R = range(8)
STATE = slice(0, 2)
PROJECTOR = slice(5, 8)
SPEEDS = slice(8, 10)
SOURCE = slice(10, 12)
JACOBIAN = slice(12, 16)
ENTRIES = 16

#: The entries of the clock. A row takes DT, and the time is ``BASE + 2 SINCE DT``.
BASE, SINCE, DT, FIRST_DT, STEPS = range(5)

#: (parity, t, u, v) -> values at the points of a row, which are the last axis.
OnRow = Callable[[int, float, Floats, Floats], Floats]


class MediumKind(IntEnum):
    LINEAR = 0  # a and b, with speeds that depend on x alone
    QUASILINEAR = 1  # a and b
    CHANNEL = 2  # constants: gravity, width, and 2 if the walls have friction or 0 if not
    GAS = 3  # constants: gamma, and a pressure with its density


class Fault(IntEnum):
    """Why a step cannot be taken."""

    NONE = 0
    NOT_FINITE = 1
    INFINITE_SPEED = 2
    COMPLEX = 3
    SUPERCRITICAL = 4
    EMPTY = 5
    SHOCK = 6
    RUNAWAY = 7
    END_UNSOLVED = 8  # the equation at an end, whose node has the message


_REASONS = {
    Fault.NOT_FINITE: "the solution is not finite {}: a or b is not defined for the state reached, or it has blown up",
    Fault.INFINITE_SPEED: "the system is not hyperbolic {}: it does not give u_t and v_t, so a speed is infinite",
    Fault.COMPLEX: "the system is not hyperbolic {}: its characteristic speeds are no longer real and distinct",
    Fault.SUPERCRITICAL: "the flow is supercritical {}: one wave must travel each way, and there one stops or turns",
    Fault.SHOCK: (
        "characteristics cross {}, and a shock forms. This method cannot carry one, but quincunx.conservation can. "
        "Or stop sooner, or make the change more gradual. If the wave is only steep, use more reaches"
    ),
    Fault.RUNAWAY: "the step has shrunk to nothing {}: the solution or its speeds blow up, or b is not continuous",
}
_OWN_REASONS = {
    (MediumKind.CHANNEL, Fault.EMPTY): (
        "the bed is dry {}: the water level u must stay above it. For wetting and drying, use quincunx.conservation"
    ),
    (MediumKind.CHANNEL, Fault.SUPERCRITICAL): (
        "the flow is supercritical {}: the Froude number reaches 1, because the water is too fast or is running dry. "
        "For such flow, use quincunx.conservation"
    ),
    (MediumKind.GAS, Fault.EMPTY): "there is a vacuum {}: the pressure u is absolute, and must stay positive",
    (MediumKind.GAS, Fault.SUPERCRITICAL): (
        "the flow is supercritical {}: it is choked, and would turn supersonic. For that, use quincunx.conservation"
    ),
}


@dataclass(frozen=True)
class Physics:
    """A medium on the columns ``x``. ``z``, ``roughness`` (Manning's n) and ``slack`` have a value at each.

    The slack is how far an interpolated wave may pass its two neighbours. It is zero, except near a jump in b:
    there a wave has a kink, and to clip that as a front would cost an order.
    """

    kind: MediumKind
    x: Floats
    z: Floats
    roughness: Floats
    slack: Floats
    constants: Sequence[float] = (0, 0, 0)
    a: OnRow | None = None
    b: OnRow | None = None

    def failure(self, fault: int, column: int, t: float, row: Floats | None = None) -> SolverError:
        """`row` is the last even row that was valid, if there is one."""
        reason = _OWN_REASONS.get((self.kind, Fault(fault))) or _REASONS[Fault(fault)]
        place = f"at x = {self.x[column]:.6g}, t = {t:.6g}"
        grid = None if row is None else self.coarseness(row, column)
        if grid is None:
            return SolverError(reason.format(place))
        if grid.is_backwater and 0 < column < len(self.x) - 1:
            return SolverError(f"the grid is too coarse for the backwater {place}: {grid.advice}")
        return SolverError(f"{reason.format(place)}. The grid may be the cause: {grid.advice}")

    def coarseness(self, row: Floats, column: int) -> Coarseness | None:
        """None unless this is a channel whose grid is too coarse near that column of an even row."""
        if self.kind != MediumKind.CHANNEL:
            return None
        return coarseness(self.x, self.z, self.roughness, self.constants, row[STATE], column)


def columns(reaches: int, parity: int) -> Indices:
    """Those of the points of a row."""
    return np.clip(np.arange(-parity, reaches + 2, 2), 0, reaches)


def waves_of(projector: Floats) -> Floats:
    """(a, b) of the waves a u + b v as [direction, :, point]: a row of each projector that cannot vanish."""
    p, q, r = projector
    forward = np.where(abs(p) >= 0.2, [p, q], [r, 1 - p])
    backward = np.where(abs(1 - p) >= 0.2, [1 - p, -q], [-r, p])
    return np.array([forward, backward])
