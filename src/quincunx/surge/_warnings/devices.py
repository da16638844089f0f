"""Warnings about pumps, valves and devices."""

from collections.abc import Iterator

import numpy as np

from quincunx.surge._elements.air_vessel import AirValve, AirVessel, Store, SurgeTank
from quincunx.surge._elements.base.element import label
from quincunx.surge._elements.pipe import Pump, Valve
from quincunx.surge._elements.valve import GATE
from quincunx.surge._model.extremes import HIGHEST, LOWEST, Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._units.systems import System
from quincunx.surge._elements.base.finding import Concern, Finding
from quincunx.surge._warnings.pressure import LARGE_POCKET

_OFF_SETTING = 0.05  # of the setting
_LEAST_OFF_SETTING = 1.0  # m of head
_NOTABLE_DROOP = 0.02  # of the highest head of a pump's curve


def findings(model: Model, found: Extremes, units: System) -> Iterator[Finding]:
    yield from _devices(model, found, units)
    for k, link in enumerate(model.case.links):
        if isinstance(link, Pump):
            yield from _pump(model, found, k, link)
        elif isinstance(link, Valve):
            yield from _valve(model, found, k, link, units)


def _devices(model: Model, found: Extremes, units: System) -> Iterator[Finding]:
    network, wiring = model.network, model.wiring
    for device in model.case.devices:
        name, node = label(device), network.node_index[device.node]
        most, least = found.readings[:2, wiring.circuit.layout.memory.start + wiring.device_branch[device.id]]
        if isinstance(device, Store) and model.steady.guessed_head[node]:
            yield Finding(
                Concern.GUESSED_LEVEL,
                f"The {name} is shut off from every reservoir at the start, so its head is taken as that across the "
                f"valve, {units.length.show(model.steady.head[node], 4)}. Give {device.node!r} an initial_head.",
                name,
            )
        if isinstance(device, SurgeTank) and least < network.elevation[node]:
            text = f"The {name} runs empty, and air is drawn into the pipes. Give it a larger area."
            yield Finding(Concern.EMPTY_TANK, text, name)
        if isinstance(device, SurgeTank) and device.top is not None and most >= device.top:
            yield Finding(Concern.SPILL, f"The {name} spills over its top.", name)
        if isinstance(device, AirVessel) and device.volume is not None and most > device.volume:
            yield Finding(
                Concern.EMPTY_VESSEL,
                f"The {name} runs empty: its gas grows to {units.volume.show(most)}, and would escape into the pipes. "
                "The results do not hold once that happens. Give it a larger volume.",
                name,
            )
        if isinstance(device, AirValve):
            beside = (wiring.pipe_nodes == node).any(axis=1)
            if beside.any() and most > LARGE_POCKET * (network.area * network.length)[beside].sum():
                text = f"The {name} lets in over a tenth of the volume of its pipes: too much to take as a point."
                yield Finding(Concern.LARGE_AIR_POCKET, text, name)


def _pump(model: Model, found: Extremes, k: int, pump: Pump) -> Iterator[Finding]:
    name, running, changes = label(pump), model.pumps[k], model.changes
    speed, trip = changes.start("link", k, "speed"), changes.trips.get(k)
    if speed > 0 and model.steady.flow[k] == 0:
        text = f"No flow passes through {name} at the start: it turns, but cannot make the head."
        yield Finding(Concern.IDLE_PUMP, text, name)

    least, most = found.readings[[LOWEST, HIGHEST], model.wiring.flow_readings[k, 0]]
    if running.curve.droop > _NOTABLE_DROOP and trip is None and most > 0 and least < running.curve.level_until:
        yield Finding(
            Concern.DROOPING_CURVE,
            f"The flow of {name} reaches the part of its curve where the head rises with the flow. That part is taken "
            f"as level, which is up to {running.curve.droop:.0%} too high. The real pump may hunt there.",
            name,
        )

    if trip is None:
        return
    if trip >= model.case.duration:
        yield Finding(
            Concern.LATE_EVENT, f"The trip of {name} is at {trip:g} s, when the run is over.", f"the trip of {name}"
        )
    elif speed == 0 and ("link", k, "speed") not in changes:
        yield Finding(Concern.IDLE_TRIP, f"The trip of {name} does nothing: it is not running.", name)
    elif pump.inertia is None:
        yield Finding(
            Concern.ESTIMATED_INERTIA,
            f"No inertia is given for {name}: from its power at {pump.rpm:g} rpm it is taken as "
            f"{running.inertia:.3g} kg m2, which may be out by a factor of two or more.",
            name,
            running.inertia,
        )


def _valve(model: Model, found: Extremes, k: int, valve: Valve, units: System) -> Iterator[Finding]:
    name = label(valve)
    if ("link", k, "opening") not in model.changes:
        yield from _off_setting(model, found, k, valve, units)
    elif valve.curve is None and (valve.loss_coefficient or 0) < GATE:
        yield Finding(
            Concern.ASSUMED_VALVE_CURVE,
            f"The {name} loses next to nothing when open, so it is closed as a gate valve with K = {GATE:g} would be. "
            "Give its curve: that decides the surge.",
            name,
        )


def _off_setting(model: Model, found: Extremes, k: int, valve: Valve, units: System) -> Iterator[Finding]:
    """A real control valve would have closed, if it was passing flow, or opened, if it was not wide open already."""
    network, flow = model.network, model.wiring.flow_readings[k, 0]
    if valve.control == "flow":
        key, unit, setting = "set_flow", units.flow, valve.set_flow or 0.0
        held = "its flow"
        start, extremes = model.steady.flow[k], found.readings[:2, flow]
        margin = max(_OFF_SETTING * setting, 1e-6)
    elif valve.control in ("reducing", "sustaining"):
        key, unit, setting = "set_pressure", units.gauge, valve.set_pressure or 0.0
        node = network.joins[k, int(valve.control == "reducing")]
        held = f"the pressure at {model.case.nodes[node].id!r}"
        start = network.specific_weight * (model.steady.head[node] - network.elevation[node])
        extremes = found.pressure[:, found.first_node + node]
        margin = max(_OFF_SETTING * abs(setting), _LEAST_OFF_SETTING * network.specific_weight)
    else:
        return

    closing = -1 if valve.control == "sustaining" else 1  # the side of the setting on which the valve closes
    excess = closing * (extremes - setting)
    upstream, downstream = network.joins[k]
    would_close = excess.max() > margin and found.readings[HIGHEST, flow] > 1e-6
    could_open = (
        closing * (start - setting) > -margin and found.readings[HIGHEST, upstream] > found.readings[LOWEST, downstream]
    )
    excess = np.where(excess > 0, excess * would_close, excess * could_open)
    if abs(excess).max() > margin:
        yield Finding(
            Concern.FROZEN_VALVE,
            f"The {label(valve)} keeps the opening that it starts with, so {held} reaches "
            f"{unit.show(extremes[abs(excess).argmax()], 4)} against a {key} of {unit.show(setting, 4)}. "
            'The real valve would move. Give it an opening event, or control = "none" if it is meant to stay.',
            label(valve),
            abs(excess).max() / margin,
        )
