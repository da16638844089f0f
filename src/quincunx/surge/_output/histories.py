"""What a run has recorded."""

from collections.abc import Mapping, Sequence

import numpy as np

from quincunx._kernel_data.circuit import Place
from quincunx._types import Floats
from quincunx.surge._assessment.estimate import Estimate
from quincunx.surge._model.extremes import Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._model.wiring import Series


class Kept:
    """Where the histories that a case's output asks for are among the readings."""

    def __init__(self, model: Model) -> None:
        self.model = model
        network = model.network
        wiring = model.wiring
        output = model.case.output
        at = wiring.circuit.layout
        nodes = _chosen(network.node_index, output.nodes)
        links = _chosen(network.link_index, output.links)
        self.head = nodes
        self.cavity_readings = at.cavity.start + np.unique([0, *nodes.values()])
        self.flow, self.end_flow = (
            dict(zip(links, wiring.flow_readings[list(links.values()), side].tolist(), strict=True)) for side in (0, 1)
        )
        self.links = {name: series for name, (_, series) in wiring.reported({"link"}).items() if name in links}
        self.devices = {
            name: series
            for name, (b, series) in wiring.reported({"node", "device"}).items()
            if model.case.nodes[wiring.circuit.joins[b].max()].id in nodes
        }

        wanted = np.zeros(at.size, bool)
        wanted[0] = True
        for places in (self.head, self.flow, self.end_flow):
            wanted[list(places.values())] = True
        for series in (*self.links.values(), *self.devices.values()):
            for each in series.values():
                wanted[each.place] = True
        self.readings = np.flatnonzero(wanted)
        self._column = np.cumsum(wanted) - 1

    def histories(self, record: Floats, places: Mapping[str, Place]) -> dict[str, Floats]:
        return {name: record[:, self._column[place]] for name, place in places.items()}

    def columns(self, record: Floats, places: Mapping[str, int]) -> dict[str, Floats]:
        """The same for single readings, and quicker."""
        return dict(zip(places, map(record.T.__getitem__, self._column[list(places.values())].tolist()), strict=True))


def _chosen(index: dict[str, int], names: Sequence[str] | None) -> dict[str, int]:
    return index if names is None else {name: index[name] for name in names}


class Histories:
    """The data of a `Result`, from which its files and pictures are made."""

    def __init__(self, kept: Kept, extremes: Extremes, t: Floats, record: Floats, cavities: Floats) -> None:
        def of_series(by_name: dict[str, dict[str, Series]]) -> dict[str, dict[str, Floats]]:
            places = {name: {key: each.place for key, each in series.items()} for name, series in by_name.items()}
            return {name: kept.histories(record, each) for name, each in places.items()}

        self._model = kept.model
        self._kept = kept
        self._extremes = extremes
        self._estimate = Estimate()
        self.case = kept.model.case
        self.time_step = kept.model.time_step
        self.t = t
        self.head = kept.columns(record, kept.head)
        self.flow = kept.columns(record, kept.flow)
        self.end_flow = kept.columns(record, kept.end_flow)
        columns = np.searchsorted(kept.cavity_readings - kept.cavity_readings[0], list(kept.head.values()))
        self.cavity = dict(zip(kept.head, map(cavities.T.__getitem__, columns.tolist()), strict=True))
        self.device = of_series(kept.devices)
        self._link_state = of_series(kept.links)
        self.speed = {name: state["speed"] for name, state in self._link_state.items() if "speed" in state}
        self.travel = {name: state["travel"] for name, state in self._link_state.items() if "travel" in state}

    def _series(self) -> list[tuple[str, str, Series, Floats]]:
        """What the devices report, and what the links do if it changes: whose, what, how, and the history."""
        kept = self._kept
        devices = [
            (name, key, kept.devices[name][key], values)
            for name, each in self.device.items()
            for key, values in each.items()
        ]
        links = [
            (name, key, kept.links[name][key], values)
            for name, each in self._link_state.items()
            for key, values in each.items()
        ]
        return devices + [each for each in links if np.ptp(each[-1])]
