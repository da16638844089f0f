"""The report: one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from quincunx import __version__
from quincunx._extras import require
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._output import figures as _figures
from quincunx.surge._output import map as _map
from quincunx.surge._output.report_tables import Tables
from quincunx.surge._output.result import Result
from quincunx.surge._output.routes import route_nodes, routes
from quincunx.surge._output.summary import headlines
from quincunx.surge._units.systems import System, Unit

_FEWEST_MAPPED = 5  # pipes, unless the nodes have positions
_MOST_WARNINGS = 30
_FRICTION = {
    "steady": "Friction factors keep their steady values.",
    "quasi-steady": "Friction factors follow the flow.",
    "unsteady": "Friction factors follow the flow, and the wall's shear remembers its changes.",
}


def report(result: Result, summary: dict[str, Any], units: System) -> str:
    """Every piece of users' text passes through `escape`: here, in `_figure`, or in the tables."""
    network, tables, notes = result._model.network, Tables(result, summary, units), summary["warnings"]
    if len(notes) > _MOST_WARNINGS:
        notes = [*notes[:_MOST_WARNINGS], f"{len(notes) - _MOST_WARNINGS} more are in summary.json."]
    page = Template(files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(summary["title"] or "Surge study"),
        headlines="".join(f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in headlines(summary).items()),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in notes) or "<p>None.</p>",
        maps=_maps(result, units),
        worst=tables.worst_locations(),
        envelopes=_envelopes(result, units),
        histories=_histories(result, units),
        extremes=tables.node_extremes() + tables.pipe_extremes() + tables.devices(),
        inputs=tables.events() + tables.pipes(),
        density=f"{result.case.fluid.density:g}",
        vapour=f"{units.gauge.of(network.vapour_head * network.specific_weight):.1f} {units.gauge.name}",
        friction=_FRICTION[result.case.friction],
        cavities="Vapour cavities open at points." if result.case.cavitation else "No cavity is allowed to open.",
        version=__version__,
    )


def _maps(result: Result, units: System) -> str:
    network = result._model.network
    if len(network.pipes) < _FEWEST_MAPPED and not _map.is_surveyed(network):
        return ""
    place, sketch = _map.positions(network), "" if _map.is_surveyed(network) else " The layout is a sketch."
    height = float(np.clip(1.5 + 8 * np.ptp(place[:, 1]) / (np.ptp(place[:, 0]) or 1), 3, 7.5))
    return "<h2>Maps</h2>" + "".join(
        _figure(f"The {name} pressure in each pipe.{sketch}", _map.draw, result, place, which, units, height=height)
        for name, which in (("highest", HIGHEST), ("lowest", LOWEST))
    )


def _envelopes(result: Result, units: System) -> str:
    parts, chosen = [], routes(result)
    for route in chosen:
        names = route_nodes(result, route)
        through = " \u2192 ".join(names if len(names) <= 10 else [*names[:4], "\u2026", *names[-4:]])
        parts.append(_figure(f"Along {through}.", _figures.envelope, result, route, units))
    if hidden := len(set(result._model.network.pipe_links.tolist()) - {end // 2 for route in chosen for end in route}):
        parts.append(
            f"<p>{hidden} more pipes are not drawn. Their envelopes are in envelope.csv, and <code>path</code> under "
            "<code>[output]</code> chooses a route.</p>"
        )
    return "".join(parts)


def _histories(result: Result, units: System) -> str:
    def of_devices(quantity: str) -> dict[str, Any]:
        return {name: each[quantity] for name, each in result.device.items() if quantity in each}

    network = result._model.network
    liveliest = sorted(result.head, key=lambda name: -np.ptp(result.head[name]))[: _figures.MOST_CURVES]
    pressure = {
        name: network.specific_weight * (head - network.elevation[network.node_index[name]])
        for name, head in result.head.items()
        if name in liveliest
    }
    parts = []
    for caption, series, quantity, unit in (
        ("Head at the nodes", result.head, "head", units.length),
        ("Gauge pressure at those nodes", pressure, "pressure", units.gauge),
        ("Flow at the start of each link", result.flow, "flow", units.flow),
        ("Speed of the pumps", {k: each for k, each in result.speed.items() if np.ptp(each)}, "speed", Unit("", 1)),
        ("Level in the surge tanks", of_devices("level"), "level", units.length),
        (
            "Gas in the vessels, and air let in",
            of_devices("gas_volume") | of_devices("air_volume"),
            "volume",
            units.volume,
        ),
        ("Vapour cavities at the nodes", {k: v for k, v in result.cavity.items() if v.any()}, "volume", units.volume),
    ):
        if len(series) > _figures.MOST_CURVES:
            caption += f": the {_figures.MOST_CURVES} of {len(series)} that swing most"
        if series:
            parts.append(_figure(caption + ".", _figures.histories, result.t, series, quantity, unit))
    return "".join(parts)


def _figure(caption: str, draw: Callable[..., None], *arguments: Any, height: float = 3.8) -> str:
    figure = require("matplotlib.figure", "the report").Figure(figsize=(9.5, height), layout="constrained")
    draw(figure.subplots(), *arguments)
    picture = io.BytesIO()
    # Text stays text, so the reader's own fonts draw any script that matplotlib's lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "quincunx"}
    with require("matplotlib", "the report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", dpi=200, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>\n'
