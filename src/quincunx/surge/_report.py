"""The report: one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from quincunx import __version__
from quincunx._extras import require
from quincunx.surge import _figures
from quincunx.surge._elements import change
from quincunx.surge._result import Result
from quincunx.surge._summary import headlines

_MOST_ROWS = 100


def report(result: Result, summary: dict[str, Any]) -> str:
    """Every piece of users' text passes through `escape`, here or in `_table` and `_figure`."""
    fluid = result.case.fluid
    page = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(summary["title"] or "Surge study"),
        headlines="".join(f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in headlines(summary).items()),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in summary["warnings"]) or "<p>None.</p>",
        envelopes=_envelopes(result),
        histories=_histories(result),
        extremes=_node_extremes(result, summary) + _pipe_extremes(result, summary),
        inputs=_events(result) + _pipes(result, summary),
        density=f"{fluid.density:g}",
        vapour=f"{result._extremes.vapour_pressure / 1e3:.1f}",
        version=__version__,
    )


def _envelopes(result: Result) -> str:
    parts, routes = [], _figures.routes(result)
    for route in routes:
        names = _figures.route_nodes(result, route)
        through = " \u2192 ".join(names if len(names) <= 10 else [*names[:4], "\u2026", *names[-4:]])
        parts.append(_figure(f"Along {through}.", _figures.envelope, result, route))
    if hidden := len(result.case.links) - len({end // 2 for route in routes for end in route}):
        parts.append(f"<p>{hidden} more pipes are not drawn. Their envelopes are in envelope.csv.</p>")
    return "".join(parts)


def _histories(result: Result) -> str:
    parts = []
    for caption, series, label in (
        ("Head at the nodes", result.head, "head (m)"),
        ("Gauge pressure at the nodes", {name: each / 1e3 for name, each in result.pressure.items()}, "pressure (kPa)"),
        ("Flow at the start of each pipe", result.flow, "flow (m\u00b3/s)"),
    ):
        if len(series) > _figures.MOST_CURVES:
            caption += f": the {_figures.MOST_CURVES} of {len(series)} that swing most"
        if series:
            parts.append(_figure(caption + ".", _figures.histories, result.t, series, label))
    return "".join(parts)


def _node_extremes(result: Result, summary: dict[str, Any]) -> str:
    heading = ["Node", "Elevation (m)", "Steady head (m)"]
    for which in ("Highest", "Lowest"):
        heading += [f"{which} head (m)", f"{which} pressure (kPa)", "at time (s)"]
    rows = []
    for name, node in _worst(summary["nodes"]):
        rows.append([name, f"{node['elevation']:z.2f}", f"{node['initial_head']:z.2f}"])
        for each in (node["highest_pressure"], node["lowest_pressure"]):
            rows[-1] += [f"{each['head']:z.2f}", _pressure(result, each), f"{each['time']:.5g}"]
    return _table("At the nodes", heading, rows, len(summary["nodes"]))


def _pipe_extremes(result: Result, summary: dict[str, Any]) -> str:
    heading = ["Pipe"]
    for which in ("Highest", "Lowest"):
        heading += [f"{which} pressure (kPa)", "at distance (m)", "at time (s)"]
    rows = []
    for name, pipe in _worst(summary["pipes"]):
        rows.append([name])
        for each in (pipe["highest_pressure"], pipe["lowest_pressure"]):
            rows[-1] += [_pressure(result, each), f"{each['x']:.1f}", f"{each['time']:.5g}"]
    return _table("Along the pipes", heading, rows, len(summary["pipes"]))


def _events(result: Result) -> str:
    rows = []
    for event in result.case.events[:_MOST_ROWS]:
        name, given = change(event)
        if callable(given):
            schedule = "a function of time"
        else:
            pairs = [f"{value:.6g} at {time:.6g} s" for time, value in given]
            schedule = ", ".join(pairs if len(pairs) <= 8 else [*pairs[:3], f"({len(pairs) - 6} more)", *pairs[-3:]])
        rows.append([event.node, name, schedule])
    if not rows:
        return "<p>There is no event: the run shows that the network holds still.</p>"
    return _table("Events", ["Node", "Quantity", "Schedule"], rows, len(result.case.events))


def _pipes(result: Result, summary: dict[str, Any]) -> str:
    heading = ["Pipe", "From", "To", "Length (m)", "Diameter (m)", "Wave speed (m/s)", "Friction factor"]
    heading += ["Steady flow (m\u00b3/s)", "Timing error (s)"]
    rows = []
    for name, found in _worst(summary["pipes"]):
        pipe = result.case.links[result._model.network.link_index[name]]
        given = (f"{each:.6g}" for each in (pipe.length, pipe.diameter, pipe.wave_speed))
        derived = (f"{found[key]:z.4g}" for key in ("friction_factor", "initial_flow", "timing_error"))
        rows.append([name, pipe.from_node, pipe.to_node, *given, *derived])
    return _table("Pipes", heading, rows, len(summary["pipes"]))


def _pressure(result: Result, extreme: dict[str, Any]) -> str:
    mark = " \u26a0" if extreme["pressure"] < result._extremes.vapour_pressure else ""
    return f"{extreme['pressure'] / 1e3:z.1f}{mark}"


def _worst(items: dict[str, Any]) -> list[tuple[str, Any]]:
    """Those with the highest and the lowest pressures, if there are too many to list."""
    if len(items) <= _MOST_ROWS:
        return list(items.items())
    kept = {
        *sorted(items, key=lambda name: -items[name]["highest_pressure"]["pressure"])[: _MOST_ROWS // 2],
        *sorted(items, key=lambda name: items[name]["lowest_pressure"]["pressure"])[: _MOST_ROWS // 2],
    }
    return [item for item in items.items() if item[0] in kept]


def _table(caption: str, heading: Iterable[str], rows: Sequence[Iterable[str]], total: int) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    if len(rows) < total:
        caption += f" ({len(rows)} of {total})"
    body = "".join(row("td", cells) for cells in rows)
    return f"<table><caption>{caption}</caption><thead>{row('th', heading)}</thead><tbody>{body}</tbody></table>\n"


def _figure(caption: str, draw: Callable[..., None], *arguments: Any) -> str:
    figure = require("matplotlib.figure", "the report").Figure(figsize=(9.5, 3.8), layout="constrained")
    draw(figure.subplots(), *arguments)
    picture = io.BytesIO()
    # Text stays text, so the reader's own fonts draw any script that matplotlib's lack.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "quincunx"}
    with require("matplotlib", "the report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>\n'
