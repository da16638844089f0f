"""The report: one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from quincunx import __version__
from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._output import figures
from quincunx.surge._output import map as plan
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.report_tables import Tables
from quincunx.surge._output.routes import Route, route_nodes, routes
from quincunx.surge._output.summary import headlines
from quincunx.surge._units.systems import Unit, UnitSystem

_FEWEST_MAPPED = 5  # pipes, unless the nodes have positions
_MOST_WARNINGS = 30


class _Figure(NamedTuple):
    caption: str
    source: str  # the picture itself, as a data URL


def report(result: Histories, summary: dict[str, Any], units: UnitSystem) -> str:
    """The template escapes every piece of text that it is given."""
    jinja2 = require("jinja2", "the report")
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    network = result._model.network
    notes = summary["warnings"]
    if len(notes) > _MOST_WARNINGS:
        notes = [*notes[:_MOST_WARNINGS], f"{len(notes) - _MOST_WARNINGS} more are in summary.json."]
    chosen = routes(result)
    page: str = jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True).render(
        case=result.case,
        headlines=headlines(summary),
        warnings=notes,
        maps=_maps(result, units),
        envelopes=[_envelope(result, route, units) for route in chosen],
        not_drawn=len(set(network.pipe_links.tolist()) - {end // 2 for route in chosen for end in route}),
        histories=_histories(result, units),
        tables=Tables(result, summary, units),
        vapour=f"{units.gauge.of(network.vapour_head * network.specific_weight):.1f} {units.gauge.name}",
        version=__version__,
    )
    return page


def _maps(result: Histories, units: UnitSystem) -> list[_Figure]:
    network = result._model.network
    if len(network.pipes) < _FEWEST_MAPPED and not plan.is_surveyed(network):
        return []
    place = plan.positions(network)
    sketch = "" if plan.is_surveyed(network) else " The layout is a sketch."
    height = float(np.clip(1.5 + 8 * np.ptp(place[:, 1]) / (np.ptp(place[:, 0]) or 1), 3, 7.5))
    return [
        _figure(f"The {name} pressure in each pipe.{sketch}", plan.draw, result, place, which, units, height=height)
        for name, which in (("highest", HIGHEST), ("lowest", LOWEST))
    ]


def _envelope(result: Histories, route: Route, units: UnitSystem) -> _Figure:
    names = route_nodes(result, route)
    through = " \u2192 ".join(names if len(names) <= 10 else [*names[:4], "\u2026", *names[-4:]])
    return _figure(f"Along {through}.", figures.envelope, result, route, units)


def _histories(result: Histories, units: UnitSystem) -> list[_Figure]:
    network = result._model.network
    heads = figures.liveliest(result.head)
    pressure = {
        name: network.specific_weight * (head - network.elevation[network.node_index[name]])
        for name, head in heads.items()
    }
    pictures: dict[str, tuple[dict[str, Floats], str, Unit]] = {
        "Head at the nodes": (result.head, "head", units.length),
        "Gauge pressure at those nodes": (pressure, "pressure", units.gauge),
        "Flow at the start of each link": (result.flow, "flow", units.flow),
    }
    for name, key, series, values in result._series():
        if caption := series.reported.caption:
            empty: dict[str, Floats] = {}
            pictures.setdefault(caption, (empty, key.replace("_", " "), units[series.reported.dimension]))[0][name] = (
                values
            )
    cavities = {name: volume for name, volume in result.cavity.items() if volume.any()}
    pictures["Vapour cavities at the nodes"] = (cavities, "volume", units.volume)

    drawn = []
    for caption, (curves, quantity, unit) in pictures.items():
        if len(curves) > figures.MOST_CURVES:
            caption += f": the {figures.MOST_CURVES} of {len(curves)} that swing most"
        if curves:
            drawn.append(_figure(caption + ".", figures.histories, result.t, curves, quantity, unit))
    return drawn


def _figure(caption: str, draw: Callable[..., None], *arguments: Any, height: float = 3.8) -> _Figure:
    figure = require("matplotlib.figure", "the report").Figure(figsize=(9.5, height), layout="constrained")
    draw(figure.subplots(), *arguments)
    picture = io.BytesIO()
    # Text stays text, so the reader's own fonts draw any script that matplotlib's lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "quincunx"}
    with require("matplotlib", "the report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", dpi=200, metadata={"Date": None})
    return _Figure(caption, "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode())
