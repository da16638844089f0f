"""What the sweep is given: lines and the nodes that join them, as plain arrays.

A line of n reaches has n / 2 *cells* and n / 2 + 1 *points*, its even columns. The points of all the lines
are numbered in one sequence. Line k has ends 2k (left) and 2k + 1 (right). A *step* is two rows.

Along a characteristic the *wave* ``w = a u + b v + r v|v|`` crosses a reach unchanged. The coefficients
(a, b, r), a *relation*, differ between its departure and its arrival by the trapezoidal rule's two halves
of the loss.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from quincunx._errors import SolverError
from quincunx._types import Floats, Indices, Signal

FORWARD, BACKWARD = 0, 1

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
class Lines:
    """Uniform lines, or a single graded one.

    ``depart`` and ``arrive`` have shape (rows, direction, 3): a row for each uniform line, or for each reach
    of the graded one.
    """

    time_step: float
    cells: Indices
    depart: Floats
    arrive: Floats
    jumps: Jumps = field(default_factory=Jumps)

    @property
    def graded(self) -> bool:
        return len(self.arrive) != len(self.cells)

    @property
    def first_point(self) -> Indices:
        """Where each line's points begin, and last the number of points."""
        return np.concatenate(([0], np.cumsum(self.cells + 1)))


@dataclass(frozen=True)
class Source:
    """The term f of ``w_x + N w_t + f(x, t, u, v) = 0``, with w = (u, v), on the columns x of one line.

    ``rows[parity](t, u, v)`` gives f at the even or the odd columns, with shape (2, points).
    """

    x: Floats
    rows: Sequence[Callable[[float, Floats, Floats], Floats]]

    def failure(self, column: int, t: float) -> SolverError:
        return SolverError(
            f"no finite solution was found at x = {self.x[column]:.6g}, t = {t:.6g}: there b is not finite, "
            "is not continuous in u and v, or makes the solution blow up. Check b, or use more reaches"
        )


class Law(IntEnum):
    """A node's equation, in its u and the total flow q that leaves the lines there."""

    LINEAR = 0  # a u + b q = value
    ORIFICE = 1  # q = value sign(u - b) sqrt|u - b|
    OUTLET = 2  # the same while u > b, and otherwise q = 0
    PERIODIC = 3  # two ends of a line share u and v
    EQUATION = 4  # whatever equations[node] finds, at a single end


@dataclass(frozen=True)
class Node:
    """Ends that meet, and their equation."""

    name: str
    ends: Sequence[int]
    law: Law
    a: float = 0.0
    b: float = 0.0
    value: float | Signal = 0.0
    equation: NodeEquation | None = None


@dataclass(frozen=True)
class Nodes:
    """Every `Node`, as arrays. Node k joins ``ends[first[k]:first[k + 1]]``.

    The ``timed`` nodes get a new value at every step, from their ``signals``.
    """

    names: Sequence[str]
    law: Indices
    first: Indices
    ends: Indices
    a: Floats
    b: Floats
    value: Floats
    timed: Indices
    signals: Sequence[Signal]
    equations: Mapping[int, NodeEquation]

    @classmethod
    def gather(cls, nodes: Sequence[Node]) -> "Nodes":
        signals = {k: node.value for k, node in enumerate(nodes) if callable(node.value)}
        return cls(
            names=[node.name for node in nodes],
            law=np.array([node.law for node in nodes], np.intp),
            first=np.cumsum([0, *(len(node.ends) for node in nodes)], dtype=np.intp),
            ends=np.array([end for node in nodes for end in node.ends], np.intp),
            a=np.array([node.a for node in nodes], float),
            b=np.array([node.b for node in nodes], float),
            value=np.array([0 if callable(node.value) else node.value for node in nodes], float),
            timed=np.array(list(signals), np.intp),
            signals=list(signals.values()),
            equations={k: node.equation for k, node in enumerate(nodes) if node.equation},
        )

    def failure(self, node: int, t: float) -> SolverError:
        return SolverError(
            f"no finite solution exists at {self.names[node]} at t = {t:.6g}: the solution has grown without "
            "bound, or the equation there cannot be met. Check its signs and the size of the data"
        )


@dataclass(frozen=True)
class Tape:
    """Where a kernel writes as it advances.

    The row reached after s steps goes to ``out[field, slots[s]]``, unless ``slots[s]`` is negative. Only the
    ``points`` (ascending) are written.
    """

    slots: Indices
    points: Indices
    out: Floats


def impedance_waves(impedance: Floats) -> Floats:
    """(a, b) of the waves u + Z v and u - Z v, indexed [point, direction, :]."""
    waves = np.ones((len(impedance), 2, 2))
    waves[:, FORWARD, 1], waves[:, BACKWARD, 1] = impedance, -impedance
    return waves


def relations(left: Floats, right: Floats, losses: Floats) -> tuple[Floats, Floats]:
    """`Lines.depart` and `Lines.arrive`, from the lossless waves at the two ends of each reach.

    `losses` holds the reaches' total resistance, leakage and drag, shape (3, reaches). The trapezoidal rule
    puts half of each at either end: just inside the right end, the lossless waves see
    ``u + (resistance v + drag v|v|) / 2`` and ``v + leakage u / 2``, and at the left end the signs change.
    """
    depart, arrive = np.empty((2, len(left), 2, 3))
    for waves, sign, outward, inward in ((left, -0.5, BACKWARD, FORWARD), (right, 0.5, FORWARD, BACKWARD)):
        resistance, leakage, drag = sign * losses
        for table, direction in ((arrive, outward), (depart, inward)):
            a, b, out = waves[:, direction, 0], waves[:, direction, 1], table[:, direction]
            out[:, 0], out[:, 1], out[:, 2] = a + b * leakage, b + a * resistance, a * drag
    return depart, arrive
