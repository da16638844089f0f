"""The kinds of warning, and how those of one kind become one."""

from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from itertools import groupby
from typing import NamedTuple


class Concern(IntEnum):
    """The gravest comes first."""

    # The results do not hold.
    ABSURD_HEAD = auto()
    FIXED_INFLOW = auto()
    FIXED_DEMAND = auto()
    BELOW_VAPOUR = auto()
    EMPTY_VESSEL = auto()
    EMPTY_TANK = auto()
    # The pipe is in danger, or the worst may have been missed.
    SEPARATION = auto()
    SHORT_RUN = auto()
    GUESSED_ELEVATION = auto()
    FROZEN_VALVE = auto()
    SUCTION = auto()
    MISSED_SURGE = auto()
    LARGE_AIR_POCKET = auto()
    SPILL = auto()
    # The case may not say what was meant.
    AS_READ = auto()
    PERCENTAGE = auto()
    LIGHT_LIQUID = auto()
    LATE_EVENT = auto()
    IDLE_TRIP = auto()
    FIRST_JUMP = auto()
    IDLE_PUMP = auto()
    GUESSED_LEVEL = auto()
    # The results rest on an estimate.
    MISSED_CHANGE = auto()
    LUMPED = auto()
    TIMING = auto()
    DROOPING_CURVE = auto()
    ESTIMATED_INERTIA = auto()
    ASSUMED_VALVE_CURVE = auto()
    NO_FRICTION = auto()
    LAMINAR = auto()
    MOVED_HEADS = auto()


class Finding(NamedTuple):
    """A warning about one `subject`, such as "pump 'P1'". One with no subject is never merged."""

    concern: Concern
    text: str
    subject: str = ""
    size: float = 0.0  # of those of one concern, the largest is told in full


def merged(findings: Iterable[Finding]) -> list[str]:
    texts = []
    ranked = sorted(findings, key=lambda each: (each.concern, -each.size))
    if ranked and ranked[0].concern <= Concern.FIXED_DEMAND:  # no run would be long enough
        ranked = [each for each in ranked if each.concern != Concern.SHORT_RUN]
    for _, (first, *others) in groupby(ranked, lambda each: (each.concern, each.subject == "" and each.text)):
        subjects = [name for name in dict.fromkeys(each.subject for each in others) if name != first.subject]
        texts.append(first.text + (f" The same goes for {abridged(subjects, 3)}." if subjects else ""))
    return texts


def abridged(names: Sequence[str], most: int) -> str:
    """A list in words, with a count in place of all but the first `most`."""
    *first, last = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(first)} and {last}" if first else last
