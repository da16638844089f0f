"""One step of a line of cells: what a law is given, and what it must do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quincunx._kernel_data.conservation import PAD, UNDERFLOW, End, Setup
from quincunx._reference.limiters import limited_slope
from quincunx._types import Flags, Floats

#: For the left end and the right: the index of the outermost cell, and the direction into the line.
SIDES = ((0, 1), (-1, -1))


@dataclass(frozen=True)
class Line:
    t: float
    dt: float
    dx: float
    ends: tuple[End, ...]
    given: Floats  # [side, field]

    @property
    def ratio(self) -> float:
        return self.dt / self.dx

    def padded(self, values: Any, ghosts: int) -> Any:
        """Values along the last axis, with ghost cells: wrapped round, mirrored in a wall, or else repeated."""
        n = values.shape[-1]
        beyond = np.arange(ghosts)
        left, right = ({End.PERIODIC: n - 1 - beyond, End.WALL: beyond}.get(end, 0 * beyond) for end in self.ends)
        return values[..., np.concatenate((left[::-1], np.arange(n), n - 1 - right))]

    def widened(self, marked: Flags) -> Flags:
        """The marked cells and their neighbours."""
        padded = self.padded(marked, 1)
        return np.asarray(padded[..., :-2] | padded[..., 1:-1] | padded[..., 2:])


class Stepped(NamedTuple):
    state: Floats
    speeds: Floats  # of the waves that were met
    physical: Flags  # for each cell


class LineScheme(ABC):
    """Arrays are indexed [field, cell], or [field, line, cell] in a plane."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.physics = setup.physics

    def with_ghosts(self, line: Line, state: Floats) -> Floats:
        """The state with two ghost cells beyond each end. A wall reverses the second field, which is the momentum."""
        cells: Floats = line.padded(state, 2)
        for side, end in enumerate(line.ends):
            if end == End.WALL:
                ghosts(cells, side)[1:2] *= -1
            elif end == End.GIVEN:
                self.give(line, cells, side)
        return cells

    def give(self, line: Line, cells: Floats, side: int) -> None:
        """Set the ghost cells of a given end."""
        is_given = ~np.isnan(line.given[side])
        ghosts(cells, side)[is_given] = line.given[side, is_given, None]

    @abstractmethod
    def step(self, line: Line, cells: Floats, flat: Flags) -> Stepped:
        """`cells` has two ghosts at each end. `flat` has one, and is true where a cell is to have no slope."""


def ghosts(cells: Floats, side: int) -> Floats:
    return cells[..., -2:] if side else cells[..., :2]


def coefficient(padded: Floats, beyond: int) -> Floats:
    """One of the arrays of `Physics`, with so many entries beyond each end."""
    return padded[PAD - beyond : len(padded) - PAD + beyond]


def rise(values: Floats, limiter: str = "mc") -> Floats:
    """From the centre to the high face, of each cell but the outermost two."""
    differences = np.diff(values)
    return limited_slope(limiter, differences[..., :-1], differences[..., 1:]) / 2


def neighbours(cells: Floats) -> Floats:
    """Each cell that is no ghost, and those on either side of it, along a new first axis."""
    return np.array([cells[..., 1:-3], cells[..., 2:-2], cells[..., 3:-1]])


def bounded(found: Floats, cells: Floats, rounding: float) -> tuple[Floats, Flags]:
    """A scalar's new values, held within the range of their old neighbours, and whether they were there already."""
    near = neighbours(cells)
    held = np.clip(found, near.min(axis=0), near.max(axis=0))
    return held, (abs(found - held) <= rounding * abs(near).max(axis=0) + UNDERFLOW)[0]
