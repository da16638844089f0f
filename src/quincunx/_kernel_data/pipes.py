"""What the kernel is given for the pipes of a network, beyond their `Lines`: the liquid in them."""

from dataclasses import dataclass
from typing import NamedTuple

from quincunx._types import Floats

SHORT = 160  # cells; the lines with fewer are advanced as one row, as far as they come first


@dataclass(frozen=True)
class Friction:
    """A loss that replaces the lines' drag. Each array has a row for each line.

    From ``flow[i]`` up to ``flow[i + 1]`` a reach loses ``(linear[i] + square[i] |q|) q``. To that each point adds
    the sum of its memories, which at every step are multiplied by ``decay`` and take ``gain`` times the change in q.
    """

    flow: Floats
    linear: Floats
    square: Floats
    decay: Floats
    gain: Floats


@dataclass(frozen=True)
class Liquid:
    """``floor[parity, point]`` is the head at which a cavity opens there, or half a cell on; -inf where none may."""

    floor: Floats
    friction: Friction | None


class LineState(NamedTuple):
    """With the circuit's readings, all that later steps depend on. Entries that belong to no wave or point are 0."""

    waves: Floats  # [direction, point]: those that are arriving
    cavities: Floats  # [parity, point]: the lift that each has given to the waves
    pasts: Floats  # [parity, point, :]: if friction varies, the flow that each point last had, and its memories
    bounds: Floats  # [line, :]: no wave in it is below the first or above the second, until a cavity opens
