"""The built-in laws of one field."""

from dataclasses import dataclass

import numpy as np

from quincunx._inputs.checks import within
from quincunx._inputs.functions import Vectorised, frozen
from quincunx._kernel_data.conservation import PAD, End, Physics
from quincunx._types import Floats, Given
from quincunx.conservation._base import BaseLaw
from quincunx.conservation._grid import Grid


@dataclass(frozen=True)
class Burgers(BaseLaw):
    """Burgers' equation without viscosity: ``u_t + (u^2 / 2)_x = 0``. Its one field is ``u``."""

    fields = ("u",)
    _has_walls = False

    def _physics(self, grid: Grid, ends: tuple[End, ...]) -> Physics:
        return Physics("burgers")


@dataclass(frozen=True, eq=False)
class Advection(BaseLaw):
    """A quantity that a steady flow carries: ``u_t + (speed(x) u)_x = 0``. Its one field is ``u``.

    The total of u is kept, so u piles up where the flow slows. In `transport` it is the value of u that is carried.

    Parameters
    ----------
    speed : float, array of shape (cells,), or function of x
        In units of x over t, and of either sign. An array holds it at the centres. A function is called at the faces.
    """

    speed: Given

    fields = ("u",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "speed", frozen("Advection speed", self.speed))

    def _physics(self, grid: Grid, ends: tuple[End, ...]) -> Physics:
        speed = self._at_faces(grid, ends[0] == End.PERIODIC)
        if ends[0] == End.PERIODIC:
            return Physics("advection", speed=np.pad(speed[:-1], PAD, "wrap"))
        for face, end in zip((0, -1), ends, strict=True):
            if end == End.WALL:
                speed[face] = 0
        speed = np.pad(speed, (PAD, PAD - 1), "edge")
        for inward, end in zip((speed[PAD - 1 :], speed[-PAD + 1 :: -1]), ends, strict=True):
            if end == End.OUTFLOW:  # what flows in there is a copy of the end cell, so it must be squeezed alike
                inward[0] = inward[1] + (inward[1] - inward[2])
        return Physics("advection", speed=speed)

    def _at_faces(self, grid: Grid, is_ring: bool) -> Floats:
        (x,) = grid.centres
        if callable(self.speed):
            faces = np.append(x - grid.spacing[0] / 2, x[-1] + grid.spacing[0] / 2)
            return within("Advection speed", Vectorised("Advection speed", self.speed, "x")(faces), x=faces)
        half = grid.values("Advection speed", self.speed) / 2
        if is_ring:
            return np.append(half + np.roll(half, 1), half[0] + half[-1])
        first = 2 * half[0] + (half[0] - half[1])
        last = 2 * half[-1] + (half[-1] - half[-2])
        return np.concatenate(([first], half[:-1] + half[1:], [last]))
