"""Routes through a network, for drawing profiles along."""

import heapq
import itertools
from collections.abc import Iterable

import numpy as np

from quincunx.surge._elements.base.element import Reservoir
from quincunx.surge._model.extremes import HIGHEST, LOWEST
from quincunx.surge._model.network import Network
from quincunx.surge._output.result import Result

MOST_ROUTES = 6

#: Links in order, each named by the end at which it is entered.
Route = list[int]


class _Ways:
    """The shortest ways from some nodes. Each is served by the first source that can reach it."""

    def __init__(self, network: Network, sources: Iterable[int]) -> None:
        self.joins = network.joins.ravel().tolist()
        length = np.zeros(len(network.joins))
        length[network.pipe_links] = network.length
        self.came_by: dict[int, int | None] = {}  # node -> the last link of the way to it
        self.reach: dict[int, tuple[float, int]] = {}  # link -> how far away it ends, and where it is entered
        for source in sources:
            queue: list[tuple[float, int, int]] = [(0.0, source, -1)]
            while queue:
                distance, node, last = heapq.heappop(queue)
                if node not in self.came_by:
                    self.came_by[node] = None if last < 0 else last
                    for end in network.ends[node]:
                        if end // 2 not in self.reach:
                            self.reach[end // 2] = (distance + length[end // 2], end)
                            heapq.heappush(queue, (self.reach[end // 2][0], self.joins[end ^ 1], end))

    def to(self, node: int) -> Route:
        route = []
        while (before := self.came_by.get(node)) is not None:
            route.append(before)
            node = self.joins[before]
        return route[::-1]


def routes(result: Result) -> list[Route]:
    """The case's own path; then from the reservoirs through the worst pressures, and the longest, until all show."""
    network, found = result._model.network, result._extremes
    sources = sorted((-node.head, k) for k, node in enumerate(result.case.nodes) if isinstance(node, Reservoir))
    ways = _Ways(network, (k for _, k in sources))

    farthest_first = sorted(ways.reach.values(), reverse=True)
    tip: dict[int, int] = {}  # link -> the last link of the longest route through it
    for _, end in farthest_first:
        tip.setdefault(end // 2, end)
        if (before := ways.came_by[ways.joins[end]]) is not None:
            tip.setdefault(before // 2, tip[end // 2])

    worst = [network.pipe_links[found.pipe_of(found.worst(which, 0, found.first_node))] for which in (LOWEST, HIGHEST)]
    tips = dict.fromkeys(tip[link] for link in (*worst, *(end // 2 for _, end in farthest_first)))
    chosen = [[*ways.to(ways.joins[end]), end] for end in itertools.islice(tips, MOST_ROUTES)]

    stops = [network.node_index[name] for name in result.case.output.path or ()]
    own = [end for start, stop in itertools.pairwise(stops) for end in _Ways(network, [start]).to(stop)]
    pipes = set(network.pipe_links.tolist())
    return [
        route for route in (own, *(each for each in chosen if each != own)) if any(end // 2 in pipes for end in route)
    ]


def route_nodes(result: Result, route: Route) -> list[str]:
    joins = result._model.network.joins.ravel()
    return [result.case.nodes[joins[end]].id for end in (*route, route[-1] ^ 1)]
