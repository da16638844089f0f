"""An EPANET network, frozen as it runs at time zero, as the nodes, links and devices of a case."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx.surge._devices import Leak
from quincunx.surge._elements import Junction, Reservoir
from quincunx.surge._epanet_file import run_engine
from quincunx.surge._friction import USUAL_SPEED, darcy_factor
from quincunx.surge._links import Pipe, Pump, Valve
from quincunx.surge._pump import Curve
from quincunx.surge._unit_systems import FOOT, GALLON
from quincunx.surge._valve import orifice_size
from quincunx.waves._line import GRAVITY

_DAY = 86400
#: In m3/s, by EPANET's code: CFS, GPM, MGD, IMGD, AFD, and then in SI files LPS, LPM, MLD, CMH, CMD, CMS.
_FLOW_UNITS = (FOOT**3, GALLON / 60, 1e6 * GALLON / _DAY, 4546.09 / _DAY, 43560 * FOOT**3 / _DAY)
_SI_FLOW_UNITS = (1e-3, 1e-3 / 60, 1e3 / _DAY, 1 / 3600, 1 / _DAY, 1.0)
_HORSEPOWER, _VISCOSITY = 745.7, 1.1e-5 * FOOT**2

_JUNCTION, _RESERVOIR = 0, 1
_CHECKED_PIPE, _PIPE, _PUMP, _TCV = 0, 1, 2, 7
_HAZEN_WILLIAMS, _DARCY_WEISBACH = 0, 1
_PUMP_CANNOT_LIFT, _PUMP_OPEN = 0, 3

_LEAKAGE = 2e-6  # m3/s: as little as EPANET lets through closed links
_NEARLY_STILL = 0.01  # m/s
_NEGLIGIBLE_LOSS = 1e-3  # m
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


def read_network(path: Path) -> Imported:
    found = run_engine(path)
    _to_si(found)
    nodes, links = found["nodes"], found["links"]
    _check_balance(found, path)
    viscosity, density = _VISCOSITY * found["viscosity"], 1000 * found["specific_gravity"]

    parts: list[Part] = []
    for link in links:
        start, end = (nodes[k - 1] for k in link["nodes"])
        drop, ends = start["head"] - end["head"], {"id": link["id"], "from_node": start["id"], "to_node": end["id"]}
        if link["type"] in (_CHECKED_PIPE, _PIPE):
            parts.append((Pipe, ends | _pipe(link, drop, found["formula"], viscosity)))
        elif link["type"] == _PUMP:
            parts.append((Pump, ends | _pump(link, -drop, found["curves"], density)))
        else:
            parts.append((Valve, ends | _valve(link, drop)))

    made: list[Part] = []
    leaks: list[Part] = []
    for node in nodes:
        given, pressure = {"id": node["id"], "position": node["position"]}, node["head"] - node["elevation"]
        if node["type"] != _JUNCTION:
            level = {} if node["type"] == _RESERVOIR else {"elevation": node["elevation"]}
            made.append((Reservoir, given | level | {"head": node["head"]}))
            continue
        demand, emitted, exponent = node["demand"], node["emitter_flow"], found["emitter_exponent"]
        if emitted > 0 and pressure > 0:
            demand, area = demand - emitted, emitted / (orifice_size(1) * pressure**exponent)
            leaks.append(
                (Leak, {"id": f"emitter at {node['id']}", "node": node["id"], "area": area, "exponent": exponent})
            )
        given |= {"elevation": node["elevation"], "demand": demand, "initial_head": node["head"]}
        made.append((Junction, given | {"follows_pressure": True}))
    return Imported({"density": density, "viscosity": viscosity}, made, parts, leaks)


def _to_si(found: dict[str, Any]) -> None:
    si = found["flow_unit"] >= len(_FLOW_UNITS)
    flow, length = (_FLOW_UNITS + _SI_FLOW_UNITS)[found["flow_unit"]], 1.0 if si else FOOT
    units = {"elevation": length, "head": length, "length": length, "demand": flow, "emitter_flow": flow, "flow": flow}
    units |= {"diameter": 1e-3 if si else FOOT / 12, "power": 1e3 if si else _HORSEPOWER}
    if found["formula"] == _DARCY_WEISBACH:
        units["roughness"] = 1e-3 * length
    for item in (*found["nodes"], *found["links"]):
        for name in units.keys() & item.keys():
            item[name] *= units[name]
    found["curves"] = [[(x * flow, y * length) for x, y in curve] for curve in found["curves"]]


def _check_balance(found: dict[str, Any], path: Path) -> None:
    """EPANET meets a demand that is cut off by driving it through a closed link, with an absurd head."""
    nodes = found["nodes"]
    unmet = np.array([node["demand"] for node in nodes])
    for link in found["links"]:
        unmet[np.array(link["nodes"]) - 1] += link["flow"], -link["flow"]
    for node, lacking in sorted(zip(nodes, unmet.tolist(), strict=True), key=lambda each: -abs(each[0]["head"])):
        pressure = node["head"] - node["elevation"]
        if not abs(pressure) < _ABSURD or (node["type"] == _JUNCTION and abs(lacking) > 100 * _LEAKAGE):
            raise InputError(
                f"EPANET cannot balance {path}: it gives node {node['id']!r} a head of {node['head']:.4g} m. Part of "
                "the network has a demand, but is cut off from its sources or cannot be supplied"
            )


def _pipe(link: dict[str, Any], drop: float, formula: int, viscosity: float) -> dict[str, Any]:
    """Its Darcy factor is the one that gives EPANET's loss at EPANET's flow, whichever formula that came from."""
    length, diameter, roughness = link["length"], link["diameter"], link["roughness"]
    speed = link["flow"] / (math.pi / 4 * diameter**2)
    still = abs(speed) < _NEARLY_STILL and abs(drop) < _NEGLIGIBLE_LOSS
    usual = USUAL_SPEED if still or not speed else abs(speed)
    if formula == _HAZEN_WILLIAMS:
        factor = 133.8 / (roughness**1.852 * diameter**0.167 * usual**0.148)
    elif formula == _DARCY_WEISBACH:
        factor = float(darcy_factor(np.array(usual * diameter / viscosity), np.array(min(roughness / diameter, 1))))
    else:
        factor = 8 * GRAVITY * roughness**2 / (diameter / 4) ** (1 / 3)
    if speed and not still:
        measured = (2 * GRAVITY * drop / (speed * abs(speed)) - link["minor_loss"]) * diameter / length
        factor = measured if factor / 3 < measured < 3 * factor else factor  # unless EPANET stopped short here

    checked = link["type"] == _CHECKED_PIPE
    shut = not link["status"] and not (checked and drop < _NEGLIGIBLE_LOSS)
    given = {"length": length, "diameter": diameter, "friction_factor": factor, "minor_loss": link["minor_loss"]}
    return given | {"check_valve": checked, "opening": 0.0 if shut else None}


def _valve(link: dict[str, Any], drop: float) -> dict[str, Any]:
    """Whatever it controls, it keeps the opening that it has."""
    flow, diameter = link["flow"], link["diameter"]
    coefficient = link["setting"] if link["type"] == _TCV and link["setting"] else link["minor_loss"]
    throttling = abs(drop) > _NEGLIGIBLE_LOSS / 100
    shut = not link["status"] or (abs(flow) < _LEAKAGE and abs(drop) > _NEGLIGIBLE_LOSS)
    if throttling and not shut and abs(flow) >= _LEAKAGE:
        if drop * flow < -_NEGLIGIBLE_LOSS * abs(flow):  # a pressure breaker with the flow against it drives that flow
            raise InputError(
                f"valve {link['id']!r} gains {abs(drop):.3g} m of head along its flow, as no valve can: turn it round"
            )
        coefficient = max(2 * GRAVITY * drop / (flow * abs(flow)) * (math.pi / 4 * diameter**2) ** 2, 0)
    return {"diameter": diameter, "loss_coefficient": coefficient, "opening": 0.0 if shut else 1.0}


def _pump(link: dict[str, Any], lift: float, curves: list[list[tuple[float, float]]], density: float) -> dict[str, Any]:
    """Speed 1 is its speed at the start, or that of its curve if it is off."""
    flow, state = link["flow"], link["pump_state"]
    speed = link["setting"] or 1.0
    running = state >= _PUMP_OPEN and flow > 0 and link["setting"] > 0
    given: dict[str, Any] = {"speed": float(running)}
    if running and 0.05 < link["efficiency"] <= 1:
        given["efficiency"] = link["efficiency"]
    if not link["curve"]:
        if running and flow > _LEAKAGE and lift > 0:
            return given | {"power": density * GRAVITY * flow * lift}
        return given | {"power": link["power"], "speed": 0.0}

    points = tuple((q * speed, head * speed**2) for q, head in curves[int(link["curve"]) - 1])
    curve = Curve.through(points, f"pump {link['id']!r}")
    if running and flow > curve.rows[-1][0]:  # EPANET follows the curve on, below zero head
        points = (*((q, -curve.loss(q)[0]) for q in np.linspace(0, curve.rows[-1][0], 9).tolist()), (flow, lift))
    elif not running and link["setting"] > 0 and state in (_PUMP_CANNOT_LIFT, _PUMP_OPEN):
        given["speed"] = float(lift >= -curve.loss(0)[0] - _NEGLIGIBLE_LOSS)
    return given | {"curve": points}
