"""What the kernel is given for the nodes and devices of a pipe network.

The *circuit* is all that a wave crosses in no time: the nodes, and the *branches* between them. A branch is a short
pipe, a valve or a pump, or a device that joins its node to the ground, whose head is 0. Each follows a *law*

    head at its start - head at its end = loss(flow).

Where every loss rises with its flow, the equations of a step are those of a convex problem, and have one solution.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quincunx._errors import SolverError
from quincunx._types import Flags, Floats, Indices

GROUND = -1
SHUT_DRAG = 1e24  # a drag above this lets nothing through

# Newton's method, by which a step is solved.
ITERATION_LIMIT = 3000
PLAIN_ITERATIONS = 8  # the first iterations are not damped, and change every wrong status at once
BOUND_CHECK_INTERVAL = 16  # after those, a flow that runs off below its least is stopped once in this many
TOLERANCE = 1e-11  # of the heads
PIPE_END_WEIGHT = 1e4  # the friction at the ends of pipes is met this much more closely, as that costs little
LEAST_SLOPE = 1e-7  # of the impedance
SLOPE_STEP = 1e-7  # of a law's scale of flow, where its slope is found by a difference
DAMPING_DECAY = 0.4  # extra damping shrinks by this share in each iteration
DAMPING_THRESHOLD = 1e-7  # m; a smaller swing to and fro is rounding, and is not damped

# How a check valve follows the flow. The last three are shares of the flow from which a fall began.
ANY_FLOW = 1e12  # m3/s; stands for infinity among the readings, which are finite
MOST_BACKFLOW = 0.8  # of the highest forward flow since the disc was lifted
LEAST_LIFTING_VELOCITY = 1e-4  # m/s; a slower flow leaves the disc on its seat
LEAST_FALL = 1e-7  # in a step; less is rounding
NEAR_PEAK = 0.99  # above this, a flow that stops falling has not yet begun to
NEW_LOW = 1e-4  # by this much a flow must pass its lowest, to count as still falling

# The search for a regulator's travel, each trial of which solves the step again.
TRIAL_LIMIT = 200  # for each valve
JOINT_TRIALS = 16  # after these, only the first valve that is not content moves
SETTING_TOLERANCE = 1e-9  # of the heads

# What a control valve holds: the head at its end, that at its start, or its flow.
REDUCING, SUSTAINING, FLOW_CONTROL = range(3)
REGULATING = -1.0  # in place of the drag that is imposed on it

#: Where a number, or a row of numbers, lies in an array.
Place = int | slice


@dataclass(frozen=True)
class Branches:
    """All the branches that follow one law. Each column has an entry for each branch, and a name that the law knows.

    Attributes
    ----------
    numbers : ndarray
        Which of the circuit's branches they are.
    parameters : dict
        Values that never change.
    settings : dict
        Values that an event or a host may change, by their places among the circuit's settings.
    state : dict
        Values that the law itself changes, by their places among the circuit's readings.
    """

    numbers: Indices
    parameters: Mapping[str, Sequence[Any]]
    settings: Mapping[str, Sequence[int]]
    state: Mapping[str, Sequence[Place]]


class Layout:
    """Where each quantity lies among a circuit's *readings*, which are all its state, in one row."""

    def __init__(self, nodes: int, branches: int, state: int, ends: int) -> None:
        edges = np.cumsum([0, nodes, nodes, branches, state, ends]).tolist()
        self.head, self.cavity, self.flow, self.state, self.end_flow = map(slice, edges[:-1], edges[1:])
        self.tracked: int = edges[4]  # the extremes of this many are kept
        self.size: int = edges[5]


@dataclass(frozen=True)
class Circuit:
    """Nodes and branches, as arrays."""

    time_step: float
    name: Callable[[int], str]  # of a node, or of a branch if these are numbered on from them
    layout: Layout
    readings: Floats  # at the start
    settings: Floats  # each node's head if it is fixed, and otherwise its demand; then the settings of the branches
    timed: Indices  # the settings that get a new value at every step

    # By end of a pipe, in the order that `elimination.in_blocks` gives.
    end_node: Indices
    end_outward: Floats  # 1 if the pipe's flow runs into the node, and -1 if out of it
    end_impedance: Floats
    end_drag: Floats  # at the start
    end_has_friction: Flags
    blocked_nodes: Indices

    # By node.
    fixed: Flags  # whether a node's head is given
    floor: Floats  # the head at which a cavity opens
    storage: Floats  # the volume that a node takes in as its head rises by one
    impedance: Floats  # of the pipes at a node, together: the scale of heads to flows there

    # By branch.
    joins: Indices  # shape (branches, 2)
    one_way: Flags
    laws: Mapping[str, Branches]  # by the name of the law
    check_valves: Branches  # those of the one-way branches that have a disc, which may shut late

    def branch_impedance(self) -> Floats:
        """The higher of those at the two ends of each branch."""
        return np.asarray(np.append(self.impedance, 0)[self.joins].max(axis=1))

    def failure(self, item: int, t: float) -> SolverError:
        return SolverError(
            f"no finite solution was found at {self.name(item)} at t = {t:.6g}: the solution has grown without "
            "bound, or the equations there cannot be met. Check the size of the data"
        )


def unknown_law(name: str, known: Mapping[str, Any]) -> LookupError:
    return LookupError(f"there is no branch law named {name!r} in this back end. It has {', '.join(sorted(known))}")
