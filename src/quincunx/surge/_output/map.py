"""A plan of a network, coloured by pressure."""

from typing import Any

import numpy as np

from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._elements import Pump
from quincunx.surge._graph import shortest_ways
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._model.network import Network
from quincunx.surge._output.histories import Histories
from quincunx.surge._units.systems import UnitSystem

_PIVOTS = 30
_MOST_DRAWN_AS_LINES = 8000  # more pipes than this become a picture, to keep the report small


def is_surveyed(network: Network) -> bool:
    return sum(node.position is not None for node in network.case.nodes) > len(network.case.nodes) / 2


def positions(network: Network) -> Floats:
    """Those given, with each of the rest beside a neighbour. If most are missing, a sketch."""
    if not is_surveyed(network):
        return _sketch(network)
    place = np.array([node.position or (np.nan, np.nan) for node in network.case.nodes])
    near = network.joins.ravel()
    far = network.joins[:, ::-1].ravel()
    while (placed := np.isnan(place[near, 0]) & ~np.isnan(place[far, 0])).any():
        place[near[placed]] = place[far[placed]]
    return np.where(np.isnan(place), np.nanmean(place, axis=0), place)


def _sketch(network: Network) -> Floats:
    """Classical scaling of the distances along the pipes, to a few far-flung nodes."""
    size = len(network.case.nodes)
    length = np.maximum(network.by_link(network.length), np.median(network.length) / 4)
    rows = []
    nearest = np.full(size, np.inf)
    for _ in range(min(_PIVOTS, size)):
        rows.append(shortest_ways(size, network.joins, length, np.array([nearest.argmax()]))[0])
        nearest = np.minimum(nearest, rows[-1])
    distance = np.array(rows)
    square = np.minimum(distance, 1.2 * distance[np.isfinite(distance)].max()) ** 2
    square = square - square.mean(axis=0) - square.mean(axis=1)[:, None] + square.mean()
    _, weights, axes = np.linalg.svd(square, full_matrices=False)
    return np.asarray(axes[:2].T * np.sqrt(weights[:2]))


def draw(ax: Any, result: Histories, place: Floats, which: int, units: UnitSystem) -> None:
    """Each pipe in the colour of its HIGHEST or LOWEST pressure, with the worst on top and ringed."""
    network = result._model.network
    found = result._extremes
    pressure = units.gauge.of(found.by_pipe(np.maximum if which == HIGHEST else np.minimum, found.pressure[which]))
    order = np.argsort(pressure * (-1 if which == LOWEST else 1))
    segments = place[network.joins[network.pipe_links]]
    pipes = require("matplotlib.collections", "the map").LineCollection(
        segments[order],
        array=pressure[order],
        cmap="plasma_r" if which == HIGHEST else "viridis",
        linewidths=np.clip(60 / np.sqrt(len(order)), 1, 4),
        rasterized=len(order) > _MOST_DRAWN_AS_LINES,
    )
    ax.add_collection(pipes)
    name = "highest" if which == HIGHEST else "lowest"
    ax.figure.colorbar(pipes, ax=ax, shrink=0.8, label=f"{name} pressure ({units.gauge.name})")

    reservoirs = place[network.is_fixed]
    pumps = place[network.joins[[isinstance(link, Pump) for link in result.case.links]]].mean(axis=1)
    for points, marker, text in ((reservoirs, "s", "reservoir or tank"), (pumps, "^", "pump")):
        if len(points):
            ax.plot(*points.T, marker, color="black", markerfacecolor="white", markersize=4.5, label=text)
    point = found.worst(which, in_pipes=True)
    start, end = segments[k := found.pipe_of(point)]
    worst = start + (end - start) * found.x[point] / network.length[k]
    ax.plot(*worst, "o", color="red", fillstyle="none", markersize=14, markeredgewidth=1.5, label=name)
    ax.figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
