"""A case's nodes and links as arrays."""

from functools import cached_property

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._errors import InputError
from quincunx._types import Floats, Indices
from quincunx.surge._case import Case
from quincunx.surge._elements.base.element import label
from quincunx.surge._elements.pipe import Pipe, Valve, wave_speed


class Network:
    """Nodes and links are numbered in the order of the case, and so are the pipes among themselves.

    Link k has ends 2k (from) and 2k + 1 (to).
    """

    def __init__(self, case: Case) -> None:
        self.case, fluid = case, case.fluid
        self.node_index = {node.id: k for k, node in enumerate(case.nodes)}
        self.link_index = {link.id: k for k, link in enumerate(case.links)}
        #: The node at each end, shape (links, 2).
        self.joins: Indices = np.array(
            [(self.node_index[link.from_node], self.node_index[link.to_node]) for link in case.links], np.intp
        )
        self.pipes = [link for link in case.links if isinstance(link, Pipe)]
        self.pipe_links: Indices = np.array([self.link_index[pipe.id] for pipe in self.pipes], np.intp)

        self.length, self.diameter, self.wave_speed, minor_loss = np.array(
            [
                (pipe.length, pipe.diameter, wave_speed(pipe, fluid.bulk_modulus, fluid.density), pipe.minor_loss)
                for pipe in self.pipes
            ]
        ).T
        with np.errstate(all="ignore"):
            self.area = np.pi / 4 * self.diameter**2
            self.transit_time = self.length / self.wave_speed
            self.impedance = self.wave_speed / (GRAVITY * self.area)
            #: The head lost is this times (f + minor_factor) q|q|.
            self.loss_per_factor = self.length / (2 * GRAVITY * self.diameter * self.area**2)
            self.minor_factor = minor_loss * self.diameter / self.length
            sane = abs(np.log10([self.transit_time, self.impedance, self.loss_per_factor])) < 40
        if not sane.all():
            pipe = self.pipes[int(sane.all(axis=0).argmin())]
            raise InputError(f"{label(pipe)}: its length, diameter or wave_speed is out of all scale. Check the units")
        for link in case.links:
            if isinstance(link, Valve) and not 1e-8 < link.diameter < 1e8:
                raise InputError(f"{label(link)}: its diameter is out of all scale. Check the units")

        self.usual_impedance = float(np.sort(self.impedance)[len(self.pipes) // 2])
        self.specific_weight = fluid.density * GRAVITY
        self.atmosphere = fluid.atmospheric_pressure / self.specific_weight  # as a head
        self.vapour_head = fluid.vapour_pressure / self.specific_weight - self.atmosphere  # above the elevation

        # A reservoir with no elevation of its own takes that of the lowest far end of its links.
        given = np.array([node.elevation for node in case.nodes], float)
        self.elevation = np.where(np.isnan(given), [getattr(node, "head", 0) for node in case.nodes], given)
        self.guessed_elevation = np.isnan(given)
        near, far = self.joins.ravel(), self.joins[:, ::-1].ravel()
        unknown = self.guessed_elevation[near]
        np.minimum.at(self.elevation, near[unknown], self.elevation[far[unknown]])

    def index(self, where: str) -> dict[str, int]:
        """The number of each "node", or of each "link", by its id."""
        return self.node_index if where == "node" else self.link_index

    def distances(self, by_pipe: Floats, sources: Indices, links: Indices) -> Floats:
        """From each node to the nearest source, along some of the links. Only the pipes have a length."""
        from scipy.sparse import csgraph, csr_matrix

        nodes = len(self.case.nodes)
        if not len(sources):
            return np.full(nodes, np.inf)
        length = np.full(len(self.joins), 1e-300)  # a zero would be no link
        length[self.pipe_links] = by_pipe
        links = links[np.argsort(length[links], kind="stable")]
        links = links[
            np.unique(self.joins[links] @ [nodes, 1], return_index=True)[1]
        ]  # the shortest of each parallel set
        graph = csr_matrix((length[links], self.joins[links].T.astype(np.int32)), (nodes, nodes))
        return np.asarray(csgraph.dijkstra(graph, directed=False, indices=sources, min_only=True))

    @cached_property
    def ends(self) -> list[list[int]]:
        """The ends at each node."""
        found: list[list[int]] = [[] for _ in self.case.nodes]
        for end, node in enumerate(self.joins.ravel().tolist()):
            found[node].append(end)
        return found
