"""A result in brief: as data, and in words."""

from typing import Any

import numpy as np

from quincunx._types import Floats
from quincunx.surge._elements import kind
from quincunx.surge._extremes import HIGHEST, LOWEST, Extremes
from quincunx.surge._model import Model

_NAMES = {"highest_pressure": HIGHEST, "lowest_pressure": LOWEST}


def summarise(model: Model, extremes: Extremes) -> dict[str, Any]:
    case, network, steady, first = model.case, model.network, model.steady, model.first_point

    def worst(start: int = 0, stop: int | None = None) -> dict[str, Any]:
        points = {name: extremes.worst(which, start, stop) for name, which in _NAMES.items()}
        return {name: extremes.value(_NAMES[name], point) | extremes.place(point) for name, point in points.items()}

    def timing(errors: Floats) -> dict[str, Any]:
        k = int(errors.argmax())
        return {"pipe": case.links[k].id, "seconds": float(seconds[k]), "relative": float(relative[k])}

    seconds = abs(model.timing_error)
    relative = seconds / network.transit_time
    return {
        "title": case.title,
        "duration": case.duration,
        "time_step": model.time_step,
        "reaches": 2 * int(model.lines.cells.sum()),
        **worst(),
        "largest_timing_error": timing(seconds),
        "largest_relative_timing_error": timing(relative),
        "warnings": warnings(model, extremes),
        "nodes": {
            node.id: {
                "kind": kind(node),
                "elevation": float(network.elevation[k]),
                "initial_head": float(steady.head[k]),
                **{name: extremes.value(which, model.node_points[k]) for name, which in _NAMES.items()},
            }
            for k, node in enumerate(case.nodes)
        },
        "pipes": {
            pipe.id: {
                "initial_flow": float(steady.flow[k]),
                "friction_factor": float(steady.friction_factor[k]),
                "timing_error": float(model.timing_error[k]),
                **worst(int(first[k]), int(first[k + 1])),
            }
            for k, pipe in enumerate(case.links)
        },
    }


def warnings(model: Model, extremes: Extremes) -> list[str]:
    found = list(model.warnings())
    if pipes := extremes.below_vapour_pressure():
        names = ", ".join(map(repr, pipes[:5])) + f" and {len(pipes) - 5} more" * (len(pipes) > 5)
        point = extremes.worst(LOWEST)
        at_rest = np.min(extremes.initial - extremes.elevation) * extremes.specific_weight < extremes.vapour_pressure
        cause = "Cavities are not modelled" if model.case.cavitation else "Cavitation is turned off"
        found.insert(
            0,
            f"The pressure falls below vapour pressure ({extremes.vapour_pressure / 1e3:.1f} kPa) in "
            f"pipe{'s' * (len(pipes) > 1)} {names}{', even in the steady state' if at_rest else ''}: the lowest is "
            f"{in_words(extremes.value(LOWEST, point) | extremes.place(point))}. The column would separate. {cause}, "
            "so the results do not hold once that happens, and the real peak may be higher.",
        )
    return found


def in_words(extreme: dict[str, Any]) -> str:
    place = f"{extreme['x']:.1f} m along {extreme['pipe']}" if extreme["node"] is None else f"at {extreme['node']}"
    return f"{extreme['pressure'] / 1e3:z.1f} kPa (head {extreme['head']:z.2f} m) {place}, t = {extreme['time']:.4g} s"


def headlines(summary: dict[str, Any]) -> dict[str, str]:
    """The lines that the command prints and the report opens with."""
    late = summary["largest_timing_error"]
    timing = "; ".join(
        {
            each["pipe"]: f"{each['seconds']:.3g} s in {each['pipe']} ({each['relative']:.2%} of its transit time)"
            for each in (late, summary["largest_relative_timing_error"])
        }.values()
    )
    return {
        "Highest pressure": in_words(summary["highest_pressure"]),
        "Lowest pressure": in_words(summary["lowest_pressure"]),
        "Run": f"{summary['duration']:g} s in steps of {summary['time_step']:.6g} s, on {summary['reaches']} reaches",
        "Largest timing error": timing if late["seconds"] else "none: the step fits every pipe",
    }
