"""A plan of a network, with its pipes coloured by margin or by pressure."""

from typing import Any, NamedTuple

import numpy as np

from quincunx._types import Flags, Floats
from quincunx.surge._elements import Pump
from quincunx.surge._graph import shortest_ways
from quincunx.surge._model.extremes import HIGHEST
from quincunx.surge._model.network import Network
from quincunx.surge._units.rounding import significant
from quincunx.surge._units.systems import Unit

_PIVOTS = 30
#: Colours for rising values.
_FAILING = ("#8c0013", "#ef3b2c")
_PASSING = ("#3b73b9", "#7fb2d9", "#a9cfd6", "#c8dfc0")
_RISING = ("#c9dcc0", "#8fb8c9", "#7a7fbf", "#7b3294", "#3b0a45")
_CLOSE = "#f5a300"
_UNCHECKED = "#cccccc"


class Band(NamedTuple):
    """The pipes that share a colour."""

    label: str
    pipes: Flags
    colour: str
    is_bold: bool = False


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


def margin_bands(margin: Floats, error: Floats, unit: Unit) -> list[Band]:
    """From the safest pipes to those that fail. The margins and their errors are in Pa, and NaN where unchecked."""
    fails = margin < 0
    is_close = (margin >= 0) & (margin < error)
    passes = margin >= error
    bands = [Band("no limit", np.isnan(margin), _UNCHECKED)]
    bands += _graded(unit.of(margin), passes, _PASSING, unit)[::-1]
    bands.append(Band("within the error estimate", is_close, _CLOSE, is_bold=True))
    return bands + [band._replace(is_bold=True) for band in _graded(unit.of(margin), fails, _FAILING, unit)[::-1]]


def pressure_bands(pressure: Floats, which: int, unit: Unit) -> list[Band]:
    """From the mildest to the worst of the HIGHEST or LOWEST pressures."""
    everywhere = np.ones(len(pressure), bool)
    if which == HIGHEST:
        return _graded(unit.of(pressure), everywhere, _RISING, unit)
    suction = [Band("below atmospheric", pressure < 0, _FAILING[0], is_bold=True)]
    return _graded(unit.of(pressure), pressure >= 0, _PASSING, unit)[::-1] + suction


def _graded(values: Floats, chosen: Flags, colours: tuple[str, ...], unit: Unit) -> list[Band]:
    """The chosen pipes in rising bands between round numbers, with about as many in each."""
    if not chosen.any():
        return []
    least = values[chosen].min()
    most = values[chosen].max()
    inner = {float(f"{each:.2g}") for each in np.quantile(values[chosen], np.linspace(0, 1, len(colours) + 1)[1:-1])}
    edges = [least, *sorted(each for each in inner if least < each < most), most]
    band = np.searchsorted(edges[1:-1], values, side="right")
    words = [significant(each, 2) for each in edges]
    return [
        Band(f"{words[k]} to {words[k + 1]} {unit.name}", chosen & (band == k), colours[k])
        for k in range(len(edges) - 1)
    ]


def draw(ax: Any, network: Network, place: Floats, bands: list[Band], worst: tuple[int, float]) -> dict[str, Any]:
    """The pipes of each band, the last on top, and a ring at a pipe's number and distance. Gives lines for a legend."""
    segments = place[network.joins[network.pipe_links]]
    width = float(np.clip(60 / np.sqrt(len(segments)), 0.8, 2.5))
    lines = {}
    for band in bands:
        if band.pipes.any():
            broken = np.pad(segments[band.pipes], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
            style = {"color": band.colour, "linewidth": width * (1 + band.is_bold), "solid_capstyle": "round"}
            [line] = ax.plot(*broken.T, **style)
            lines[f"{band.label} ({band.pipes.sum()})"] = line
    lines = dict(reversed(lines.items()))

    reservoirs = place[network.is_fixed]
    pumps = place[network.joins[[isinstance(link, Pump) for link in network.case.links]]].mean(axis=1)
    for points, marker, text in ((reservoirs, "s", "reservoir or tank"), (pumps, "o", "pump")):
        if len(points):
            [lines[text]] = ax.plot(*points.T, marker, color="black", markerfacecolor="white", markersize=4.5)
    pipe, x = worst
    start, end = segments[pipe]
    ring = start + (end - start) * x / network.length[pipe]
    [lines["the worst place"]] = ax.plot(
        *ring, "o", color="black", fillstyle="none", markersize=13, markeredgewidth=1.5
    )
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return lines
