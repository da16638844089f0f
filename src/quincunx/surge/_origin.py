"""What a case remembers of the files that it was read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Origin:
    """It plays no part in a step.

    Attributes
    ----------
    warnings : tuple of str
        What reading the files gave cause to say. Every result of the case repeats them.
    imported : dict
        By group ("nodes", "links" or "devices") and id: the values of an element that the EPANET import gave, less
        those that the case file then changed.
    """

    warnings: tuple[str, ...] = ()
    imported: Mapping[tuple[str, str], Mapping[str, Any]] = field(default_factory=dict)
