"""A table of the report."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_UNFOLDED = 40


class Rows(NamedTuple):
    caption: str
    heading: list[str]
    rows: Sequence[Sequence[str]]
    total: int = 0  # the rows that there would be, had none been left out
    words: tuple[int, ...] = (0,)  # the columns that hold words, and so are set to the left

    @property
    def is_folded(self) -> bool:
        """A long table opens at a click, and is printed only then."""
        return len(self.rows) > _MOST_UNFOLDED

    def without_empty_columns(self) -> "Rows":
        kept = [k for k in range(len(self.heading)) if any(row[k] for row in self.rows)]
        return self._replace(
            heading=[self.heading[k] for k in kept],
            rows=[[row[k] for k in kept] for row in self.rows],
            words=tuple(kept.index(k) for k in self.words if k in kept),
        )
