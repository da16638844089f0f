"""Each element's own warnings."""

from collections.abc import Iterator

from quincunx.surge._elements.base.changes import Changeable
from quincunx.surge._elements.base.context import Span
from quincunx.surge._elements.base.finding import Finding
from quincunx.surge._model.extremes import Extremes
from quincunx.surge._model.model import Model
from quincunx.surge._units.systems import UnitSystem


class RunOutcome:
    """The `Outcome` that elements are shown."""

    def __init__(self, model: Model, found: Extremes, units: UnitSystem) -> None:
        self._model = model
        self._found = found
        self.steady = model.steady.state
        self.duration = model.case.duration
        self.units = units

    def span(self, element: Changeable, name: str) -> Span:
        return self._span(self._model.wiring.reading(element, name))

    def head_span(self, node: str) -> Span:
        return self._span(self._model.network.node_index[node])

    def final(self, element: Changeable, name: str) -> float:
        return float(self._found.end.readings[self._model.wiring.reading(element, name)])

    def late_change(self, element: Changeable, name: str) -> float:
        earlier = self._found.before_end.readings[self._model.wiring.reading(element, name)]
        return self.final(element, name) - float(earlier)

    def final_head(self, node: str) -> float:
        return float(self._found.end.readings[self._model.network.node_index[node]])

    def pipe_volume(self, node: str) -> float:
        network = self._model.network
        beside = (self._model.wiring.pipe_nodes == network.node_index[node]).any(axis=1)
        return float((network.area * network.length)[beside].sum())

    def head_is_guessed(self, node: str) -> bool:
        return bool(self._model.steady.head_is_guessed[self._model.network.node_index[node]])

    def _span(self, reading: int) -> Span:
        return Span(*self._found.readings[:, reading].tolist(), *self._found.reading_times[:, reading].tolist())


def findings(model: Model, found: Extremes, units: UnitSystem) -> Iterator[Finding]:
    outcome = RunOutcome(model, found, units)
    for element in (*model.case.devices, *model.case.links, *model.case.nodes):
        yield from element._warnings(outcome)
