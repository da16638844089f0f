"""What the sweep is given for a pipe network, beyond its `Lines`: the liquid in them, and the circuit around them.

The *circuit* is all that a wave crosses in no time: the nodes, and the *branches* between them. A branch is a short
pipe, a valve or a pump, or a device that joins its node to the ground, whose head is 0. Each has a law
``head at its start - head at its end = loss(q)``, in which the loss rises with its flow q. That makes the
equations of a step those of a convex problem, with one solution.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from quincunx._errors import SolverError
from quincunx._types import Flags, Floats, Indices

SHORT = 160  # cells; the lines with fewer are swept as one row, as far as they come first
GROUND = -1
CONSTANTS = 6  # the most that a branch has
SHUT = 1e24  # a drag above this lets nothing through
CHOKED = 0.528  # the ratio of pressures at which air reaches the speed of sound
SQUEEZED = 1e-3  # a gas law goes on as a straight line below this share of the last volume

# Of the iteration that solves a step.
MAX_ITERATIONS = 3000
PATIENT = 16  # iterations, after which a flow that is running off below its least is stopped
HASTY = 8  # iterations with plain tangents, in which every wrong status is changed at once
TOLERANCE = 1e-11  # of the heads
WEAR = 0.4  # of a raised slope, in an iteration
CLEAR = 1e-7  # a change of head that is not rounding
SMOOTH = 1e4  # how much closer the drag of the lines is met, as that costs little
LEAST_SLOPE = 1e-7  # of the impedance


@dataclass(frozen=True)
class Friction:
    """A loss that replaces the lines' drag. Each array has a row for each line.

    From ``flow[i]`` up to ``flow[i + 1]`` a reach loses ``(linear[i] + square[i] |q|) q``. To that each point adds
    the sum of its memories, which at every step are multiplied by ``decay`` and take ``gain`` times the change in q.
    """

    flow: Floats
    linear: Floats
    square: Floats
    decay: Floats
    gain: Floats


@dataclass(frozen=True)
class Liquid:
    """``floor[parity, point]`` is the head at which a cavity opens there, or half a cell on; -inf where none may."""

    floor: Floats
    friction: Friction | None


class LineState(NamedTuple):
    """With the circuit's readings, all that later steps depend on. Entries that belong to no wave or point are 0."""

    waves: Floats  # [direction, point]: those that are arriving
    cavities: Floats  # [parity, point]: the lift that each has given to the waves
    pasts: Floats  # [parity, point, :]: if friction varies, the flow that each point last had, and its memories
    bounds: Floats  # [line, :]: no wave in it is below the first or above the second, until a cavity opens


class Kind(IntEnum):
    """A branch's law. The comments list its constants; its setting; and its memory. The twin has the equations."""

    PIPE = 0  # inertia, drag, half its storage, resistance; ; the flows at its two ends
    VALVE = 1  # ; drag, which is infinite when shut;
    ORIFICE = 2  # elevation, exponent; coefficient;
    PUMP = 3  # first and last row of its curve, duty, run-down, whether shut at rest, windmill; speed; speed, last flow
    TANK = 4  # area, bottom, top, drag in, drag out; ; level
    VESSEL = 5  # head of a vacuum, head times volume ** exponent, exponent, drag in, drag out; ; volume of gas
    RELIEF = 6  # elevation, pressure head at which it lifts, drag;;
    AIR_VALVE = 7  # head of a vacuum, atmosphere, choked flow in, and out; ; volume of air, and times its pressure
    CUSTOM = 8


#: The speed setting of a pump whose power has failed is minus the time since it did.
#: Its torque is then SHUT_OFF_TORQUE (speed - flow / windmill) (speed + brake flow), all relative to its duty, where
#: the brake is such that this is 1 there.
SHUT_OFF_TORQUE = 0.45


class Custom(Protocol):
    """A branch whose law is in Python, with a state y of its own."""

    def tangent(self, t: float, q: float, head: float, last_head: float, last_y: Floats) -> tuple[float, float, Floats]:
        """The loss at q and its slope, by the tangent to the law nearest to (q, head); and y there."""


class Branch(NamedTuple):
    element: Any  # that it stands for
    kind: Kind
    start: int
    end: int = GROUND
    flow: float = 0.0
    constants: tuple[float, ...] = ()
    setting: float = 0.0
    memory: tuple[float, float] = (0.0, 0.0)
    one_way: bool = False


class Layout:
    """Where each quantity lies among a circuit's *readings*, which are all its state, in one row."""

    def __init__(self, nodes: int, branches: int, ends: int, custom: int) -> None:
        edges = np.cumsum([0, nodes, nodes, branches, branches, branches, ends, custom]).tolist()
        parts = map(slice, edges[:-1], edges[1:])
        self.head, self.cavity, self.flow, self.memory, self.second_memory, self.end_flow, self.custom = parts
        self.tracked, self.size = edges[4], edges[-1]  # extremes are kept of the first `tracked`


@dataclass(frozen=True)
class Circuit:
    """Nodes and branches, as arrays.

    ``settings`` holds each node's head if it is `fixed` and otherwise its demand, and then each branch's setting,
    and last each branch's second setting. A pump's is the speed below which its drive keeps it from coasting.
    Those listed in ``timed`` get a new value at every step.
    """

    time_step: float
    name: Callable[[int], str]  # of a node, or of a branch if these are numbered on from them
    layout: Layout
    readings: Floats  # at the start
    settings: Floats
    timed: Indices

    end_node: Indices  # by end of a line
    fixed: Flags
    floor: Floats
    storage: Floats  # the volume that a node takes in as its head rises by one
    impedance: Floats  # of the pipes at a node, together: the scale of heads to flows there

    kind: Indices
    joins: Indices  # shape (branches, 2)
    one_way: Flags
    constants: Floats  # shape (branches, CONSTANTS)
    curves: Floats  # rows (x, a, c, n): from the flow x on, a pump at speed 1 lifts by a - c x ** n
    custom: Mapping[int, tuple[Custom, slice]]  # by branch, with the place of its y among the readings

    def failure(self, item: int, t: float) -> SolverError:
        return SolverError(
            f"no finite solution was found at {self.name(item)} at t = {t:.6g}: the solution has grown without "
            "bound, or the equations there cannot be met. Check the size of the data"
        )
