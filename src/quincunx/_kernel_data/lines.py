"""What the wave kernels are given: a line as plain arrays, and the nodes at its ends.

A line of n reaches has n / 2 *cells* and n / 2 + 1 *points*, its even columns. Its ends are 0 (left) and
1 (right). A *step* is two rows.

Along a characteristic the *wave* ``w = a u + b v + r v|v|`` crosses a reach unchanged. The coefficients
(a, b, r), a *relation*, differ between its departure and its arrival by the trapezoidal rule's two halves
of the loss.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from quincunx._errors import SolverError
from quincunx._types import Floats, Indices, Signal

FORWARD = 0
BACKWARD = 1

Relation = tuple[float, float, float]

#: (t, relation, w, guessed u, guessed v) -> the (u, v) that meets the arriving wave and the node's equation.
NodeEquation = Callable[[float, Relation, float, float, float], tuple[float, float]]


@dataclass(frozen=True)
class Jumps:
    """Changes of impedance that fall inside a reach, in order.

    There the wave that arrives is ``through`` times the one that set out, plus ``echo`` times the one that
    set out the other way a row earlier. Both have shape (jumps, direction).
    """

    reach: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    through: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    echo: Floats = field(default_factory=lambda: np.zeros((0, 2)))


@dataclass(frozen=True)
class Reaches:
    """The relations along a line.

    ``depart`` and ``arrive`` have shape (rows, direction, 3): a row for each reach of a graded line, or a single
    row for all the reaches of a uniform one.
    """

    time_step: float
    depart: Floats
    arrive: Floats
    jumps: Jumps

    @property
    def graded(self) -> bool:
        return len(self.arrive) > 1


@dataclass(frozen=True)
class Source:
    """The term f of ``w_x + N w_t + f(x, t, u, v) = 0``, with w = (u, v), on the columns x of a line.

    ``rows[parity](t, u, v)`` gives f at the even or the odd columns, with shape (2, points).
    """

    x: Floats
    rows: Sequence[Callable[[float, Floats, Floats], Floats]]

    def failure(self, column: int, t: float) -> SolverError:
        return SolverError(
            f"no finite solution was found at x = {self.x[column]:.6g}, t = {t:.6g}: there b is not finite, "
            "is not continuous in u and v, or makes the solution blow up. Check b, or use more reaches"
        )


class EndKind(IntEnum):
    """A node's equation, in its u and the flow q that leaves the line there."""

    LINEAR = 0  # a u + b q = value
    ORIFICE = 1  # q = value sign(u - b) sqrt|u - b|
    ABSORBING = 2  # as LINEAR, where that is the entering wave
    PERIODIC = 3  # the two ends share u and v
    EQUATION = 4  # whatever its equation finds
    FREE = 5  # none: the kernel itself sees to this end


@dataclass(frozen=True)
class Node:
    """The equation at an end."""

    name: str
    kind: EndKind
    a: float = 0.0
    b: float = 0.0
    value: float | Signal = 0.0
    equation: NodeEquation | None = None

    @property
    def settable(self) -> bool:
        """May a host change the value between steps?"""
        return self.kind in (EndKind.LINEAR, EndKind.ORIFICE) and not callable(self.value)

    def failure(self, t: float) -> SolverError:
        return SolverError(
            f"no finite solution exists at {self.name} at t = {t:.6g}: the solution has grown without "
            "bound, or the equation there cannot be met. Check its signs and the size of the data"
        )


class Nodes(NamedTuple):
    """The two ends of a line."""

    left: Node
    right: Node

    @property
    def signals(self) -> list[Signal]:
        """What gives a new value at every step, to the nodes that take one."""
        return [node.value for node in self if callable(node.value)]


@dataclass(frozen=True)
class Tape:
    """Where a kernel writes as it advances.

    The row reached after s steps goes to ``out[field, slots[s]]``, unless ``slots[s]`` is negative. Only the
    ``points`` (ascending) are written.
    """

    slots: Indices
    points: Indices
    out: Floats


def wave(relation: Floats, state: Floats) -> Floats:
    """a u + b v + r v|v|, for relations of shape (points, 3) and a state of shape (2, points)."""
    (a, b, r) = relation.T
    (u, v) = state
    return np.asarray(a * u + b * v + r * v * abs(v))


def arriving_waves(arrive: Floats, state: Floats) -> Floats:
    """Those that give the state of a line at its inner points, indexed [direction, point]."""
    arrive = np.broadcast_to(arrive, (2 * state.shape[1] - 2, 2, 3))
    inner = state[:, 1:-1]
    with np.errstate(all="ignore"):
        return np.array([wave(arrive[1:-1:2, FORWARD], inner), wave(arrive[2::2, BACKWARD], inner)])


def impedance_waves(impedance: Floats) -> Floats:
    """(a, b) of the waves u + Z v and u - Z v, indexed [point, direction, :]."""
    waves = np.ones((len(impedance), 2, 2))
    waves[:, FORWARD, 1] = impedance
    waves[:, BACKWARD, 1] = -impedance
    return waves


def relations(left: Floats, right: Floats, losses: Floats) -> tuple[Floats, Floats]:
    """`Reaches.depart` and `Reaches.arrive`, from the lossless waves at the two ends of each reach.

    `losses` holds the reaches' total resistance, leakage and drag, shape (3, reaches). The trapezoidal rule
    puts half of each at either end: just inside the right end, the lossless waves see
    ``u + (resistance v + drag v|v|) / 2`` and ``v + leakage u / 2``, and at the left end the signs change.
    """
    depart, arrive = np.empty((2, len(left), 2, 3))
    for waves, sign, outward, inward in ((left, -0.5, BACKWARD, FORWARD), (right, 0.5, FORWARD, BACKWARD)):
        resistance, leakage, drag = sign * losses
        for table, direction in ((arrive, outward), (depart, inward)):
            a = waves[:, direction, 0]
            b = waves[:, direction, 1]
            out = table[:, direction]
            out[:, 0] = a + b * leakage
            out[:, 1] = b + a * resistance
            out[:, 2] = a * drag
    return depart, arrive
