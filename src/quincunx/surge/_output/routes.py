"""Routes through a network, for drawing profiles along."""

import itertools

import numpy as np

from quincunx._types import Indices
from quincunx.surge._graph import parts_of, shortest_ways
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._model.network import Network
from quincunx.surge._output.histories import Histories

MOST_ROUTES = 6

#: Links in order, each named by the end at which it is entered.
Route = list[int]


class _Ways:
    """The shortest ways from some nodes."""

    def __init__(self, network: Network, sources: Indices) -> None:
        self.node_at = network.joins.ravel().tolist()
        nodes = np.arange(len(network.case.nodes))
        self.distance, last_link = shortest_ways(len(nodes), network.joins, network.by_link(network.length), sources)
        entered_at = 2 * last_link + (network.joins[last_link, 0] == nodes)
        #: By node: the end at which the last link of the way to it is entered, or -1.
        self.came_by = np.where(last_link < 0, -1, entered_at).tolist()

    def to(self, node: int) -> Route:
        route = []
        while (end := self.came_by[node]) >= 0:
            route.append(end)
            node = self.node_at[end]
        return route[::-1]


def routes(result: Histories) -> list[Route]:
    """The case's own path; then from the reservoirs through the worst pressures, and the longest, until all show."""
    network = result._model.network
    found = result._extremes
    highest_first = np.argsort(-network.fixed_head, kind="stable")
    parts = parts_of(len(highest_first), network.joins)[highest_first]
    ways = _Ways(network, highest_first[np.unique(parts, return_index=True)[1]])

    # Each link is entered as the way through it is, or else at its nearer end.
    entered_at = 2 * np.arange(len(network.joins)) + ways.distance[network.joins].argmin(axis=1)
    on_a_way = [end for end in ways.came_by if end >= 0]
    entered_at[np.floor_divide(on_a_way, 2)] = on_a_way
    reach = ways.distance[network.joins.ravel()[entered_at]] + network.by_link(network.length)
    farthest_first = entered_at[np.lexsort((entered_at, reach))[::-1]].tolist()
    tip: dict[int, int] = {}  # link -> the last link of the longest route through it
    for end in farthest_first:
        tip.setdefault(end // 2, end)
        if (before := ways.came_by[ways.node_at[end]]) >= 0:
            tip.setdefault(before // 2, tip[end // 2])

    worst = [network.pipe_links[found.pipe_of(found.worst(which, in_pipes=True))] for which in (LOWEST, HIGHEST)]
    tips = dict.fromkeys(tip[link] for link in (*worst, *(end // 2 for end in farthest_first)))
    chosen = [[*ways.to(ways.node_at[end]), end] for end in itertools.islice(tips, MOST_ROUTES)]

    stops = [network.node_index[name] for name in result.case.output.path or ()]
    own = [end for start, stop in itertools.pairwise(stops) for end in _Ways(network, np.array([start])).to(stop)]
    pipes = set(network.pipe_links.tolist())
    return [
        route for route in (own, *(each for each in chosen if each != own)) if any(end // 2 in pipes for end in route)
    ]


def route_nodes(result: Histories, route: Route) -> list[str]:
    joins = result._model.network.joins.ravel()
    return [result.case.nodes[joins[end]].id for end in (*route, route[-1] ^ 1)]
