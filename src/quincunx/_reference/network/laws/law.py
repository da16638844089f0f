"""What a branch's law is told, and the stages of a step in which it may take part."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quincunx._types import Flags, Floats


@dataclass
class Step:
    """The step that is being taken. Each array has an entry for each branch of one law."""

    t: float  # at its end
    dt: float
    last_flow: Floats
    last_head: Floats  # [start or end, branch]
    impedance: Floats  # of the pipes beside the branch
    least_flow: Floats  # 0 if the branch is one-way, and otherwise -inf. `Law.begin` may change it
    shut: Flags  # false, unless `Law.begin` sets it


class Loss(NamedTuple):
    """The head lost at a trial flow q.

    The slope only steers Newton's method, and need not be exact. Where the loss falls as the flow rises, give a
    positive slope all the same. The iteration starts from the last flow, and so stays on the same part of the law.
    """

    head: Floats
    slope: Floats
    drag: Floats | float = 0.0  # the factor of q|q| in it, which gives a slope where the true one vanishes


def with_drag(head: Floats | float, slope: Floats | float, drag: Floats, flow: Floats) -> Loss:
    """A loss, with ``drag q|q|`` added."""
    return Loss(head + drag * flow * abs(flow), slope + 2 * drag * abs(flow), drag)


@dataclass
class Law(ABC):
    """All the branches of one law, over one step.

    A subclass is a dataclass. It has a field for each parameter, setting and entry of the state, by the name that the
    element gives. Each is an array with an entry for each branch, or a list if the entries are not single numbers.
    """

    step: Step

    def begin(self) -> None:  # noqa: B027
        """Work out what holds for the whole step."""

    @abstractmethod
    def loss(self, flow: Floats, drop: Floats) -> Loss:
        """The loss at a trial flow. `drop` is the trial head at the start less that at the end."""

    def revise(self, flow: Floats, head: Floats) -> Iterator[bool]:
        """Given a solution, change one branch at a time if need be, and say whether it was changed."""
        return iter(())

    def commit(self, flow: Floats, head: Floats) -> dict[str, Any]:
        """The entries of the state that change, given the flow found and the heads at [start or end, branch]."""
        return {}


@dataclass
class Store(Law):
    """Takes in liquid through a throttle. The volume follows the trapezoidal rule, unless that would ring."""

    inflow_drag: Floats
    outflow_drag: Floats

    @abstractmethod
    def capacity(self) -> Floats:
        """The volume that it takes in as its head rises by one."""

    def begin(self) -> None:
        self.new_flow_time = np.maximum(self.step.dt / 2, self.step.dt - self.capacity() * self.step.impedance)

    def taken(self, flow: Floats) -> Floats:
        """The volume taken in over the step. The new flow counts for `new_flow_time`, and the last for the rest."""
        return np.asarray(self.step.dt * self.step.last_flow + self.new_flow_time * (flow - self.step.last_flow))

    def throttled(self, flow: Floats, head: Floats, stiffness: Floats) -> Loss:
        """The loss, given the head inside and how fast that rises with the volume."""
        drag = np.where(flow > 0, self.inflow_drag, self.outflow_drag)
        return with_drag(head, stiffness * self.new_flow_time, drag, flow)
