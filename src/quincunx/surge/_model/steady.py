"""The steady flow that a run starts from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._errors import InputError
from quincunx._kernel_data.circuit import SHUT
from quincunx._types import Flags, Floats
from quincunx.surge._elements.air_vessel import Device, Leak
from quincunx.surge._elements.base.element import Element, Junction, Outlet, Reservoir, label
from quincunx.surge._elements.device import CustomLaw
from quincunx.surge._elements.pipe import Pipe, Pump, is_one_way
from quincunx.surge._elements.pump_curve import Curve, constant_power_loss
from quincunx.surge._elements.valve import orifice_size, valve_drag
from quincunx.surge._model.balance import Law, System, balance, guessed_heads
from quincunx.surge._elements.base.changes import Changes
from quincunx.surge._model.friction import LAMINAR, USUAL_SPEED, FrictionCurves, darcy_factor
from quincunx.surge._model.network import Network

# A pipe this slow, and that loses so little of the range of heads, takes the friction factor of the usual speed.
_NEARLY_STILL = 0.01  # m/s
_NEGLIGIBLE_LOSS = 1e-3
_HIGH_FACTOR = 0.06


@dataclass(frozen=True)
class Steady:
    head: Floats  # at each node
    flow: Floats  # in each link
    friction_factor: Floats  # of each pipe
    drag: Floats  # of each pipe: its loss over q|q|
    lumped_drag: Floats  # no more than that, and fit for any flow: a lumped pipe loses the rest in proportion to q
    curves: FrictionCurves | None  # unless the factors keep these values
    discharge: dict[int, float]  # by node: an outlet's flow over the root of its pressure head, at opening 1
    taken: dict[str, float]  # by id: the flow into a leak, or a user's device
    laminar: list[int]  # the pipes whose factor is 64 / Re
    guessed_head: Flags  # by node, if there are devices: whether it is shut off, and was given no head


def steady_state(network: Network, changes: Changes) -> Steady:
    case, pipes, links = network.case, network.pipe_links, len(network.joins)
    outlets = {k: node for k, node in enumerate(case.nodes) if isinstance(node, Outlet)}
    discharge = {k: orifice_size(node.area) for k, node in outlets.items() if node.area is not None}
    system, drawing = _system(network, changes, discharge)
    valves = system.drag(system.usual)

    def solve(factor_at: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        def drag(size: Floats) -> Floats:
            total = valves.copy()
            total[pipes] += (factor_at(size[pipes]) + network.minor_factor) * network.loss_per_factor
            return total

        head, flow = balance(replace(system, drag=drag))
        return head[: len(case.nodes)], flow

    def reference_flow() -> Floats:
        lost = abs(head[network.joins[pipes, 0]] - head[network.joins[pipes, 1]])
        negligible = (lost <= _NEGLIGIBLE_LOSS * np.ptp(head)) | (flow[pipes] == 0)
        still = (abs(flow[pipes]) < _NEARLY_STILL * network.area) & negligible
        return np.where(still, USUAL_SPEED * network.area, abs(flow[pipes]))

    factor = np.array([pipe.friction_factor or 0.0 for pipe in network.pipes])
    per_flow = network.diameter / (network.area * case.fluid.viscosity)  # the Reynolds number
    laminar: list[int] = []
    if rough := [k for k, pipe in enumerate(network.pipes) if pipe.roughness is not None]:
        relative_roughness = np.array([network.pipes[k].roughness for k in rough]) / network.diameter[rough]

        def factor_at(size: Floats) -> Floats:
            factor[rough] = darcy_factor((size * per_flow)[rough], relative_roughness)
            return factor

        head, flow = solve(factor_at)
        reference = reference_flow()
        factor_at(reference)
        laminar = np.array(rough)[(reference * per_flow)[rough] < LAMINAR].tolist()
    head, flow = solve(lambda size: factor)

    curves, now, usual = None, factor, factor
    if case.friction != "steady":
        curves, laminar = FrictionCurves(network, factor, reference_flow()), []
        head, flow = solve(curves.factor)
        now = np.where(flow[pipes] == 0, factor, curves.factor(abs(flow[pipes])))
        usual = np.minimum(now, curves.factor(USUAL_SPEED * network.area))
    else:
        reynolds = abs(flow[pipes]) * per_flow
        like_laminar = (reynolds < LAMINAR) & (abs(factor * reynolds / 64 - 1) < 0.1) & (factor > _HIGH_FACTOR)
        laminar = sorted({*laminar, *np.flatnonzero(like_laminar).tolist()})

    for k, node in outlets.items():
        if node.flow is not None:
            if node.flow and head[k] <= node.elevation:
                raise InputError(
                    f"{label(node)} cannot discharge {node.flow:g} m3/s: that leaves a head of {head[k]:.6g} m, which "
                    f"is not above its elevation of {node.elevation:g} m. Lower the flow, or raise the supply head"
                )
            discharge[k] = node.flow and node.flow / float(head[k] - node.elevation) ** 0.5
    taken = {each.id: q for each, q in zip(drawing, flow[links:].tolist(), strict=True) if not isinstance(each, Outlet)}
    drag, lumped_drag = (np.array([now, usual]) + network.minor_factor) * network.loss_per_factor
    guessed = guessed_heads(system, flow)[: len(head)] if case.devices else np.zeros(len(head), bool)
    return Steady(head, flow[:links], factor, drag, lumped_drag, curves, discharge, taken, laminar, guessed)


def _system(network: Network, changes: Changes, discharge: dict[int, float]) -> tuple[System, list[Element]]:
    """The network without its pipes' friction. What discharges is a further link, to a fixed head at its elevation."""
    case, links = network.case, len(network.joins)
    outflows: list[tuple[Element, int, float]] = [
        (case.nodes[k], k, size * changes.start("node", k, "opening")) for k, size in discharge.items()
    ]
    for device in case.devices:
        if isinstance(device, Leak | Device):
            outflows.append((device, network.node_index[device.node], orifice_size(getattr(device, "area", 0))))
    drawing, at = [each for each, _, _ in outflows], np.array([k for _, k, _ in outflows], np.intp)
    count, impedance = links + len(at), network.usual_impedance

    drag, one_way, curved = np.zeros(count), np.ones(count, bool), dict[int, Law]()
    usual, inertia = np.full(count, USUAL_SPEED * network.area.max()), np.full(count, 1e-3 * impedance)
    usual[network.pipe_links] = USUAL_SPEED * network.area
    inertia[network.pipe_links] = network.length / (GRAVITY * network.area)
    for k, link in enumerate(case.links):
        if not isinstance(link, Pump):
            one_way[k], opening = is_one_way(link), changes.start("link", k, "opening")
            if opening != 1 or not isinstance(link, Pipe):
                drag[k], usual[k] = valve_drag(link, opening), USUAL_SPEED * np.pi / 4 * link.diameter**2
        elif (speed := changes.start("link", k, "speed")) == 0:
            drag[k] = np.inf
        elif link.curve is not None:
            curve = Curve.through(link.curve, label(link))
            curved[k], usual[k] = partial(_pump, curve, speed), speed * curve.rows[-1][0] * 0.7
        else:
            power = (link.power or 0) * speed**3 / network.specific_weight
            curved[k], usual[k] = partial(_powered, power), power / 200
    for k, (each, node, size) in enumerate(outflows, links):
        if isinstance(each, Device):
            law = CustomLaw(each, impedance, 0.0)
            curved[k], usual[k], one_way[k] = partial(_custom, law, network.elevation[node]), 0, False
        elif size**2 * SHUT < 1:
            drag[k] = np.inf
        elif isinstance(each, Leak) and each.exponent != 0.5:
            curved[k], usual[k] = partial(_leak, size, each.exponent), size * 20**each.exponent
        else:
            drag[k], usual[k] = size**-2.0, size

    fixed = [node.head if isinstance(node, Reservoir) else np.nan for node in case.nodes]
    guess = np.array([getattr(node, "initial_head", None) for node in case.nodes], float)
    shut = drag > SHUT
    return System(
        node_name=lambda k: label(case.nodes[k]),
        fixed=np.concatenate((fixed, network.elevation[at])),
        guess=np.concatenate((guess, network.elevation[at])),
        drawn=np.concatenate(([_drawn(node) for node in case.nodes], np.zeros(len(at)))),
        link_name=lambda k: label([*case.links, *drawing][k]),
        joins=np.concatenate((network.joins, np.column_stack((at, len(case.nodes) + np.arange(len(at)))))),
        drag=lambda size: np.where(shut, 0, drag),
        curved=curved,
        usual=usual,
        inertia=inertia,
        shut=shut,
        one_way=one_way & ~shut,
    ), drawing


def _drawn(node: Reservoir | Junction | Outlet) -> float:
    return node.demand if isinstance(node, Junction) else getattr(node, "flow", None) or 0.0


def _pump(curve: Curve, speed: float, q: float, drop: float) -> tuple[float, float]:
    return curve.loss(q, speed)


def _powered(lift_times_flow: float, q: float, drop: float) -> tuple[float, float]:
    return constant_power_loss(lift_times_flow, q)


def _leak(size: float, exponent: float, q: float, drop: float) -> tuple[float, float]:
    x = np.abs(q) / size
    usual = max(x, max(abs(drop), 1e-12) ** exponent / 2)
    return np.sign(q) * x ** (1 / exponent), usual ** (1 / exponent - 1) / (exponent * size)


def _custom(law: CustomLaw, elevation: float, q: float, drop: float) -> tuple[float, float]:
    loss, slope = law.steady(float(q), float(drop + elevation))
    return loss - elevation, slope
