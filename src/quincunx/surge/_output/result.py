"""The result of a surge study."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from quincunx._extras import require
from quincunx._types import Floats
from quincunx.surge._case import BASE
from quincunx.surge._output import figures
from quincunx.surge._output.files import save
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.long_section import LongSection, Overlay
from quincunx.surge._output.routes import routes
from quincunx.surge._output.runs import Run
from quincunx.surge._output.summary import all_findings, summarise
from quincunx.surge._units.systems import UnitSystem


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
    travel : dict of ndarray
        By control valve: its position, from 0 when it is shut to 1 when it is wide open.
    device : dict of dict of ndarray
        By device, or as "burst at" a node: the ``flow`` into it, and its ``level``, ``gas_volume``, ``air_volume``,
        ``travel`` or ``y``.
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
        return [each.text for each in all_findings(self._model, self._extremes, self._estimate, self._units(None))]

    def summary(self, units: str | None = None) -> dict[str, Any]:
        """The extremes with their places and times, the warnings and the verdict: summary.json.

        Parameters
        ----------
        units : {"SI", "US"}, optional
            By default, those of the case's output.

        Returns
        -------
        dict
            Pressures and margins are in Pa or psi, and heads and distances in m or ft. Among its keys:

            ``verdict``, ``margin``
                "pass", "uncertain" or "fail", and the least margin to a limit, which is negative beyond it. Both are
                None if there are no limits. Each of the ``pipes`` has them too.
            ``limits``
                Of a pipe: ``max_pressure`` and ``min_pressure``, each None or else its ``verdict``, ``limit``,
                ``margin``, and the ``failing`` stretches as [start, end] chainages. At the top: the same two for the
                pipe of least margin, with the ``pressure``, ``head``, ``time``, ``node``, ``pipe`` and ``x`` there and
                the worst verdict of any pipe; the pipes that ``failed``; those ``unchecked`` for want of a limit; and
                the ``doubts`` that make a pass uncertain, in words.
            ``error_estimate``
                None, or how far the ``highest_head`` and the ``lowest_head`` may be out: the largest anywhere. Each of
                the ``nodes`` has its own, and each of the ``pipes`` that of its worst pressures, as a head. If the
                finer runs could not be made, or the peaks scatter, a warning says so.
        """
        return summarise(self._model, self._extremes, self._estimate, self._units(units))

    def save(self, folder: str | os.PathLike[str], units: str | None = None) -> list[Path]:
        """Write the files of ``quincunx run``, and return their paths. If that fails, earlier ones stay whole.

        Parameters
        ----------
        folder : str or path
            It is made if it is missing.
        units : {"SI", "US"}, optional
            By default, those of the case's output.
        """
        return save(self.case, [Run(BASE, self, self.summary(units))], folder)

    def plot(self) -> Any:
        """Draw the head histories, and the envelope along the main route. Returns the figure."""
        _, (above, below) = require("matplotlib.pyplot", "plotting").subplots(2, figsize=(9, 7), layout="constrained")
        units = self._units(None)
        section = LongSection([Overlay("highest and lowest", self, figures.COLOURS[0])], routes(self)[0], units)
        heads = figures.histories(above, figures.coloured(self.t, self.head), "head", units.length)
        for ax, lines in ((above, heads), (below, section.draw(below, in_pressure=False))):
            figures.legend(ax, lines, loc="upper left", bbox_to_anchor=(1, 1))
        return above.figure

    def _units(self, name: str | None) -> UnitSystem:
        return self.case._units(name)
