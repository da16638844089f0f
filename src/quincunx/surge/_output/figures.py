"""Pictures of a surge result."""

from typing import Any

import numpy as np

from quincunx._types import Floats
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.routes import Route, route_nodes
from quincunx.surge._units.systems import Unit, UnitSystem

MOST_CURVES = 8
_BINS = 1500
_LETTERS_ACROSS = 85


def histories(ax: Any, t: Floats, series: dict[str, Floats], quantity: str, unit: Unit) -> None:
    """The series that swing most."""
    names = list(liveliest(series))
    curves = [ax.plot(*_thinned(t, unit.of(series[name])), linewidth=1.1)[0] for name in names]
    ax.set(xlabel="time (s)", ylabel=unit.heading(quantity))
    _finish(ax, curves, [_short(name) for name in names])


def liveliest(series: dict[str, Floats]) -> dict[str, Floats]:
    """Those that swing most, in their own order."""
    names = set(sorted(series, key=lambda name: series[name].min() - series[name].max())[:MOST_CURVES])
    return {name: values for name, values in series.items() if name in names}


def envelope(ax: Any, result: Histories, route: Route, units: UnitSystem) -> None:
    """The highest and lowest heads along a route, against the pipe and the head at which the liquid boils."""
    network = result._model.network
    found = result._extremes
    unit = units.length
    pipe_of = {link: k for k, link in enumerate(network.pipe_links.tolist())}
    stretches = []
    distances = []
    chainage = [0.0]
    for end in route:
        if (k := pipe_of.get(end // 2)) is None:  # a pump or a valve has no length
            points = found.first_node + network.joins[end // 2]
        else:
            points = np.arange(*found.points.first[k : k + 2])
        stretches.append(points[::-1] if end % 2 else points)
        distances.append(chainage[-1] + unit.of(found.x[points]))
        chainage.append(distances[-1][-1])
    points = np.concatenate(stretches)
    x = np.concatenate(distances)

    boiling = found.elevation + network.vapour_head
    styles: dict[str, tuple[Floats, dict[str, Any]]] = {
        "highest head": (found.head[HIGHEST], {"color": "tab:red"}),
        "steady head": (found.initial, {"color": "tab:green", "linestyle": "--"}),
        "lowest head": (found.head[LOWEST], {"color": "tab:blue"}),
        "pipe": (found.elevation, {"color": "black", "linewidth": 2}),
        "vapour head": (boiling, {"color": "grey", "linestyle": ":"}),
    }
    curves = [ax.plot(*_thinned(x, unit.of(values[points])), **style)[0] for values, style in styles.values()]
    ax.set(xlabel=f"distance along the route ({unit.name})", ylabel=f"height above datum ({unit.name})")
    _finish(ax, curves, list(styles))

    names = route_nodes(result, route)
    shown = [0]
    room = chainage[-1] * (2 + min(max(map(len, names)), 14)) / _LETTERS_ACROSS
    for k in range(1, len(names)):  # name the nodes as far as there is room, and always the last
        if min(chainage[k] - chainage[shown[-1]], chainage[-1] - chainage[k]) >= room:
            shown.append(k)
    shown.append(len(names) - 1)
    ax.secondary_xaxis("top").set_xticks(
        [chainage[k] for k in shown], [_short(names[k], 14) for k in shown], fontsize="small", parse_math=False
    )


def _finish(ax: Any, curves: list[Any], labels: list[str]) -> None:
    ax.grid(alpha=0.3)
    ax.margins(x=0)
    ax.ticklabel_format(axis="y", useOffset=False)
    legend = ax.legend(curves, ["."] * len(curves), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, fontsize="small")  # an id is text, even with a $ or a leading _


def _short(name: str, most: int = 24) -> str:
    return name if len(name) <= most else name[: most - 1] + "\u2026"


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Fewer points that draw the same curve: the highest and the lowest of each bin."""
    size = -(-len(y) // _BINS)
    if size < 3:
        return x, y
    bins = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    kept = np.sort([bins.argmin(axis=1), bins.argmax(axis=1)], axis=0) + size * np.arange(len(bins))
    order = np.concatenate(([0], kept.T.ravel(), [len(y) - 1]))
    return x[order], y[order]
