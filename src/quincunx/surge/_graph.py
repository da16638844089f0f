"""Searches in the graph of a network. A link is a row of `joins`, which holds the numbers of its two nodes."""

from typing import Any

import numpy as np

from quincunx._types import Floats, Indices


def parts_of(nodes: int, joins: Indices) -> Indices:
    """For each node, the number of its connected part."""
    from scipy.sparse import csgraph

    graph = _graph(nodes, joins, np.ones(len(joins)))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)


def shortest_ways(nodes: int, joins: Indices, lengths: Floats, sources: Indices) -> tuple[Floats, Indices]:
    """For each node, how far the nearest source is, and the last link of the way from there: -1 if there is none."""
    from scipy.sparse import csgraph

    if not len(sources):
        return np.full(nodes, np.inf), np.full(nodes, -1)
    order = np.argsort(lengths, kind="stable")
    pairs, first = np.unique(np.sort(joins[order]) @ [nodes, 1], return_index=True)
    links = order[first]  # the shortest between each pair of nodes
    graph = _graph(nodes, joins[links], np.maximum(lengths[links], 1e-300))  # a zero would be no link
    distance, before, _ = csgraph.dijkstra(graph, False, sources, return_predecessors=True, min_only=True)
    reached = np.flatnonzero(before >= 0)
    last_link = np.full(nodes, -1)
    last_link[reached] = links[np.searchsorted(pairs, np.sort([before[reached], reached], axis=0).T @ [nodes, 1])]
    return distance, last_link


def _graph(nodes: int, joins: Indices, lengths: Floats) -> Any:
    from scipy.sparse import csr_matrix

    order = np.argsort(joins[:, 0], kind="stable")
    first = np.searchsorted(joins[order, 0], np.arange(nodes + 1))
    return csr_matrix((lengths[order], joins[order, 1].astype(np.int32), first.astype(np.int32)), (nodes, nodes))
