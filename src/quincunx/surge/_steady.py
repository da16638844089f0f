"""The steady flow that a run starts from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quincunx._errors import InputError, SolverError
from quincunx._types import Flags, Floats, Indices
from quincunx.surge._elements import Junction, Outlet, Reservoir, label
from quincunx.surge._friction import LAMINAR, darcy_factor
from quincunx.surge._network import Network
from quincunx.waves._line import GRAVITY

_MAX_ITERATIONS = 200
_TOLERANCE = 1e-14  # of the range of heads
_DENSE = 150  # unknowns; up to here a dense solve is quicker than setting up a sparse one
_USUAL_SPEED = 1.0  # m/s
# A pipe this slow, and that loses so little of the range of heads, takes the friction factor of the usual speed.
_NEARLY_STILL = 0.01  # m/s
_NEGLIGIBLE_LOSS = 1e-3


@dataclass(frozen=True)
class Steady:
    head: Floats  # at each node
    flow: Floats  # in each pipe
    friction_factor: Floats
    discharge: dict[int, float]  # by node: an outlet's flow over the root of its pressure head, at opening 1
    laminar: list[int]  # the pipes whose factor is 64 / Re


def steady_state(network: Network, opening: dict[int, float]) -> Steady:
    """`opening` holds, by node, that of each outlet that does not start at 1."""
    case = network.case
    outlets = {k: node for k, node in enumerate(case.nodes) if isinstance(node, Outlet)}
    discharge = {k: node.area * (2 * GRAVITY) ** 0.5 for k, node in outlets.items() if node.area is not None}
    running = {k: full * opening.get(k, 1) for k, full in discharge.items() if full * opening.get(k, 1) > 1e-100}

    factor = np.array([pipe.friction_factor or 0.0 for pipe in case.links])
    laminar: list[int] = []
    if rough := [k for k, pipe in enumerate(case.links) if pipe.roughness is not None]:
        diameter, area = network.diameter[rough], network.area[rough]
        relative_roughness = np.array([case.links[k].roughness for k in rough]) / diameter

        def reynolds(flow: Floats) -> Floats:
            return np.asarray(abs(flow[rough]) / area * diameter / case.fluid.viscosity)

        def factor_at(flow: Floats) -> Floats:
            factor[rough] = darcy_factor(reynolds(flow), relative_roughness)
            return factor

        head, flow = _with_one_way_outlets(network, factor_at, running)
        lost = abs(head[network.joins[:, 0]] - head[network.joins[:, 1]])
        still = (abs(flow) < _NEARLY_STILL * network.area) & (lost <= _NEGLIGIBLE_LOSS * np.ptp(head))
        flow = np.where(still, _USUAL_SPEED * network.area, flow)
        factor_at(flow)
        laminar = np.array(rough)[reynolds(flow) < LAMINAR].tolist()
    head, flow = _with_one_way_outlets(network, lambda flow: factor, running)

    for k, node in outlets.items():
        if node.flow is not None:
            if node.flow and head[k] <= node.elevation:
                raise InputError(
                    f"{label(node)} cannot discharge {node.flow:g} m3/s: that leaves a head of {head[k]:.6g} m, which "
                    f"is not above its elevation of {node.elevation:g} m. Lower the flow, or raise the supply head"
                )
            discharge[k] = node.flow and node.flow / float(head[k] - node.elevation) ** 0.5
    return Steady(head, flow, factor, discharge, laminar)


def _with_one_way_outlets(
    network: Network, factor_at: Callable[[Floats], Floats], running: dict[int, float]
) -> tuple[Floats, Floats]:
    """Shut any outlet that would draw water in. That only lowers the heads, so none has to reopen."""
    while True:
        head, flow = _balance(network, factor_at, running)
        still_running = {k: discharge for k, discharge in running.items() if head[k] >= network.elevation[k]}
        if len(still_running) == len(running):
            return head, flow
        running = still_running


@np.errstate(all="ignore")
def _balance(
    network: Network, factor_at: Callable[[Floats], Floats], running: dict[int, float]
) -> tuple[Floats, Floats]:
    """Newton's method on heads and flows together. A running outlet is a link to a fixed head at its elevation."""
    nodes, pipes, outlets = network.case.nodes, len(network.joins), np.array(list(running), np.intp)
    joins = np.concatenate((network.joins, np.column_stack((outlets, len(nodes) + np.arange(len(outlets))))))
    head = np.array([node.head if isinstance(node, Reservoir) else np.nan for node in nodes])
    head = np.concatenate((head, network.elevation[outlets]))
    free, datum = np.isnan(head), np.nanmax(head)
    head = np.where(free, 0, head - datum)
    drawn = np.zeros(len(head))
    drawn[: len(nodes)] = [_drawn(node) for node in nodes]

    outlet_loss = np.array(list(running.values())) ** -2.0
    usual = _USUAL_SPEED * network.area
    # Frictionless pipes in parallel share a flow by their inertia, as they would on starting from rest.
    inertia = np.concatenate((network.length / (GRAVITY * network.area), 0 * outlet_loss))
    flow, size = np.zeros(len(joins)), np.concatenate((usual, list(running.values())))
    solve = _newton_step(joins, free)

    for iteration in range(_MAX_ITERATIONS):
        loss = np.concatenate((factor_at(size[:pipes]) * network.loss_per_factor, outlet_loss))
        unbalanced = head[joins[:, 0]] - head[joins[:, 1]] - loss * flow * abs(flow)
        tolerance = _TOLERANCE * max(1.0, abs(head).max())
        if not np.isfinite(unbalanced).all():
            break
        if iteration and abs(unbalanced).max() <= tolerance:
            return head[: len(nodes)] + datum, flow[:pipes]
        surplus = np.bincount(joins[:, 1], flow, len(head)) - np.bincount(joins[:, 0], flow, len(head)) - drawn
        fading = min(1e-9, 1e-6 * abs(unbalanced).max()) if iteration else 1e-9  # or it would slow the last digits
        slope = np.where(loss > 0, np.maximum(2 * loss * size, 0.1 * np.sqrt(loss * tolerance)), fading * inertia)
        step = solve(slope, np.concatenate((unbalanced, -surplus[free])))
        flow, head[free] = flow + step[: len(flow)], head[free] + step[len(flow) :]
        size = abs(flow)

    worst = int(np.nan_to_num(abs(unbalanced[:pipes]), nan=np.inf).argmax())
    name = label(network.case.links[worst])
    if loss[worst] == 0 and np.isfinite(unbalanced).all():
        raise InputError(
            f"there is no steady flow: {name} lies on a path with no friction between different heads. "
            "Give it a friction_factor"
        )
    raise SolverError(f"no steady flow was found, and {name} is furthest from balance. Check the size of the data")


