"""The steady flow that a run starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._kernel_data.circuit import SHUT_DRAG
from quincunx._types import Flags, Floats
from quincunx.surge._elements.base.branch import USUAL_SPEED, SteadyLaw
from quincunx.surge._elements.base.changes import Changes
from quincunx.surge._elements.base.context import Start, SteadyState
from quincunx.surge._elements.base.element import Element, label
from quincunx.surge._model.balance import SteadyNetwork, guessed_heads
from quincunx.surge._model.friction import LAMINAR, FrictionCurves, darcy_factor, hazen_williams_factor
from quincunx.surge._model.network import Network
from quincunx.surge._model.regulation import Regulation

# A pipe this slow, and that loses so little of the range of heads, takes the friction factor of the usual speed.
_NEARLY_STILL = 0.01  # m/s
_NEGLIGIBLE_LOSS = 1e-3
_HIGH_FACTOR = 0.06
_CREEPING = 1e-9  # m/s; the factor of Hazen and Williams has no bound at rest


@dataclass(frozen=True)
class Steady:
    head: Floats  # at each node
    flow: Floats  # in each link
    friction_factor: Floats  # of each pipe
    drag: Floats  # of each pipe: its loss over q|q|
    lumped_drag: Floats  # no more than that, and fit for any flow: a lumped pipe loses the rest in proportion to q
    curves: FrictionCurves | None  # unless the factors keep these values
    laminar: list[int]  # the pipes whose factor is 64 / Re
    state: SteadyState  # as the elements are told it
    head_is_guessed: Flags  # by node, if there are devices: whether it is shut off, and was given no head


def steady_state(network: Network, changes: Changes) -> Steady:
    case = network.case
    pipes = network.pipe_links
    elevation = dict(zip(network.node_index, network.elevation.tolist(), strict=True))
    start = Start(
        network.specific_weight, network.atmosphere, network.usual_impedance, elevation, changes, network.bore
    )
    system, elements, regulation = _without_friction(network, start)
    valves = system.drag(system.usual)

    def solve(factor_at: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        def drag(size: Floats) -> Floats:
            total = valves.copy()
            total[pipes] += (factor_at(size[pipes]) + network.minor_factor) * network.loss_per_factor
            return total

        head, flow = regulation.balance(replace(system, drag=drag))
        return head[: len(case.nodes)], flow

    def reference_flow() -> Floats:
        lost = abs(head[network.joins[pipes, 0]] - head[network.joins[pipes, 1]])
        negligible = (lost <= _NEGLIGIBLE_LOSS * np.ptp(head)) | (flow[pipes] == 0)
        still = (abs(flow[pipes]) < _NEARLY_STILL * network.area) & negligible
        return np.where(still, USUAL_SPEED * network.area, abs(flow[pipes]))

    factor = np.array([pipe.friction_factor or 0.0 for pipe in network.pipes])
    per_flow = network.diameter / (network.area * case.fluid.viscosity)  # the Reynolds number
    laminar: list[int] = []
    rough = [k for k, pipe in enumerate(network.pipes) if pipe.roughness is not None]
    by_c = [k for k, pipe in enumerate(network.pipes) if pipe.hazen_williams is not None]
    if rough or by_c:
        c = np.array([network.pipes[k].hazen_williams for k in by_c])
        relative_roughness = np.array([network.pipes[k].roughness for k in rough]) / network.diameter[rough]

        def factor_at(size: Floats) -> Floats:
            factor[rough] = darcy_factor((size * per_flow)[rough], relative_roughness)
            speed = np.maximum(size / network.area, _CREEPING)
            factor[by_c] = hazen_williams_factor(c, network.diameter[by_c], speed[by_c])
            return factor

        head, flow = solve(factor_at)
        reference = reference_flow()
        factor_at(reference)
        laminar = np.array(rough)[(reference * per_flow)[rough] < LAMINAR].tolist()
    head, flow = solve(lambda size: factor)

    curves = None
    now = factor
    usual = factor
    if case.friction != "steady":
        curves = FrictionCurves(network, factor, reference_flow())
        laminar = []
        head, flow = solve(curves.factor)
        now = np.where(flow[pipes] == 0, factor, curves.factor(abs(flow[pipes])))
        usual = np.minimum(now, curves.factor(USUAL_SPEED * network.area))
    else:
        reynolds = abs(flow[pipes]) * per_flow
        like_laminar = (reynolds < LAMINAR) & (abs(factor * reynolds / 64 - 1) < 0.1) & (factor > _HIGH_FACTOR)
        laminar = sorted({*laminar, *np.flatnonzero(like_laminar).tolist()})

    drag, lumped_drag = (np.array([now, usual]) + network.minor_factor) * network.loss_per_factor
    state = SteadyState(
        **vars(start),
        head=dict(zip(network.node_index, head.tolist(), strict=True)),
        flows={(each._family, each.id): q for each, q in zip(elements, flow.tolist(), strict=True)},
        regulated_drag={elements[k].id: each for k, each in regulation.drags().items()},
    )
    guessed = guessed_heads(regulation.system, flow)[: len(head)] if case.devices else np.zeros(len(head), bool)
    return Steady(head, flow[: len(case.links)], factor, drag, lumped_drag, curves, laminar, state, guessed)


def _without_friction(network: Network, start: Start) -> tuple[SteadyNetwork, list[Element], Regulation]:
    """The network less its pipes' friction and its control valves' drag; the element of each link; and those valves.

    Whatever discharges at a node is a further link, to a fixed head at its elevation.
    """
    case = network.case
    elements: list[Element] = list(case.links)
    laws: dict[int, SteadyLaw] = {k: law for k, link in enumerate(case.links) if (law := link._steady_law(start))}
    nodes = []
    for element in (*case.nodes, *case.devices):
        if law := element._steady_law(start):
            laws[len(elements)] = law
            elements.append(element)
            nodes.append(network.node_index[getattr(element, "node", element.id)])
    at = np.array(nodes, np.intp)

    drag, usual = np.zeros((2, len(elements)))
    one_way = np.zeros(len(elements), bool)
    inertia = np.full(len(elements), 1e-3 * network.usual_impedance)
    usual[network.pipe_links] = USUAL_SPEED * network.area
    inertia[network.pipe_links] = network.length / (GRAVITY * network.area)
    for k, law in laws.items():
        usual[k] = law.usual_flow
        drag[k] = 0 if law.control else law.drag
        one_way[k] = law.one_way
    regulation = Regulation({k: law for k, law in laws.items() if law.control}, network.usual_impedance)
    shut = drag > SHUT_DRAG
    return (
        SteadyNetwork(
            node_name=lambda k: label(case.nodes[k]),
            fixed=np.concatenate((network.fixed_head, network.elevation[at])),
            guess=np.concatenate((network.guessed_head, network.elevation[at])),
            drawn=np.concatenate((network.demand, np.zeros(len(at)))),
            link_name=lambda k: label(elements[k]),
            joins=np.concatenate((network.joins, np.column_stack((at, len(case.nodes) + np.arange(len(at)))))),
            drag=lambda size: np.where(shut, 0, drag),
            curved={k: law.tangent for k, law in laws.items() if law.tangent},
            usual=usual,
            inertia=inertia,
            shut=shut,
            one_way=one_way & ~shut,
        ),
        elements,
        regulation,
    )
