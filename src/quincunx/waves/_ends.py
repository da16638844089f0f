"""From the two boundary equations of a line to its nodes."""

from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.schedule import in_time
from quincunx._kernel_data.lines import EndKind, Node, Nodes
from quincunx._types import Floats
from quincunx.waves._boundaries import Absorbing, Boundary, Dynamic, Equation, Fixed, Linear, Orifice, Periodic
from quincunx.waves._dynamic import DynamicSolver
from quincunx.waves._equation import EquationSolver

SIDES = ("left", "right")


def end_nodes(left: Boundary, right: Boundary, waves: Floats, states: Floats) -> Nodes:
    """`waves` [end, direction, :] and the initial `states` [end, :] are those at the very ends."""
    for side, boundary in zip(SIDES, (left, right), strict=True):
        if not isinstance(boundary, Boundary):
            raise InputError(
                f"{side} must be a boundary such as waves.Fixed(u=0), waves.Absorbing() or waves.Linear(a, b, c), "
                f"not {boundary!r}"
            )
    if isinstance(left, Periodic) or isinstance(right, Periodic):
        if left != right:
            raise InputError("Periodic joins the two ends, so it must be given as both left and right")
        return Nodes(*[Node("the periodic ends", EndKind.PERIODIC)] * 2)
    return Nodes(_end_node(0, left, waves[0], states[0]), _end_node(1, right, waves[1], states[1]))


def _end_node(end: int, boundary: Boundary, waves: Floats, state: Floats) -> Node:
    name = f"the {SIDES[end]} end"
    outward = 2 * end - 1
    entering = waves[end]
    leaving = waves[1 - end]

    def linear(a: float, b: float, label: str, given: Any, kind: EndKind = EndKind.LINEAR) -> Node:
        if abs(a * leaving[1] - b * leaving[0]) <= 1e-12 * abs(a * leaving[1]):
            raise InputError(
                f"the equation at {name} prescribes the wave that leaves the line there, and so has no unique "
                "solution. Check its signs (v is positive to the right at both ends), or prescribe the other unknown"
            )
        return Node(name, kind, a, outward * b, in_time(f"{label} at {name}", given))

    match boundary:
        case Fixed(u=None):
            return linear(0, 1, "v", boundary.v)
        case Fixed():
            return linear(1, 0, "u", boundary.u)
        case Linear():
            return linear(boundary.a, boundary.b, "c", boundary.c)
        case Absorbing():
            return linear(
                entering[0], entering[1], "the entering wave", float(np.dot(entering, state)), EndKind.ABSORBING
            )
        case Orifice():
            if outward * leaving[0] * leaving[1] < 0:
                raise InputError(
                    f"an Orifice at {name} would feed energy into this system, whose v runs from low u to high u. "
                    "Change the sign of v in the system, or use Equation"
                )
            coefficient = in_time(f"the coefficient at {name}", boundary.coefficient, "non-negative")
            return Node(name, EndKind.ORIFICE, b=boundary.outside, value=coefficient)
        case Dynamic():
            a, b = entering.tolist()
            return Node(name, EndKind.EQUATION, equation=DynamicSolver(name, boundary, a, b, state))
    assert isinstance(boundary, Equation)
    return Node(name, EndKind.EQUATION, equation=EquationSolver(name, boundary.f, *entering.tolist()))
