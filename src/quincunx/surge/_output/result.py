"""The result of a surge study."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._output import figures
from quincunx.surge._output.files import save
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.routes import routes
from quincunx.surge._output.summary import summarise
from quincunx.surge._units.systems import UnitSystem, unit_system
from quincunx.surge._warnings import warnings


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
    cavity : ndarray
        The largest volume that a vapour cavity had at the point, or at one of the two beside it on the odd rows.
    """

    x: Floats
    elevation: Floats
    initial: Floats
    highest: Floats
    lowest: Floats
    time_of_highest: Floats
    time_of_lowest: Floats
    cavity: Floats


class Result(Histories):
    """What `solve` returns. Its arrays are in SI units.

    Attributes
    ----------
    case : Case
    time_step : float
    t : ndarray, shape (times,)
    head : dict of ndarray
        By node: the piezometric head.
    flow, end_flow : dict of ndarray
        By link: the flow at its `from` end, and at its `to` end.
    cavity : dict of ndarray
        By node: the volume of its vapour cavity.
    speed : dict of ndarray
        By pump.
    device : dict of dict of ndarray
        By device, or as "burst at" a node: the ``flow`` into it, and its ``level``, ``gas_volume``, ``air_volume``
        or ``y``.
    """

    def __repr__(self) -> str:
        return f"<Result: {len(self.head)} nodes and {len(self.flow)} links at {len(self.t)} times>"

    @cached_property
    def pressure(self) -> dict[str, Floats]:
        """By node: the gauge pressure, in Pa."""
        network = self._model.network
        weight = network.specific_weight
        return {name: weight * (head - network.elevation[network.node_index[name]]) for name, head in self.head.items()}

    @cached_property
    def envelope(self) -> dict[str, Envelope]:
        """By pipe: the highest and lowest heads along it."""
        found = self._extremes
        first = self._extremes.points.first
        columns = (found.x, found.elevation, found.initial, *found.head, *found.time, found.cavity)
        return {
            pipe.id: Envelope(*(column[first[k] : first[k + 1]] for column in columns))
            for k, pipe in enumerate(self._model.network.pipes)
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What should be known before the result is trusted."""
        return [finding.text for finding in warnings(self._model, self._extremes, self._units(None))]

    def summary(self, units: str | None = None) -> dict[str, Any]:
        """The extremes with their places and times, the timing errors and the warnings: summary.json.

        Parameters
        ----------
        units : {"SI", "US"}, optional
            By default, those of the case's output.
        """
        return summarise(self._model, self._extremes, self._units(units))

    def save(self, folder: str | os.PathLike[str], units: str | None = None) -> list[Path]:
        """Write the files of ``quincunx run``, and return their paths. If that fails, earlier ones stay whole.

        Parameters
        ----------
        folder : str or path
            It is made if it is missing.
        units : {"SI", "US"}, optional
            By default, those of the case's output.
        """
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"folder must be the name of a folder, not {folder!r}")
        return save(self, self.summary(units), Path(folder))

    def plot(self) -> Any:
        """Draw the head histories, and the envelope along the main route. Returns the figure."""
        _, (above, below) = require("matplotlib.pyplot", "plotting").subplots(2, figsize=(9, 7), layout="constrained")
        units = self._units(None)
        figures.histories(above, self.t, self.head, "head", units.length)
        figures.envelope(below, self, routes(self)[0], units)
        return above.figure

    def _units(self, name: str | None) -> UnitSystem:
        return unit_system(self.case.output.units if name is None else name)
