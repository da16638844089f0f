"""A case's nodes and pipes as arrays."""

import numpy as np

from quincunx._errors import InputError
from quincunx._types import Indices
from quincunx.surge._case import Case
from quincunx.surge._elements import Reservoir, label
from quincunx.waves._line import GRAVITY


class Network:
    """Nodes and pipes are numbered in the order of the case. Pipe k has ends 2k (from) and 2k + 1 (to)."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.node_index = {node.id: k for k, node in enumerate(case.nodes)}
        self.link_index = {pipe.id: k for k, pipe in enumerate(case.links)}
        #: The node at each end, shape (pipes, 2).
        self.joins: Indices = np.array(
            [(self.node_index[pipe.from_node], self.node_index[pipe.to_node]) for pipe in case.links], np.intp
        )
        #: The ends at each node.
        self.ends: list[list[int]] = [[] for _ in case.nodes]
        for end, node in enumerate(self.joins.ravel().tolist()):
            self.ends[node].append(end)

        self.length, self.diameter, wave_speed = np.array(
            [(pipe.length, pipe.diameter, pipe.wave_speed) for pipe in case.links]
        ).T
        with np.errstate(all="ignore"):
            self.area = np.pi / 4 * self.diameter**2
            self.transit_time = self.length / wave_speed
            self.impedance = wave_speed / (GRAVITY * self.area)
            #: The head lost is this times f q|q|.
            self.loss_per_factor = self.length / (2 * GRAVITY * self.diameter * self.area**2)
            sane = abs(np.log10([self.transit_time, self.impedance, self.loss_per_factor])) < 40
        if not sane.all():
            pipe = case.links[int(sane.all(axis=0).argmin())]
            raise InputError(f"{label(pipe)}: its length, diameter or wave_speed is out of all scale. Check the units")
        self.elevation = np.array([self._elevation(k) for k in range(len(case.nodes))])

    def _elevation(self, k: int) -> float:
        node = self.case.nodes[k]
        if node.elevation is not None:
            return node.elevation
        assert isinstance(node, Reservoir)
        others = [self.case.nodes[int(self.joins.flat[end ^ 1])] for end in self.ends[k]]
        levels = [getattr(other, "head", 0) if other.elevation is None else other.elevation for other in others]
        return min(node.head, *levels)
