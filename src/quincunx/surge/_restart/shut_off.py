"""The heads at which a checkpoint's run began, in the zones that no reservoir reaches.

Its ``problem/`` does not settle them. Yet they fix the gas in a vessel, and how a demand follows the pressure.
"""

import dataclasses

import numpy as np

from quincunx._restart.restartable import Saved
from quincunx._types import Floats, Indices
from quincunx.surge._case import Case
from quincunx.surge._elements import AirVessel, Junction
from quincunx.surge._elements.base.element import label
from quincunx.surge._graph import parts_of
from quincunx.surge._model.model import Model

_TRICKLE = 1e-9  # m3/s
_SAME_HEAD = 1e-6  # m


def with_stored_heads(case: Case, model: Model, saved: Saved) -> tuple[Case, list[str]]:
    """The `case` of this model, with each shut-off zone starting as in the checkpoint; and in words, those moved."""
    steady = model.steady.head
    stored = saved.floats("initial_head", len(steady)) if "initial_head" in saved else _inferred(model, saved)
    offset = np.nan_to_num(stored - steady)
    nodes = list(case.nodes)
    moved = []
    for zone in _zones(model) if (abs(offset) > _SAME_HEAD).any() else ():
        known = zone[abs(offset[zone]).argmax()]
        if abs(offset[known]) > _SAME_HEAD:
            moved.append(f"the starting head of {stored[known]:.6g} m at {label(nodes[known])}, which is shut off")
            for k in zone.tolist():
                if isinstance(node := nodes[k], Junction):
                    nodes[k] = dataclasses.replace(node, initial_head=float(steady[k] + offset[known]))
    return (dataclasses.replace(case, nodes=nodes) if moved else case), moved


def _zones(model: Model) -> list[Indices]:
    """The nodes of each zone that is shut off in the steady state."""
    case = model.case
    laws = [link._steady_law(model.steady.state) for link in case.links]
    can_shut = [law is not None and (law.one_way or law.drag == np.inf) for law in laws]
    is_shut = np.array(can_shut) & (abs(model.steady.flow) < _TRICKLE)
    part = parts_of(len(case.nodes), model.network.joins[~is_shut])
    is_supplied = np.bincount(part, model.network.is_fixed) > 0
    return [np.flatnonzero(part == each) for each in np.flatnonzero(~is_supplied)]


def _inferred(model: Model, saved: Saved) -> Floats:
    """The starting heads of a checkpoint of release 0.1, which stored none: NaN where its state does not tell."""
    circuit = model.wiring.circuit
    head = saved.floats("head", len(circuit.fixed))
    branches = saved.numbers("flow", "f").size
    flow = saved.floats("flow", branches)
    gas_volume = saved.floats("memory", branches)
    found = np.full(len(model.case.nodes), np.nan)

    # A demand that follows the pressure has a branch only if it starts under pressure. Those come before the devices'.
    extra = branches - len(circuit.joins)
    if extra:
        found[:] = head[: len(found)]
    vessels = {model.wiring.branch_of(each): each for each in model.case.devices if isinstance(each, AirVessel)}
    for b, vessel in vessels.items():
        if vessel.gas_volume is None or b + extra < 0 or gas_volume[b + extra] <= 0:
            continue
        node = model.network.node_index[vessel.node]
        given = model.wiring.branches[b].parameters
        vacuum = given["vacuum"]
        q = flow[b + extra]
        gas_head = head[node] - given["inflow_drag" if q > 0 else "outflow_drag"] * q * abs(q)
        if extra:
            found[next((zone for zone in _zones(model) if node in zone), [])] = np.nan
        found[node] = vacuum + (gas_head - vacuum) * (gas_volume[b + extra] / vessel.gas_volume) ** vessel.exponent
    return found
