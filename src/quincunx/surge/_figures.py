"""Pictures of a surge result."""

import heapq
from typing import Any

import numpy as np

from quincunx._types import Floats
from quincunx.surge._elements import Reservoir
from quincunx.surge._extremes import HIGHEST, LOWEST
from quincunx.surge._result import Result

MOST_CURVES = 8
MOST_ROUTES = 6
_BINS = 1500
_MOST_LABELS = 14

#: Pipes in order from a reservoir, each named by the end at which it is entered.
Route = list[int]


def histories(ax: Any, t: Floats, series: dict[str, Floats], label: str) -> None:
    """The series that swing most."""
    liveliest = set(sorted(series, key=lambda name: -np.ptp(series[name]))[:MOST_CURVES])
    names = [name for name in series if name in liveliest]
    curves = [ax.plot(*_thinned(t, series[name]), linewidth=1.1)[0] for name in names]
    ax.set(xlabel="time (s)", ylabel=label)
    _finish(ax, curves, [_short(name) for name in names])


def envelope(ax: Any, result: Result, route: Route) -> None:
    """The highest and lowest heads along a route, against the pipe and the head at which the liquid boils."""
    model, found = result._model, result._extremes
    stretches, distances, chainage = [], [], [0.0]
    for end in route:
        points = np.arange(model.first_point[end // 2], model.first_point[end // 2 + 1])
        stretches.append(points[::-1] if end % 2 else points)
        distances.append(chainage[-1] + found.x[points])
        chainage.append(distances[-1][-1])
    points, x = np.concatenate(stretches), np.concatenate(distances)

    boiling = found.elevation + found.vapour_pressure / found.specific_weight
    styles: dict[str, tuple[Floats, dict[str, Any]]] = {
        "highest head": (found.head[HIGHEST], {"color": "tab:red"}),
        "steady head": (found.initial, {"color": "tab:green", "linestyle": "--"}),
        "lowest head": (found.head[LOWEST], {"color": "tab:blue"}),
        "pipe": (found.elevation, {"color": "black", "linewidth": 2}),
        "vapour head": (boiling, {"color": "grey", "linestyle": ":"}),
    }
    curves = [ax.plot(*_thinned(x, values[points]), **style)[0] for values, style in styles.values()]
    ax.set(xlabel="distance along the route (m)", ylabel="height above datum (m)")
    _finish(ax, curves, list(styles))

    names, shown = route_nodes(result, route), [0]
    for k in range(1, len(names)):  # name the nodes as far as there is room, and always the last
        if min(chainage[k] - chainage[shown[-1]], chainage[-1] - chainage[k]) >= chainage[-1] / _MOST_LABELS:
            shown.append(k)
    shown.append(len(names) - 1)
    ax.secondary_xaxis("top").set_xticks(
        [chainage[k] for k in shown], [_short(names[k], 14) for k in shown], fontsize="small", parse_math=False
    )


def route_nodes(result: Result, route: Route) -> list[str]:
    joins = result._model.network.joins.ravel()
    return [result.case.nodes[joins[end]].id for end in (*route, route[-1] ^ 1)]


def routes(result: Result) -> list[Route]:
    """Routes from the reservoirs: those through the worst pressures, then the longest, until all pipes show."""
    network, found = result._model.network, result._extremes
    joins = network.joins.ravel().tolist()
    sources = sorted((-node.head, k) for k, node in enumerate(result.case.nodes) if isinstance(node, Reservoir))

    came_by: dict[int, int | None] = {}  # node -> the last pipe of the shortest way to it
    reach: dict[int, tuple[float, int]] = {}  # pipe -> how far away it ends, and where it is entered
    for _, source in sources:
        queue: list[tuple[float, int, Any]] = [(0.0, source, None)]
        while queue:
            distance, node, last = heapq.heappop(queue)
            if node not in came_by:
                came_by[node] = last
                for end in network.ends[node]:
                    if end // 2 not in reach:
                        reach[end // 2] = (distance + network.length[end // 2], end)
                        heapq.heappush(queue, (reach[end // 2][0], joins[end ^ 1], end))

    farthest_first = sorted(reach.values(), reverse=True)
    tip: dict[int, int] = {}  # pipe -> the last pipe of the longest route through it
    for _, end in farthest_first:
        tip.setdefault(end // 2, end)
        if (before := came_by[joins[end]]) is not None:
            tip.setdefault(before // 2, tip[end // 2])

    worst = [found.pipe_of(found.worst(which)) for which in (LOWEST, HIGHEST)]
    tips = dict.fromkeys(tip[pipe] for pipe in (*worst, *(end // 2 for _, end in farthest_first)))
    chosen = [[end] for end in list(tips)[:MOST_ROUTES]]
    for route in chosen:
        while (before := came_by[joins[route[-1]]]) is not None:
            route.append(before)
    return [route[::-1] for route in chosen]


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
