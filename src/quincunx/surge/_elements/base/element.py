"""The three families of element: nodes, links, and devices that are fitted at a node.

A kind of element is a frozen dataclass whose fields are its keys. It takes part in a study through the private
methods of `Element`, each of which does nothing unless the kind overrides it.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, ClassVar

from quincunx._errors import InputError
from quincunx.surge._elements.base.assumption import Assumption
from quincunx.surge._elements.base.branch import Branch, Setting, SteadyLaw, SteadyNode
from quincunx.surge._elements.base.context import Outcome, Start, SteadyState
from quincunx.surge._elements.base.finding import Finding, Unfinished
from quincunx.surge._elements.base.values import check_quantities, identifier, pair


@dataclass(frozen=True)
class Element:
    id: str

    _family: ClassVar[str]  # "node", "link" or "device"
    #: The quantities that an event may change.
    _events: ClassVar[tuple[str, ...]] = ()
    #: Two ways to say one thing: to give a key of either set is to drop those of the other.
    _rivals: ClassVar[tuple[tuple[set[str], set[str]], ...]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", identifier(f"the id of a {kind(self)}", self.id))
        check_quantities(self, label(self))

    @classmethod
    def _displaced(cls, given: Mapping[str, Any], changes: Mapping[str, Any]) -> set[str]:
        """Those of its `given` arguments, rivals apart, that no longer apply once these changes are made."""
        return set()

    def _given(self, quantity: str) -> float | None:
        """Its value of a quantity that events change. With None, that is the first of its schedule, or else 1."""
        return getattr(self, quantity, 0.0)

    def _check_event(self, quantity: str) -> None:
        """Refuse an event that cannot act on it."""
        if quantity not in self._events:
            takes = " or ".join(self._events)
            raise InputError(f"an event changes the {quantity} of {label(self)}, which has none: it takes {takes}")

    def _steady_law(self, start: Start) -> SteadyLaw | None:
        """Its loss in the steady state: between its nodes if it is a link, and otherwise from its node to the air."""
        return None

    def _branches(self, steady: SteadyState) -> Iterable[Branch]:
        """Its part in the transient."""
        return ()

    def _time_scale(self, steady: SteadyState) -> float:
        """The time in which it changes the flow of its own accord, which a chosen step must resolve."""
        return math.inf

    def _sends_jumps(self, steady: SteadyState) -> bool:
        """Whether it may stop a flow at once, however gentle the events. The chosen points must resolve that wave."""
        return False

    def _set_by_host(
        self, quantity: str, value: float, held: Mapping[str, float], state: Callable[[str], float]
    ) -> dict[str, float]:
        """The quantities to hold when `Simulation.set` changes one, given those `held` so far."""
        return {quantity: value}

    def _unfinished(self, outcome: Outcome) -> Iterable[Unfinished]:
        """Signs that it is still at work as the run ends."""
        return ()

    def _warnings(self, outcome: Outcome) -> Iterable[Finding]:
        return ()

    def _assumed(self, steady: SteadyState) -> Iterable[Assumption]:
        """The values that bear on the answer and that the user did not give: defaults, estimates and guesses."""
        return ()


@dataclass(frozen=True)
class Node(Element):
    _: KW_ONLY
    position: tuple[float, float] | None = None  # on the report's map

    _family = "node"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.position is not None:
            object.__setattr__(self, "position", pair(f"{label(self)}: position", self.position, ("m", "m")))

    def _steady_node(self) -> SteadyNode:
        raise NotImplementedError

    def _setting(self, steady: SteadyState) -> Setting:
        """Its head if that is fixed, and otherwise the flow that it draws whatever the head."""
        return Setting(0.0)


@dataclass(frozen=True)
class Link(Element):
    """Flow is positive from `from_node` to `to_node`."""

    from_node: str
    to_node: str

    _family = "link"

    def __post_init__(self) -> None:
        super().__post_init__()
        name = label(self)
        object.__setattr__(self, "from_node", identifier(f"{name}: from", self.from_node))
        object.__setattr__(self, "to_node", identifier(f"{name}: to", self.to_node))
        if self.from_node == self.to_node:
            raise InputError(f"{name} starts and ends at {self.to_node!r}: a loop needs a second node")


@dataclass(frozen=True)
class Fitting(Element):
    """A device at a node. Every area of an opening is its discharge coefficient times its true area."""

    node: str

    _family = "device"
    #: If it stores liquid or air, the entry of its state that says how much.
    _contents: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "node", identifier(f"{label(self)}: node", self.node))

    def _require(self, steady: SteadyState, met: bool, problem: str) -> None:
        if not met:
            head = steady.head[self.node]
            raise InputError(f"{label(self)} {problem} in the steady state, whose head there is {head:.6g} m")


@cache
def kind_of(cls: type) -> str:
    """Its name in words: "surge tank" for SurgeTank, and for a user's class derived from that."""
    own = next(each for each in cls.__mro__ if each.__module__.startswith("quincunx."))
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", own.__name__).lower()


def kind(element: Element) -> str:
    cls: type = type(element)
    return kind_of(cls)


def label(element: Element) -> str:
    return f"{kind(element)} {element.id!r}"


def exactly_one(element: Element, *names: str) -> None:
    if sum(getattr(element, name) is not None for name in names) != 1:
        raise InputError(f"{label(element)} needs exactly one of {' and '.join(names)}")


def overridden(cls: type, given: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a class with some changed, and without those that the new ones stand in place of."""
    rivals = [each for one, other in getattr(cls, "_rivals", ()) for each in ((one, other), (other, one))]
    dropped = {name for one, other in rivals if changes.keys() & one for name in other}
    if issubclass(cls, Element):
        dropped |= cls._displaced(given, changes)
    return {name: value for name, value in given.items() if name not in dropped} | changes
