"""An EPANET network, frozen as it runs at time zero, as the nodes, links and devices of a case."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._types import Flags, Floats, Indices
from quincunx.surge import _epanet_links as _links
from quincunx.surge._balance import parts_of
from quincunx.surge._devices import Leak
from quincunx.surge._elements import Junction, Reservoir
from quincunx.surge._epanet_file import run_engine
from quincunx.surge._epanet_links import Item
from quincunx.surge._links import Pipe, Pump, Valve
from quincunx.surge._unit_systems import FOOT, GALLON
from quincunx.surge._valve import orifice_size

_DAY = 86400
#: In m3/s, by EPANET's code: CFS, GPM, MGD, IMGD, AFD, and then in SI files LPS, LPM, MLD, CMH, CMD, CMS.
_FLOW_UNITS = (FOOT**3, GALLON / 60, 1e6 * GALLON / _DAY, 4546.09 / _DAY, 43560 * FOOT**3 / _DAY)
_SI_FLOW_UNITS = (1e-3, 1e-3 / 60, 1e3 / _DAY, 1 / 3600, 1 / _DAY, 1.0)
_HORSEPOWER, _VISCOSITY = 745.7, 1.1e-5 * FOOT**2

_JUNCTION, _RESERVOIR, _TANK = 0, 1, 2

_LEAKAGE = 2e-6  # m3/s: about the most that EPANET lets through a closed link
_ABSURD = 1e4  # m of pressure head

#: A class, and the arguments to make one with.
Part = tuple[type, dict[str, Any]]


@dataclass(frozen=True)
class Imported:
    """The pipes still lack their wave speed."""

    fluid: dict[str, float]
    nodes: list[Part]
    links: list[Part]
    devices: list[Part]
    warnings: tuple[str, ...] = ()


def read_network(path: Path) -> Imported:
    found = run_engine(path)
    _to_si(found)
    nodes, links = found["nodes"], found["links"]
    fluid = {"density": 1000 * found["specific_gravity"], "viscosity": _VISCOSITY * found["viscosity"]}
    imported = Imported(fluid, [], [], [])
    joins = np.array([link["nodes"] for link in links], np.intp).reshape(-1, 2) - 1

    flow = np.array([link["flow"] for link in links])
    unmet = _unmet(nodes, joins, flow)
    _check_balance(nodes, unmet, path)
    beside_closed = np.unique(joins[[not link["status"] for link in links]])
    leakage = min(_LEAKAGE, 2 * float(abs(unmet[beside_closed]).sum()) + 1e-10)
    for link, (start, end) in zip(links, joins.tolist(), strict=True):
        link |= {"drop": nodes[start]["head"] - nodes[end]["head"], "leakage": leakage}
    pipes = [link for link in links if link["type"] in (_links.CHECKED_PIPE, _links.PIPE)]
    factors = iter(_links.friction_factors(pipes, found["formula"], fluid["viscosity"]))

    for link, (start, end) in zip(links, joins.tolist(), strict=True):
        ends = {"id": link["id"], "from_node": nodes[start]["id"], "to_node": nodes[end]["id"]}
        if link["type"] in (_links.CHECKED_PIPE, _links.PIPE):
            imported.links.append((Pipe, ends | _links.pipe(link, next(factors))))
        elif link["type"] == _links.PUMP:
            imported.links.append((Pump, ends | _links.pump(link, found["curves"], fluid["density"])))
        else:
            imported.links.append((Valve, ends | _links.valve(link)))

    shut = np.array([_carries_nothing(link, given) for link, (_, given) in zip(links, imported.links, strict=True)])
    _settle_leakage(nodes, joins, flow, shut, np.array([link["type"] > _links.PUMP for link in links]))
    for node in nodes:
        _add_node(imported, node, found["emitter_exponent"])
    for k, link in enumerate(links):
        if link["type"] == _links.PIPE and link["state"] == _links.SHUT_BY_A_TANK:
            _let_tank_flow_one_way(imported, imported.links[k][1], *(nodes[end] for end in joins[k]))
    return imported


def _to_si(found: dict[str, Any]) -> None:
    si = found["flow_unit"] >= len(_FLOW_UNITS)
    flow, length = (_FLOW_UNITS + _SI_FLOW_UNITS)[found["flow_unit"]], 1.0 if si else FOOT
    units = {"elevation": length, "head": length, "length": length, "demand": flow, "emitter_flow": flow, "flow": flow}
    units |= {"diameter": 1e-3 if si else FOOT / 12, "power": 1e3 if si else _HORSEPOWER}
    if found["formula"] == _links.DARCY_WEISBACH:
        units["roughness"] = 1e-3 * length
    for item in (*found["nodes"], *found["links"]):
        for name in units.keys() & item.keys():
            item[name] *= units[name]
    found["curves"] = [[(x * flow, y * length) for x, y in curve] for curve in found["curves"]]


def _unmet(nodes: list[Item], joins: Indices, flow: Floats) -> Floats:
    """By junction, the demand less what the links bring."""
    brought = np.bincount(joins[:, 1], flow, len(nodes)) - np.bincount(joins[:, 0], flow, len(nodes))
    return np.where([node["type"] == _JUNCTION for node in nodes], [node["demand"] for node in nodes] - brought, 0)


def _check_balance(nodes: list[Item], unmet: Floats, path: Path) -> None:
    """EPANET meets a demand that is cut off by driving it through a closed link, with an absurd head."""
    for node, lacking in sorted(zip(nodes, unmet.tolist(), strict=True), key=lambda each: -abs(each[0]["head"])):
        if not abs(node["head"] - node["elevation"]) < _ABSURD or not abs(lacking) < 100 * _LEAKAGE:
            raise InputError(
                f"EPANET cannot balance {path}: it gives node {node['id']!r} a head of {node['head']:.4g} m. Part of "
                "the network has a demand, but is cut off from its sources or cannot be supplied"
            )


def _carries_nothing(link: Item, given: Item) -> bool:
    one_way = link["type"] in (_links.CHECKED_PIPE, _links.PUMP)
    return 0 in (given.get("opening"), given.get("speed")) or (one_way and link["flow"] <= link["leakage"])


def _settle_leakage(nodes: list[Item], joins: Indices, flow: Floats, shut: Flags, valves: Flags) -> None:
    """What EPANET lets through a shut link, or leaves over at a valve, becomes demand. A cut-off zone has none."""
    unmet, part = _unmet(nodes, joins[~shut], flow[~shut]), parts_of(len(nodes), joins[~shut])
    for k in np.unique(joins[shut | valves]).tolist():
        nodes[k]["demand"] -= float(unmet[k]) if abs(unmet[k]) > 1e-12 else 0.0
    supplied = np.bincount(part, [node["type"] != _JUNCTION for node in nodes]) > 0
    for k in np.flatnonzero(~supplied[part]).tolist():
        nodes[k] |= {"demand": 0.0, "emitter_flow": 0.0}


def _add_node(imported: Imported, node: Item, exponent: float) -> None:
    given, pressure = {"id": node["id"], "position": node["position"]}, node["head"] - node["elevation"]
    if node["type"] != _JUNCTION:
        level = {} if node["type"] == _RESERVOIR else {"elevation": node["elevation"]}
        imported.nodes.append((Reservoir, given | level | {"head": node["head"]}))
        return
    emitted = node["emitter_flow"] if node["emitter_flow"] > 0 and pressure > 0 else 0.0
    if emitted:
        leak = {"area": emitted / (orifice_size(1) * pressure**exponent), "exponent": exponent}
        imported.devices.append((Leak, {"id": f"emitter at {node['id']}", "node": node["id"], **leak}))
    given |= {"elevation": node["elevation"], "demand": node["demand"] - emitted, "initial_head": node["head"]}
    imported.nodes.append((Junction, given | {"follows_pressure": True}))


def _let_tank_flow_one_way(imported: Imported, pipe: Item, start: Item, end: Item) -> None:
    """EPANET shuts a pipe only while it would fill a full tank or drain an empty one, as a check valve would."""
    side, tank, far = ("to_node", end, start) if end["type"] == _TANK else ("from_node", start, end)
    name = f"{pipe['id']} at {tank['id']}"
    pipe |= {side: name, "opening": None}
    foot = {"id": name, "elevation": tank["elevation"], "position": tank["position"], "initial_head": far["head"]}
    way = (tank["id"], name) if far["head"] > tank["head"] else (name, tank["id"])
    imported.nodes.append((Junction, foot))
    imported.links.append(
        (Valve, {"id": name, "from_node": way[0], "to_node": way[1], "diameter": pipe["diameter"], "check_valve": True})
    )
