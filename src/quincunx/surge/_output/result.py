"""The result of a surge study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._model.extremes import Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._output.summary import summarise
from quincunx.surge._units.systems import System, system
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


def _chosen(index: dict[str, int], names: Sequence[str] | None) -> dict[str, int]:
    return index if names is None else {name: index[name] for name in names}


class Kept:
    """The readings that a case's output asks for."""

    def __init__(self, model: Model) -> None:
        self.model, network, wiring, output = model, model.network, model.wiring, model.case.output
        at = wiring.circuit.layout
        nodes, links = _chosen(network.node_index, output.nodes), _chosen(network.link_index, output.links)
        self.head, self.cavity = nodes, {name: at.cavity.start + k for name, k in nodes.items()}
        self.flow, self.end_flow = (
            dict(zip(links, wiring.flow_readings[list(links.values()), side].tolist(), strict=True)) for side in (0, 1)
        )
        self.speed = {name: at.memory.start + wiring.link_branch[k] for name, k in links.items() if k in model.pumps}
        self.device = {
            name: wiring.device_readings(name)
            for name, b in wiring.device_branch.items()
            if model.case.nodes[wiring.circuit.joins[b].max()].id in nodes
        }

        wanted = np.zeros(at.size, bool)
        for places in (self.head, self.cavity, self.flow, self.end_flow, self.speed):
            wanted[list(places.values())] = True
        for place in (0, *(place for places in self.device.values() for place in places.values())):
            wanted[place] = True
        self.readings, self._column = np.flatnonzero(wanted), np.cumsum(wanted) - 1

    def histories(self, record: Floats, places: Mapping[str, int | slice]) -> dict[str, Floats]:
        return {name: record[:, self._column[place]] for name, place in places.items()}


class Result:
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

    def __init__(self, kept: Kept, extremes: Extremes, t: Floats, record: Floats) -> None:
        self._model, self._extremes = kept.model, extremes
        self.case, self.time_step, self.t = kept.model.case, kept.model.time_step, t
        self.head, self.flow, self.end_flow, self.cavity, self.speed = (
            kept.histories(record, places) for places in (kept.head, kept.flow, kept.end_flow, kept.cavity, kept.speed)
        )
        self.device = {name: kept.histories(record, places) for name, places in kept.device.items()}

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
        found, first = self._extremes, self._extremes.points.first
        columns = (found.x, found.elevation, found.initial, *found.head, *found.time, found.cavity)
        return {
            pipe.id: Envelope(*(column[first[k] : first[k + 1]] for column in columns))
            for k, pipe in enumerate(self._model.network.pipes)
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What should be known before the result is trusted."""
        return warnings(self._model, self._extremes, self._units(None))

    def summary(self, units: str | None = None) -> dict[str, Any]:
        """The extremes with their places and times, the timing errors and the warnings: summary.json.

        `units` is "SI" or "US": by default, that of the case's output.
        """
        return summarise(self._model, self._extremes, self._units(units))

    def save(self, folder: str | os.PathLike[str], units: str | None = None) -> list[Path]:
        """Write the files of ``quincunx run``, and return their paths. If that fails, earlier ones stay whole."""
        from quincunx.surge._output.files import save

        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"folder must be the name of a folder, not {folder!r}")
        return save(self, Path(folder), self._units(units))

    def plot(self) -> Any:
        """Draw the head histories, and the envelope along the main route. Returns the figure."""
        from quincunx.surge._output import figures as _figures
        from quincunx.surge._output.routes import routes

        _, (above, below) = require("matplotlib.pyplot", "plotting").subplots(2, figsize=(9, 7), layout="constrained")
        units = self._units(None)
        _figures.histories(above, self.t, self.head, "head", units.length)
        _figures.envelope(below, self, routes(self)[0], units)
        return above.figure

    def _units(self, name: str | None) -> System:
        return system(self.case.output.units if name is None else name)
