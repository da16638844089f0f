"""The order in which the compiled circuit takes its nodes."""

import heapq
from dataclasses import replace
from itertools import combinations

import numpy as np

from quincunx._kernel_data.circuit import Circuit
from quincunx._types import Indices

BLOCK = 4  # nodes that the kernel solves together


def simple_nodes(circuit: Circuit) -> tuple[Indices, Indices]:
    """The free nodes with no storage and at most a plain orifice; and which of the orifices each has, or -1."""
    nodes = len(circuit.fixed)
    degree = np.bincount(circuit.joins.ravel() % (nodes + 1), minlength=nodes + 1)[:nodes]
    orifice = np.full(nodes, -1, np.intp)
    if orifices := circuit.laws.get("Orifice"):
        members = np.flatnonzero(np.equal(orifices.parameters["exponent"], 0.5))
        orifice[circuit.joins[orifices.numbers[members], 0]] = members
    simple = np.flatnonzero(~circuit.fixed & (degree == (orifice >= 0)) & (circuit.storage == 0))
    return simple, orifice[simple]


def in_blocks(circuit: Circuit) -> tuple[Circuit, Indices]:
    """The circuit with its ends in the kernel's order, and the new number of each.

    Simple nodes with no friction at their ends go in blocks, whose nodes have the same number of ends. Those ends come
    first, with the nodes of a block taking turns. The ends of each other node are neighbours.
    """
    nodes = len(circuit.fixed)
    ends = np.bincount(circuit.end_node, minlength=nodes)
    simple, _ = simple_nodes(circuit)
    plain = simple[np.bincount(circuit.end_node, circuit.end_has_friction, nodes)[simple] == 0]
    plain = plain[np.argsort(ends[plain], kind="stable")]
    rank = np.arange(len(plain)) - np.searchsorted(ends[plain], ends[plain])
    blocked = plain[rank < np.bincount(ends[plain])[ends[plain]] // BLOCK * BLOCK]

    block = len(blocked) + np.arange(nodes)
    block[blocked] = np.arange(len(blocked)) // BLOCK
    order = np.argsort(circuit.end_node, kind="stable")
    node = circuit.end_node[order]
    turn = np.arange(len(node)) - np.searchsorted(node, node)
    order = order[np.argsort(block[node] * (ends.max() + 1) + turn, kind="stable")]

    readings = circuit.readings.copy()
    readings[circuit.layout.end_flow] = readings[circuit.layout.end_flow][order]
    by_end = {name: values[order] for name, values in vars(circuit).items() if name.startswith("end_")}
    number = np.empty(len(order), np.intp)
    number[order] = np.arange(len(order))
    return replace(circuit, readings=readings, blocked_nodes=blocked, **by_end), number


class Plan:
    """Splits a circuit into *clusters*, which branches join, and *simple* nodes, which have at most a plain orifice.

    Eliminating a node turns the star of its edges into a mesh among its neighbours. Taking the node of fewest edges
    first keeps the meshes small, and on a tree there are none.

    Attributes
    ----------
    simple, orifice : ndarray
        The simple nodes, and which of the orifices each has, or -1.
    nodes, first_node, branches, first_branch : ndarray
        Cluster c has ``nodes[first_node[c]:first_node[c + 1]]``, in order, and likewise its branches.
    neighbour, first_edge : ndarray
        The edges from ``nodes[k]`` to later nodes are first_edge[k]:first_edge[k + 1].
    mesh, first_mesh : ndarray
        From ``first_mesh[c]`` on, the edge that joins each pair of each node's neighbours.
    edge : ndarray
        By branch: its edge, or -1 if it does not join two free nodes.
    """

    def __init__(self, circuit: Circuit) -> None:
        free = np.append(~circuit.fixed, False)
        start, end = circuit.joins.T
        self.simple, self.orifice = simple_nodes(circuit)
        simple = ~free
        simple[self.simple] = True
        others = np.flatnonzero(~(free & simple)[start]).tolist()
        joined = {k: [node for node in circuit.joins[k].tolist() if free[node]] for k in others}
        later = _eliminate(np.flatnonzero(~simple).tolist(), [pair for pair in joined.values() if len(pair) == 2])

        root: dict[int, int] = {}
        for node in reversed(later):
            root[node] = root[later[node][0]] if later[node] else node
        clusters: dict[int, tuple[list[int], list[int]]] = {}
        for node in later:
            clusters.setdefault(root[node], ([], []))[0].append(node)
        for k, nodes in joined.items():
            clusters.setdefault(root[nodes[0]] if nodes else -1 - k, ([], []))[1].append(k)

        order = [node for nodes, _ in clusters.values() for node in nodes]
        edges = [(node, other) for node in order for other in later[node]]
        index = {frozenset(pair): k for k, pair in enumerate(edges)}
        meshes = [
            [index[frozenset(pair)] for node in nodes for pair in combinations(later[node], 2)]
            for nodes, _ in clusters.values()
        ]
        self.nodes, self.first_node = _flattened([nodes for nodes, _ in clusters.values()])
        self.branches, self.first_branch = _flattened([branches for _, branches in clusters.values()])
        self.neighbour, self.first_edge = _flattened([later[node] for node in order])
        self.mesh, self.first_mesh = _flattened(meshes)
        self.edge = np.full(len(end), -1, np.intp)
        self.edge[others] = [index.get(frozenset(nodes), -1) for nodes in joined.values()]


def _eliminate(nodes: list[int], edges: list[list[int]]) -> dict[int, list[int]]:
    """The nodes in order of least degree, each with the neighbours that it has when its turn comes."""
    neighbours: dict[int, set[int]] = {node: set() for node in nodes}
    for one, other in edges:
        neighbours[one].add(other)
        neighbours[other].add(one)
    queue = sorted((len(star), node) for node, star in neighbours.items())
    later: dict[int, list[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node not in later and degree == len(star := neighbours[node]):
            later[node] = sorted(star)
            for other in star:
                neighbours[other] |= star
                neighbours[other] -= {node, other}
                heapq.heappush(queue, (len(neighbours[other]), other))
    return later


def _flattened(lists: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    items = np.array([item for each in lists for item in each], np.intp)
    return items, np.cumsum([0, *map(len, lists)], dtype=np.intp)
