"""What the kernel is given for the pipes of a network.

A pipe carries the waves ``H + Z q`` and ``H - Z q`` unchanged, and its friction is gathered at *points*, where they
meet. Its *odd* points lie `spacing` steps apart. The rest of its transit time is its `delay`: a wave that leaves the
last odd point reaches the node that many steps later, and the fraction of a step is interpolated. A wave from a node
meets the first odd point at once, so the points run ahead of the nodes by half the delay.

    node   o           o           o           o   node     a coarse pipe: the midpoint rule for friction
           |<-spacing->|

    node o  x  o  x  o  x  o  x  o  x  o  x  o node         a staggered pipe: the trapezoidal rule

A coarse pipe is ``2 spacing`` quincunx grids, each a step behind the last. A *staggered* pipe is Evangelisti's single
grid: its spacing is 1, an *even* point lies between each two odd ones, and its ends have friction too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quincunx._kernel_data.lines import Tape
from quincunx._types import Flags, Floats, Indices

EXTREME_TOLERANCE = 5e-10  # m; a smaller rise moves an extreme but not its date


@dataclass(frozen=True)
class Friction:
    """A loss that follows the flow, in place of a constant drag. Each array has a row for each pipe.

    From ``flow[i]`` up to ``flow[i + 1]`` a whole pipe loses ``(linear[i] + square[i] |q|) q``. To that is added the
    sum of its memories, which at every step are multiplied by ``decay`` and take ``gain`` times the change in q.
    """

    flow: Floats
    linear: Floats
    square: Floats
    decay: Floats
    gain: Floats


@dataclass(frozen=True)
class Mesh:
    """Where the points of each pipe lie. They are numbered along one pipe after another."""

    odd_points: Indices
    spacing: Indices
    is_staggered: Flags
    delay: Floats  # at least 1

    @cached_property
    def counts(self) -> Indices:
        return np.where(self.is_staggered, 2 * self.odd_points - 1, self.odd_points)

    @cached_property
    def first(self) -> Indices:
        """The first point of each pipe, and after them the number of points."""
        return np.concatenate(([0], np.cumsum(self.counts)))

    @cached_property
    def pipe(self) -> Indices:
        """That of each point."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def rank(self) -> Indices:
        """Of each point along its pipe."""
        return np.arange(len(self.pipe)) - self.first[self.pipe]

    @cached_property
    def is_even(self) -> Flags:
        return np.asarray(self.is_staggered[self.pipe] & (self.rank % 2 == 1))

    @cached_property
    def transit(self) -> Floats:
        """In steps."""
        return np.asarray((self.odd_points - 1) * self.spacing + self.delay)

    @cached_property
    def end_share(self) -> Floats:
        """The share of a pipe's friction that acts at each of its ends: that of the stretch nearest to it."""
        return np.where(self.is_staggered, self.delay / 4, 0) / self.transit

    @cached_property
    def stretch(self) -> Floats:
        """For each point, where the stretch nearest to it [begins or ends], as a share of its pipe."""
        gap = np.where(self.is_staggered, 0.5, self.spacing) / self.transit
        at = (self.delay / 2 / self.transit)[self.pipe] + self.rank * gap[self.pipe]
        found = at + np.outer([-0.5, 0.5], gap[self.pipe])
        found[0, self.first[:-1]] = self.end_share
        found[1, self.first[1:] - 1] = 1 - self.end_share
        return np.asarray(found)

    @cached_property
    def queue_lengths(self) -> Indices:
        """For each odd point, how many of the waves that left it [forward or backward] are still needed."""
        lengths = np.tile(np.repeat(self.spacing, self.odd_points), (2, 1))
        last = np.cumsum(self.odd_points) - 1
        lengths[0, last] = lengths[1, last + 1 - self.odd_points] = self.delay.astype(np.intp) + 2
        return lengths


@dataclass(frozen=True)
class Pipes:
    """The pipes that carry waves. End 2k is the start of pipe k, and end 2k + 1 its finish."""

    mesh: Mesh
    impedance: Floats
    drag: Floats  # the loss of a whole pipe over q|q|, at the start
    friction: Friction | None
    circuit_end: Indices  # by end: its number in the circuit
    flow: Floats  # at the start
    head: Floats  # by point, at the start
    floor: Floats  # by point: the head at which a cavity opens, or -inf

    @cached_property
    def share(self) -> Floats:
        """Of its pipe's friction, by point."""
        return np.asarray(self.mesh.stretch[1] - self.mesh.stretch[0])

    def steady_state(self) -> "PipeState":
        mesh = self.mesh
        carried = (self.impedance * self.flow)[mesh.pipe] - self.share / 2 * (self.drag * self.flow * abs(self.flow))[
            mesh.pipe
        ]
        leaving = np.array([self.head + carried, self.head - carried])[:, ~mesh.is_even]
        pasts = np.zeros((len(self.head) + len(self.circuit_end), 0))
        if self.friction is not None:
            pasts = np.zeros((len(pasts), 1 + self.friction.gain.shape[1]))
            pasts[:, 0] = np.append(self.flow[mesh.pipe], np.repeat(self.flow, 2) * np.repeat(mesh.is_staggered, 2))
        return PipeState(np.repeat(leaving.ravel(), mesh.queue_lengths.ravel()), np.zeros(len(self.head)), pasts)


@dataclass(frozen=True)
class NetworkTape(Tape):
    """Its points are the circuit's readings. The cavities have a tape of their own, which may hold only zeros."""

    cavities: Tape
    holds_zeros: bool


class PipeState(NamedTuple):
    """With the circuit's readings, all that later steps depend on."""

    waves: Floats  # the queues of `Mesh.queue_lengths` one after another, each with its newest wave first
    cavities: Floats  # by point: the lift that it has given to the waves, which is its volume times Z / dt
    pasts: Floats  # by point, and then by end: if friction varies, the last flow and the memories of a whole pipe
