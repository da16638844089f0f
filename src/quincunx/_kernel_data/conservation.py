"""What the kernel of conservation laws and its twin are given.

A state is an array of conserved quantities, indexed [field, cell], with `PAD` spare entries before and after each row.
The cells of a plane are in C order, so y runs fastest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from quincunx._errors import SolverError
from quincunx._types import Floats, Indices

PAD = 8  # two ghost cells, and room for a vector that runs past the end
DEFAULT_COURANT = 0.9
HELD_FROM = 0.97  # the step is held while its Courant number is between these multiples of the one asked for
HELD_TO = 1.02
SLACK = 1e-9  # of a step, for rounding
MAX_PASSES = 8  # over one line in one step, each with more flat cells
MAX_REFUSALS = 100  # of steps in a row, each shorter than the last

# These three are also in pyx/conservation/line.h.
ROUNDING = 2e-15  # a value may pass a bound by this part of its size, and is then moved onto it
UNDERFLOW = 1e-300
DRY = 1e-12  # m; water no deeper than this has no velocity


class End(IntEnum):
    OUTFLOW = 0
    WALL = 1
    PERIODIC = 2
    GIVEN = 3


class Clock(IntEnum):
    """The entries of a kernel's clock. The time is ``BASE + SINCE * DT``."""

    BASE = 0  # when the step last changed
    DT = 1
    SINCE = 2
    STEPS = 3
    REFUSALS = 4  # since the last step that was taken
    TROUBLE = 5  # the last cell that a refused step left unphysical, or -1


@dataclass(frozen=True)
class Physics:
    """A law on its cells. `name` is that of its twin's module, and each array is padded like a row of the state.

    The functions are a user's. Each takes values indexed [field, cell], and returns a new C-contiguous array.
    """

    name: str
    gravity: float = math.nan
    gamma: float = math.nan
    speed: Floats | None = None  # at the left face of each cell
    bed: Floats | None = None  # None if it is level and without friction
    roughness: Floats | None = None  # gravity times the square of Manning's n
    flux: Callable[[Floats], Floats] | None = None
    max_speed: Callable[[Floats], Floats] | None = None
    source: Callable[[float, Floats], Floats] | None = None
    source_rate: Callable[[float, Floats], float] | None = None  # limits the step as a speed over dx does


class Outside(NamedTuple):
    """What the initial state tells of the shallow water beyond the left end and the right."""

    entry_froude: Floats  # the highest Froude number at which water enters, unless both its fields are given
    is_lake: Floats  # 1 where an outflow leads to a lake, and 0 where it leads on to a channel of the same slope
    lake: Floats  # its depth and discharge, indexed [field, side]


@dataclass(frozen=True)
class Setup:
    """A problem on its grid.

    `ends` and the rows of `given` are for the left, the right, the bottom and the top. A row holds the law's own
    fields, with a velocity's component along the axis first, and NaN for a field that is not given. The values of the
    time functions go to the flat indices `slots` of `given`.
    """

    physics: Physics
    centres: tuple[Floats, ...]
    spacing: tuple[float, ...]
    ends: tuple[End, ...]
    given: Floats
    slots: Indices
    outside: Outside
    courant: float
    longest: float  # step

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.centres))

    @property
    def limit(self) -> float:
        """The Courant number above which a step is refused."""
        return min(1, self.courant / DEFAULT_COURANT) + 10 * SLACK

    def failure(self, t: float, cell: int) -> SolverError:
        if cell < 0:
            return SolverError(
                f"the step has shrunk to nothing at t = {t:.6g}: the solution or its speeds blow up. "
                "Check the units of the data, and the values at the ends"
            )
        return SolverError(
            f"no step keeps the state physical and finite in {place(self.centres, cell)} after t = {t:.6g}. "
            "Check the size of the data, and that the law is defined for the state reached"
        )


def place(centres: tuple[Floats, ...], cell: int) -> str:
    """A cell in words, from its flat index."""
    index = np.unravel_index(cell, [len(axis) for axis in centres])
    where = ", ".join(f"{name} = {axis[k]:.6g}" for name, axis, k in zip("xy", centres, index, strict=False))
    return f"cell {', '.join(map(str, index))} ({where})"


def new_state(fields: int, shape: tuple[int, ...]) -> Floats:
    return np.zeros((fields, math.prod(shape) + 2 * PAD))


def inside(state: Floats, shape: tuple[int, ...]) -> Floats:
    """A view without the padding, indexed [field, cell] or [field, i, j]."""
    return state[:, PAD:-PAD].reshape(len(state), *shape)


def time_of(clock: Floats) -> float:
    return float(clock[Clock.BASE] + clock[Clock.SINCE] * clock[Clock.DT])
