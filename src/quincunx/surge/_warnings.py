"""What should be known before a result is trusted."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from quincunx._types import Flags
from quincunx.surge._changes import doubts, is_sudden
from quincunx.surge._devices import AirVessel, SurgeTank
from quincunx.surge._elements import Element, label
from quincunx.surge._extremes import LOWEST, Extremes
from quincunx.surge._links import Pump, Valve
from quincunx.surge._model import Model
from quincunx.surge._unit_systems import System
from quincunx.surge._valve import GATE

_NOTABLE_TIMING_ERROR = 0.05
_NOTABLY_LUMPED = 0.05  # of all the transit time
_LARGE_POCKET = 0.1  # of the volume of the pipes beside it
_LIGHTEST = 300  # kg/m3
_ABSURD_SWING = 2e4  # m
_NOTABLE_MISMATCH = 0.05  # m


def warnings(model: Model, extremes: Extremes, units: System) -> Iterator[str]:
    swing = abs(extremes.head - extremes.initial).max(axis=0)
    if swing.max() > _ABSURD_SWING:
        place = place_in_words(units.convert(extremes.place(int(swing.argmax()))), units)
        yield (
            f"The head {place} moves by {units.length.of(swing.max()):.3g} {units.length.name}, which no pipe could "
            "bear. Check the units, and that no valve shuts off a fixed demand or inflow."
        )
    yield from _vapour(model, extremes, units)
    yield from _devices(model, extremes, units)
    yield from model.case._origin.warnings
    yield from _grid(model)
    yield from _lumped_at_events(model, extremes)
    yield from _steady(model, units)
    for change in model.changes.values():
        yield from doubts(change, model.case.duration, model.time_step)
    yield from _moved_links(model)


def place_in_words(place: dict[str, Any], units: System) -> str:
    """`place` is in those units."""
    return f"at {place['node']}" if place["node"] else f"{place['x']:.1f} {units.length.name} along {place['pipe']}"


def in_words(extreme: dict[str, Any], units: System) -> str:
    """`extreme` is in those units."""
    pressure = units.gauge.of(extreme["pressure"] * units.pressure.size)
    return (
        f"{pressure:z.1f} {units.gauge.name} (head {extreme['head']:z.2f} {units.length.name}) "
        f"{place_in_words(extreme, units)}, t = {extreme['time']:.4g} s"
    )


def _some(elements: Sequence[Element]) -> str:
    return _abridged([label(element) for element in elements], 1)


def _abridged(names: Sequence[str], most: int) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def _where(model: Model, found: Extremes, points: Flags) -> str:
    """The pipes that hold some of the points, or failing that the nodes."""
    pipes = np.flatnonzero(found.by_pipe(np.logical_or, points)).tolist()
    if pipes:
        place, names = "in pipe", [repr(model.network.pipes[k].id) for k in pipes]
    else:
        nodes = np.flatnonzero(points[found.first_node :]).tolist()
        place, names = "at node", [repr(model.case.nodes[k].id) for k in nodes]
    plural = "s" if len(names) > 1 else ""
    return f"{place}{plural} {_abridged(names, 5)}"


def _vapour(model: Model, found: Extremes, units: System) -> Iterator[str]:
    network, case = model.network, model.case
    floor = found.elevation + network.vapour_head
    level = f"vapour pressure ({units.gauge.of(network.vapour_head * network.specific_weight):.1f} {units.gauge.name})"

    if (opened := found.cavity > 0).any():
        point = int(found.cavity.argmax())
        place = place_in_words(units.convert(found.place(point)), units)
        pipe_volume = network.area * network.length
        if point < found.first_node and found.cavity[point] > _LARGE_POCKET * pipe_volume[found.pipe_of(point)]:
            place += ": over a tenth of its pipe, which is too much for a cavity taken as a point"
        yield (
            f"The pressure falls to {level} {_where(model, found, opened)}, and the column separates. "
            f"The largest cavity is {units.volume.of(found.cavity[point]):.3g} {units.volume.name}, {place}. "
            "The peaks that follow a collapse are uncertain, and the briefest change with the time step."
        )
    if (below := found.head[LOWEST] < floor - 1e-6).any():
        point = int(np.where(below, found.pressure[LOWEST], np.inf).argmin())
        lowest = in_words(units.convert(found.value(LOWEST, point) | found.place(point)), units)
        at_rest = ", even in the steady state" if (found.initial < floor).any() else ""
        cause = "No cavity is opened at such a point" if case.cavitation else "Cavitation is turned off"
        yield (
            f"The pressure is below {level} {_where(model, found, below)}{at_rest}: the lowest is {lowest}. The column "
            f"would separate. {cause}, so the results do not hold once that happens, and the real peak may be higher."
        )


def _devices(model: Model, found: Extremes, units: System) -> Iterator[str]:
    network, wiring = model.network, model.wiring
    for device in model.case.devices:
        node, memory = network.node_index[device.node], wiring.circuit.layout.memory.start
        most, least = found.readings[:2, memory + wiring.device_branch[device.id]]
        if isinstance(device, SurgeTank) and least < network.elevation[node]:
            yield f"The {label(device)} runs empty, and air is drawn into the pipes. Make it larger."
        if isinstance(device, SurgeTank) and device.top is not None and most >= device.top:
            yield f"The {label(device)} spills over its top."
        if isinstance(device, AirVessel) and device.volume is not None and most > device.volume:
            yield (
                f"The {label(device)} runs empty: its gas grows to {units.volume.of(most):.3g} {units.volume.name}, "
                "and would escape into the pipes. The results do not hold once that happens. Make it larger."
            )
        if "air_volume" in wiring.device_readings(device.id):
            beside = (wiring.pipe_nodes == node).any(axis=1)
            if beside.any() and most > _LARGE_POCKET * (network.area * network.length)[beside].sum():
                yield (
                    f"The {label(device)} lets in over a tenth of the volume of its pipes: too much to take as a point."
                )


def _grid(model: Model) -> Iterator[str]:
    network, grid = model.network, model.grid
    relative = abs(grid.timing_error) / network.transit_time * (grid.cells > 0)
    if (ill_fitting := int((relative > _NOTABLE_TIMING_ERROR).sum())) > 0:
        k = int(relative.argmax())
        others = f", and {ill_fitting - 1} more are out by over {_NOTABLE_TIMING_ERROR:.0%}" if ill_fitting > 1 else ""
        yield (
            f"The time step fits {label(network.pipes[k])} badly: its transit time of {network.transit_time[k]:.4g} s "
            f"is taken as {grid.cells[k] * model.time_step:.4g} s{others}. A shorter time_step reduces this "
            "timing error."
        )
    if (share := network.transit_time[grid.lumped].sum() / network.transit_time.sum()) > _NOTABLY_LUMPED:
        yield (
            f"The time step is so long that {share:.0%} of the pipework is lumped, and carries no waves. Use a shorter "
            "time_step to see water hammer there."
        )


def _lumped_at_events(model: Model, found: Extremes) -> Iterator[str]:
    """A sudden change sends a wave into a narrow pipe, which that cannot carry if it is lumped."""
    network, wiring, lumped = model.network, model.wiring, model.grid.lumped
    for (where, k, _), change in model.changes.items():
        nodes = [k] if where == "node" else network.joins[k]
        beside = lumped[np.isin(network.joins[network.pipe_links[lumped]], nodes).any(axis=1)]
        if beside.size and is_sudden(change, model.case.duration, model.time_step):
            flows = found.readings[:2, wiring.flow_readings[network.pipe_links[beside], 0]]
            joukowsky = network.impedance[beside] * np.ptp(flows, axis=0)
            if joukowsky.max() > 1 + 1.5 * abs(found.readings[:2, nodes] - wiring.head[nodes]).max():
                j = beside[joukowsky.argmax()]
                yield (
                    f"The change in {change.name} is sudden, and {label(network.pipes[j])} beside it is lumped, so the "
                    f"surge within that is missed. Use a time_step below {network.transit_time[j]:.2g} s."
                )


def _steady(model: Model, units: System) -> Iterator[str]:
    pipes, steady, nodes = model.network.pipes, model.steady, model.case.nodes
    if bare := [pipe for pipe in pipes if pipe.friction_factor is None and pipe.roughness is None]:
        yield f"No friction_factor or roughness is given for {_some(bare)}: friction is left out there."
    if (density := model.case.fluid.density) < _LIGHTEST:
        yield f"The density is {density:g} kg/m3, which is less than that of almost any liquid. Check its unit."
    if steady.laminar:
        yield (
            f"The steady flow is laminar in {_some([pipes[k] for k in steady.laminar])}. That friction factor is kept, "
            'so friction is too high if the flow grows, and too low if it falls, unless friction = "quasi-steady".'
        )
    first_given = np.array([getattr(node, "initial_head", None) for node in nodes], float)
    mismatch = np.nan_to_num(steady.head - first_given)
    k = int(abs(mismatch).argmax())
    if abs(mismatch[k]) > _NOTABLE_MISMATCH:
        yield (
            "The steady heads differ from those first given, as by EPANET, by up to "
            f"{units.length.of(mismatch[k]):+.3g} {units.length.name} at {label(nodes[k])}. That is to be expected if "
            "the case changes the network, or if EPANET's Accuracy is loose."
        )
    turning = [k for k in model.pumps if model.changes.start("link", k, "speed") > 0]
    if idle := [model.case.links[k] for k in turning if steady.flow[k] == 0]:
        yield f"No flow passes through {_some(idle)} at the start: it turns, but cannot make the head."


def _moved_links(model: Model) -> Iterator[str]:
    for k, time in model.changes.trips.items():
        pump = model.case.links[k]
        assert isinstance(pump, Pump)
        if time >= model.case.duration:
            yield f"The trip of {label(pump)} is at {time:g} s, when the run is over."
        elif model.changes.start("link", k, "speed") == 0 and ("link", k, "speed") not in model.changes:
            yield f"The trip of {label(pump)} does nothing: it is not running."
        elif pump.inertia is None:
            yield (
                f"No inertia is given for {label(pump)}: from its power at {pump.rpm:g} rpm it is taken as "
                f"{model.pumps[k].inertia:.3g} kg m2, which may be out by a factor of two or more."
            )
    for where, k, quantity in model.changes:
        link = model.case.links[k] if (where, quantity) == ("link", "opening") else None
        if isinstance(link, Valve) and link.curve is None and (link.loss_coefficient or 0) < GATE:
            yield (
                f"The {label(link)} loses next to nothing when open, so it is closed as a gate valve with K = {GATE:g} "
                "would be. Give its curve: that decides the surge."
            )