def _drawn(node: Reservoir | Junction | Outlet) -> float:
    return node.demand if isinstance(node, Junction) else getattr(node, "flow", None) or 0.0


def _newton_step(joins: Indices, free: Flags) -> Callable[[Floats, Floats], Floats]:
    """A solver for ``[[diag(slope), B], [B', 0]]``, where B takes free heads to the rise along each link.

    Eliminating the flows would divide by the slopes, which vanish in still and in frictionless pipes.
    """
    links, size = len(joins), len(joins) + int(free.sum())
    link, side = np.nonzero(free[joins])
    node = links + (np.cumsum(free) - 1)[joins[link, side]].astype(np.intp)
    rows, columns = (np.concatenate((np.arange(links), link, node)), np.concatenate((np.arange(links), node, link)))

    def solve(slope: Floats, right_side: Floats) -> Floats:
        values = np.concatenate((slope, 2.0 * side - 1, 2.0 * side - 1))
        try:
            if size <= _DENSE:
                matrix = np.zeros((size, size))
                matrix[rows, columns] = values
                return np.asarray(np.linalg.solve(matrix, right_side))
            from scipy.sparse import csc_matrix, linalg

            return np.asarray(linalg.splu(csc_matrix((values, (rows, columns)))).solve(right_side))
        except (np.linalg.LinAlgError, RuntimeError):  # singular to rounding
            return np.full(size, np.nan)

    return solve
