"""The result of a surge study."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._extremes import Extremes
from quincunx.surge._model import Model
from quincunx.surge._summary import summarise, warnings


@dataclass(frozen=True, eq=False)
class Envelope:
    """Heads along one pipe, over every step of a run. Each attribute has shape (points,).

    Attributes
    ----------
    x : ndarray
        The distance from the pipe's `from` end.
    elevation : ndarray
    initial, highest, lowest : ndarray
        Heads.
    time_of_highest, time_of_lowest : ndarray
        When each was first reached.
    """

    x: Floats
    elevation: Floats
    initial: Floats
    highest: Floats
    lowest: Floats
    time_of_highest: Floats
    time_of_lowest: Floats


class Result:
    """What `solve` returns. Everything is in SI units.

    Attributes
    ----------
    case : Case
    time_step : float
    t : ndarray, shape (times,)
    head : dict of ndarray
        By node: the piezometric head.
    flow, end_flow : dict of ndarray
        By link: the flow at its `from` end, and at its `to` end.
    """

    def __init__(
        self,
        model: Model,
        extremes: Floats,
        t: Floats,
        head: dict[str, Floats],
        flow: dict[str, Floats],
        end_flow: dict[str, Floats],
    ) -> None:
        self.case, self.time_step = model.case, model.time_step
        self.t, self.head, self.flow, self.end_flow = t, head, flow, end_flow
        self._model, self._extremes = model, Extremes(model, extremes)

    def __repr__(self) -> str:
        return f"<Result: {len(self.head)} nodes and {len(self.flow)} links at {len(self.t)} times>"

    @cached_property
    def pressure(self) -> dict[str, Floats]:
        """By node: the gauge pressure, in Pa."""
        network, weight = self._model.network, self._extremes.specific_weight
        return {name: weight * (head - network.elevation[network.node_index[name]]) for name, head in self.head.items()}

    @cached_property
    def envelope(self) -> dict[str, Envelope]:
        """By pipe: the highest and lowest heads along it."""
        found, first = self._extremes, self._model.first_point
        columns = (found.x, found.elevation, found.initial, *found.head, *found.time)
        return {
            pipe.id: Envelope(*(column[first[k] : first[k + 1]] for column in columns))
            for k, pipe in enumerate(self.case.links)
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What should be known before the result is trusted."""
        return warnings(self._model, self._extremes)

    def summary(self) -> dict[str, Any]:
        """The extremes with their places and times, the largest timing error and the warnings: summary.json."""
        return summarise(self._model, self._extremes)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files of ``quincunx run``, and return their paths. If that fails, earlier ones stay whole."""
        from quincunx.surge._files import save

        return save(self, Path(folder))

    def plot(self) -> Any:
        """Draw the head histories, and the envelope along the main route. Returns the figure."""
        from quincunx.surge import _figures

        _, (above, below) = require("matplotlib.pyplot", "plotting").subplots(2, figsize=(9, 7), layout="constrained")
        _figures.histories(above, self.t, self.head, "head (m)")
        _figures.envelope(below, self, _figures.routes(self)[0])
        return above.figure
