"""EPANET's links as they run at time zero. Each function takes one, in SI, and gives the arguments of an element."""

import math
from typing import Any

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._errors import InputError
from quincunx.surge._friction import USUAL_SPEED, darcy_factor
from quincunx.surge._pump import Curve

Item = dict[str, Any]

CHECKED_PIPE, PIPE, PUMP, _TCV = 0, 1, 2, 7
_HAZEN_WILLIAMS, DARCY_WEISBACH = 0, 1
_PUMP_CANNOT_LIFT, SHUT_BY_A_TANK, _PUMP_OPEN = 0, 1, 3

_NEARLY_STILL, _SLOW = 0.01, 0.1  # m/s
_NEGLIGIBLE_LOSS = 1e-3  # m
_SLOW_ALLOWANCE = 0.01  # m
_LARGEST_COEFFICIENT = 1e12


def friction_factors(pipes: list[Item], formula: int, viscosity: float) -> list[float]:
    """The Darcy factors that give EPANET's losses at EPANET's flows, whichever formula those came from.

    That of a slow pipe is far too high for the flows of a surge. So those that are nearly still take their formula's
    factor at the usual speed, and so do as many slow ones as move the heads by no more than an allowance in all.
    """
    length, diameter, roughness, minor_loss, flow, drop = (
        np.array([pipe[name] for pipe in pipes])
        for name in ("length", "diameter", "roughness", "minor_loss", "flow", "drop")
    )
    speed = flow / (np.pi / 4 * diameter**2)

    def by_formula(speed: Any) -> Any:
        if formula == _HAZEN_WILLIAMS:
            return 133.8 / (roughness**1.852 * diameter**0.167 * speed**0.148)
        if formula == DARCY_WEISBACH:
            return darcy_factor(speed * diameter / viscosity, np.minimum(roughness / diameter, 1))
        return 8 * GRAVITY * roughness**2 / (diameter / 4) ** (1 / 3)

    with np.errstate(all="ignore"):
        usual, own = by_formula(USUAL_SPEED), by_formula(abs(speed))
        measured = (2 * GRAVITY * drop / (speed * abs(speed)) - minor_loss) * diameter / length
        factor = np.where((own / 10 < measured) & (measured < 10 * own), measured, own)  # EPANET may have stopped short
        still = (speed == 0) | ((abs(speed) < _NEARLY_STILL) & (abs(drop) < _NEGLIGIBLE_LOSS))
        moved = np.where(~still & (abs(speed) < _SLOW), abs(drop * (1 - usual / factor)), np.inf)
    still[np.argsort(moved)[np.cumsum(np.sort(moved)) < _SLOW_ALLOWANCE]] = True
    return list(map(float, np.where(still, usual, factor)))


def pipe(link: Item, factor: float) -> Item:
    checked = link["type"] == CHECKED_PIPE
    shut = not link["status"] and not (checked and link["drop"] < _NEGLIGIBLE_LOSS)
    given = {name: link[name] for name in ("length", "diameter", "minor_loss")}
    return given | {"friction_factor": factor, "check_valve": checked, "opening": 0.0 if shut else None}


def valve(link: Item) -> Item:
    """Whatever it controls, it keeps the opening that it has."""
    flow, drop, diameter = link["flow"], link["drop"], link["diameter"]
    coefficient = link["setting"] if link["type"] == _TCV and link["setting"] else link["minor_loss"]
    shut = not link["status"] or (abs(flow) <= link["leakage"] and abs(drop) > _NEGLIGIBLE_LOSS)
    if not shut and abs(flow) > link["leakage"] and abs(drop) > _NEGLIGIBLE_LOSS / 100:
        if drop * flow < -_NEGLIGIBLE_LOSS * abs(flow):  # a pressure breaker with the flow against it drives that flow
            raise InputError(
                f"valve {link['id']!r} gains {abs(drop):.3g} m of head along its flow, as no valve can: turn it round"
            )
        coefficient = max(2 * GRAVITY * drop / (flow * abs(flow)) * (math.pi / 4 * diameter**2) ** 2, 0)
    if coefficient > _LARGEST_COEFFICIENT:  # some files give a control valve a bore of many metres, as it plays no part
        diameter, coefficient = diameter * (_LARGEST_COEFFICIENT / coefficient) ** 0.25, _LARGEST_COEFFICIENT
    return {"diameter": diameter, "loss_coefficient": coefficient, "opening": 0.0 if shut else 1.0}


def pump(link: Item, curves: list[list[tuple[float, float]]], density: float) -> Item:
    """Speed 1 is its speed at the start, or that of its curve if it is off."""
    flow, state, lift = link["flow"], link["state"], -link["drop"]
    speed = link["setting"] or 1.0
    running = state >= _PUMP_OPEN and flow > 0 and link["setting"] > 0
    given: dict[str, Any] = {"speed": float(running)}
    if running and 0.05 < link["efficiency"] <= 1:
        given["efficiency"] = link["efficiency"]
    if not link["curve"]:
        if running and flow > link["leakage"] and lift > 0:
            return given | {"power": density * GRAVITY * flow * lift}
        return given | {"power": link["power"], "speed": 0.0}

    points = tuple((q * speed, head * speed**2) for q, head in curves[int(link["curve"]) - 1])
    curve = Curve.through(points, f"pump {link['id']!r}")
    if running and flow > curve.rows[-1][0]:  # EPANET follows the curve on, below zero head
        points = (*((q, -curve.loss(q)[0]) for q in np.linspace(0, curve.rows[-1][0], 9).tolist()), (flow, lift))
    elif not running and link["setting"] > 0 and state in (_PUMP_CANNOT_LIFT, _PUMP_OPEN):
        given["speed"] = float(lift >= -curve.loss(0)[0] - _NEGLIGIBLE_LOSS)
    return given | {"curve": points}
