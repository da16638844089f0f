"""A result in brief: as data, and in words."""

from typing import Any

import numpy as np

from quincunx._types import Floats
from quincunx.surge._elements.base.element import kind
from quincunx.surge._elements.pipe import Pipe
from quincunx.surge._model.extremes import HIGHEST, LOWEST, Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._output.words import in_words, place_in_words
from quincunx.surge._units.systems import System, system
from quincunx.surge._warnings import warnings

_NAMES = {"highest_pressure": HIGHEST, "lowest_pressure": LOWEST}


def overview(model: Model, extremes: Extremes, units: System) -> dict[str, Any]:
    """The summary, less its tables."""
    case, network, grid = model.case, model.network, model.grid

    seconds = abs(grid.timing_error)
    relative = seconds / network.transit_time

    def timing(errors: Floats) -> dict[str, Any]:
        k = int(errors.argmax())
        return {"pipe": network.pipes[k].id, "seconds": float(seconds[k]), "relative": float(relative[k])}

    cavity = int(extremes.cavity.argmax())
    volume = float(extremes.cavity[cavity])
    found: dict[str, Any] = units.convert(
        {
            "title": case.title,
            "units": units.name,
            "duration": case.duration,
            "time_step": model.time_step,
            "reaches": 2 * int(grid.cells.sum()),
            "lumped_pipes": len(grid.lumped),
            **_worst(extremes, 0, None),
            "largest_rise": _swing(extremes, HIGHEST),
            "largest_fall": _swing(extremes, LOWEST),
            "largest_cavity": {"volume": volume, **extremes.place(cavity)} if volume else None,
            "largest_timing_error": timing(seconds),
            "largest_relative_timing_error": timing(np.where(grid.cells > 0, relative, -1)),
            "warnings": warnings(model, extremes, units),
        }
    )
    return found


def summarise(model: Model, extremes: Extremes, units: System) -> dict[str, Any]:
    case, network, steady, wiring = model.case, model.network, model.steady, model.wiring
    at, first = wiring.circuit.layout, extremes.points.first
    cavity = extremes.by_pipe(np.maximum, extremes.cavity)

    tables = {
        "nodes": {
            node.id: {
                "kind": kind(node),
                "elevation": float(network.elevation[k]),
                "initial_head": float(steady.head[k]),
                **{name: extremes.value(which, extremes.first_node + k) for name, which in _NAMES.items()},
                "largest_cavity": float(extremes.cavity[extremes.first_node + k]),
            }
            for k, node in enumerate(case.nodes)
        },
        "pipes": {
            pipe.id: {
                "initial_flow": float(steady.flow[network.pipe_links[k]]),
                "friction_factor": float(steady.friction_factor[k]),
                "wave_speed": units.length.of(float(network.wave_speed[k])),
                "lumped": bool(model.grid.cells[k] == 0),
                "timing_error": float(model.grid.timing_error[k]),
                **_worst(extremes, int(first[k]), int(first[k + 1])),
                "largest_cavity": float(cavity[k]),
            }
            for k, pipe in enumerate(network.pipes)
        },
        "pumps_and_valves": {
            link.id: {
                "kind": kind(link),
                "initial_flow": float(steady.flow[k]),
                **_span(extremes, "flow", at.flow.start + wiring.link_branch[k]),
            }
            for k, link in enumerate(case.links)
            if not isinstance(link, Pipe)
        },
        "devices": device_extremes(model, extremes),
    }
    return overview(model, extremes, units) | dict(units.convert(tables))


def device_extremes(model: Model, extremes: Extremes) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {name: {} for name in model.wiring.device_branch}
    for name, spans in found.items():
        for quantity, reading in model.wiring.device_readings(name).items():
            if isinstance(reading, int):
                spans |= _span(extremes, quantity, reading)
    return found


def _span(extremes: Extremes, name: str, reading: int) -> dict[str, float]:
    return {f"{which}_{name}": float(extremes.readings[k, reading]) for k, which in enumerate(("highest", "lowest"))}


def _swing(extremes: Extremes, which: int) -> dict[str, Any]:
    """The head by which a point moves furthest up, or down, from its steady one."""
    swing = abs(extremes.head[which] - extremes.initial)
    point = int(swing.argmax())
    return {"head": float(swing[point]), "time": float(extremes.time[which, point]), **extremes.place(point)}


def _worst(extremes: Extremes, start: int, stop: int | None) -> dict[str, Any]:
    points = {name: extremes.worst(which, start, stop) for name, which in _NAMES.items()}
    return {name: extremes.value(_NAMES[name], point) | extremes.place(point) for name, point in points.items()}


def headlines(summary: dict[str, Any]) -> dict[str, str]:
    """The lines that the command prints and the report opens with."""
    units = system(summary["units"])
    lines = {
        "Highest pressure": in_words(summary["highest_pressure"], units),
        "Lowest pressure": in_words(summary["lowest_pressure"], units),
        "Largest rise": _swing_in_words(summary["largest_rise"], units),
        "Largest fall": _swing_in_words(summary["largest_fall"], units),
    }
    if cavity := summary["largest_cavity"]:
        lines["Largest cavity"] = f"{cavity['volume']:.3g} {units.volume.name} {place_in_words(cavity, units)}"
    duration, time_step, reaches = summary["duration"], summary["time_step"], summary["reaches"]
    lines["Run"] = f"{duration:g} s in steps of {time_step:.6g} s, on {reaches} reaches"
    if lumped := summary["lumped_pipes"]:
        lines["Lumped pipes"] = f"{lumped} of {len(summary['pipes'])}, each shorter than half a step"
    lines["Largest timing error"] = _timing_in_words(summary)
    return lines


def _swing_in_words(swing: dict[str, Any], units: System) -> str:
    size = f"{swing['head']:.3f} {units.length.name} of head"
    if swing["head"] < 5e-4:  # it prints as zero, and its place means nothing
        return size
    return f"{size} {place_in_words(swing, units)}, t = {swing['time']:.4g} s"


def _timing_in_words(summary: dict[str, Any]) -> str:
    """The largest error in seconds and the largest relative one, which may be of the same pipe."""
    by_pipe = {}
    for error in (summary["largest_timing_error"], summary["largest_relative_timing_error"]):
        if error["seconds"]:
            pipe = error["pipe"]
            note = "lumped" if summary["pipes"][pipe]["lumped"] else f"{error['relative']:.2%} of its transit time"
            by_pipe[pipe] = f"{error['seconds']:.3g} s in {pipe} ({note})"
    return "; ".join(by_pipe.values()) or "none: the step fits every pipe"
