"""The report's tables of one run's results."""

from collections.abc import Iterator
from typing import Any

from quincunx.surge._output.judgement import LIMITS
from quincunx.surge._output.report_rows import Rows
from quincunx.surge._output.runs import Run
from quincunx.surge._output.summary import device_series
from quincunx.surge._units.rounding import distance, in_seconds, significant
from quincunx.surge._units.systems import Dimension, UnitSystem
from quincunx.surge._warnings.words import head_error, place_in_words, rounded_head, rounded_margin, rounded_pressure

_MOST_ROWS = 30
_MOST_PLACES = 8
_STEADY_ERROR = 0.1  # m; the most to which a steady head is rounded
_ALIKE = 0.02  # of their range: values that differ by less are not worth a row each


class Results:
    """The run's summary is already in the units."""

    def __init__(self, run: Run, units: UnitSystem) -> None:
        assert run.result is not None
        self._run = run
        self._model = run.result._model
        self._summary = run.summary
        self._units = units

    def tables(self, is_brief: bool) -> Iterator[Rows]:
        if len(self._summary["pipes"]) > _MOST_PLACES and not is_brief:
            yield self._worst_places()
        yield self._pipes()
        if not is_brief:
            yield self._nodes()
        yield self._devices()
        yield self._check_valves()

    def _worst_places(self) -> Rows:
        """The highest pressures beside the lowest. A pipe that joins a worse one, and fares alike, is left out."""
        columns = []
        heading = []
        pipes = self._summary["pipes"]
        ends = {pipe.id: {pipe.from_node, pipe.to_node} for pipe in self._model.network.pipes}
        for which, sign in (("highest", -1), ("lowest", 1)):
            heading += [which.title(), self._units.gauge.heading("pressure"), "at time (s)"]
            ranked = sorted((sign * pipe[f"{which}_pressure"]["pressure"], name) for name, pipe in pipes.items())
            alike = _ALIKE * (ranked[-1][0] - ranked[0][0])
            reached: dict[str, float] = {}  # by node, the last pressure of a pipe there
            places: dict[str, list[str]] = {}
            for pressure, name in ranked:
                if all(pressure - reached[node] > alike for node in ends[name] & reached.keys()):
                    extreme = pipes[name][f"{which}_pressure"]
                    figures = [self._pressure(extreme, which, {"pipe": name}), in_seconds(extreme["time"])]
                    places.setdefault(place_in_words(extreme, self._units), figures)
                if len(places) == _MOST_PLACES:
                    break
                reached |= dict.fromkeys(ends[name], pressure)
            columns.append([[place, *figures] for place, figures in places.items()])
        longest = max(map(len, columns))
        highs, lows = (column + [[""] * 3] * (longest - len(column)) for column in columns)
        return Rows("The worst places", heading, [a + b for a, b in zip(highs, lows, strict=True)], words=(0, 3))

    def _pipes(self) -> Rows:
        units = self._units
        heading = ["Pipe", "Verdict", units.flow.heading("Steady flow")]
        for which in LIMITS:
            heading += [units.gauge.heading(which.title()), units.gauge.heading("margin")]
            heading += [units.length.heading("chainage"), "time (s)"]
        is_judged = self._summary["verdict"] is not None
        rows = []
        for name, pipe in _worst(self._summary["pipes"]):
            row = [name, pipe["verdict"] or "unchecked" * is_judged, _flow(pipe["initial_flow"])]
            for which, key in LIMITS.items():
                extreme = pipe[f"{which}_pressure"]
                error = head_error(self._summary, which, {"pipe": name}, units)
                row.append(self._pressure(extreme, which, {"pipe": name}))
                row.append(rounded_margin(check["margin"], error, units) if (check := pipe["limits"][key]) else "")
                row += [distance(extreme.get("chainage", extreme["x"])), in_seconds(extreme["time"])]
            rows.append([*row, significant(pipe["largest_cavity"], 2) if pipe["largest_cavity"] else ""])
        heading.append(units.volume.heading("Largest cavity"))
        return Rows("Along the pipes", heading, rows, len(self._summary["pipes"]), (0, 1)).without_empty_columns()

    def _nodes(self) -> Rows:
        units = self._units
        heading = ["Node", units.length.heading("Steady head")]
        for which in LIMITS:
            heading += [units.length.heading(f"{which.title()} head"), units.gauge.heading("pressure"), "time (s)"]
        rows = []
        for name, node in _worst(self._summary["nodes"]):
            least = min(head_error(self._summary, which, {"node": name}, units) for which in LIMITS)
            row = [name, rounded_head(node["initial_head"], min(least, _STEADY_ERROR), units)]
            for which in LIMITS:
                extreme = node[f"{which}_pressure"]
                head = rounded_head(extreme["head"], head_error(self._summary, which, {"node": name}, units), units)
                row += [head, self._pressure(extreme, which, {"node": name}), in_seconds(extreme["time"])]
            rows.append(row)
        return Rows("At the nodes", heading, rows, len(self._summary["nodes"]))

    def _devices(self) -> Rows:
        """Pumps, valves and devices. Of too many, those whose quantities change most."""
        assert self._run.result is not None
        units = self._units
        readings = self._run.result._extremes.readings
        owners = [*device_series(self._model).items()]
        owners += [(name, series) for name, (_, series) in self._model.wiring.reported({"link"}).items()]
        spans: list[tuple[Any, ...]] = [
            (name, "flow", Dimension.FLOW, link["lowest_flow"], link["highest_flow"])
            for name, link in self._summary["pumps_and_valves"].items()
        ]
        for name, series in owners:
            for key, each in series.items():
                if isinstance(each.place, int):
                    dimension = each.reported.dimension
                    spans.append((name, key, dimension, *units[dimension].of(readings[::-1, each.place]).tolist()))
        total = len(spans)
        if total > _MOST_ROWS:
            spans = sorted(
                (span for span in spans if _change(*span[3:]) > _ALIKE), key=lambda span: -_change(*span[3:])
            )
        rows = [
            [name, units[dimension].heading(key.replace("_", " ")), *_span(low, high, key == "level")]
            for name, key, dimension, low, high in sorted(spans[:_MOST_ROWS], key=lambda span: span[0])
        ]
        return Rows("Pumps, valves and devices", ["Item", "Quantity", "Lowest", "Highest"], rows, total, (0, 1))

    def _check_valves(self) -> Rows:
        length = self._units.length.name
        columns = {
            "deceleration": f"Deceleration ({length}/s2)",
            "reverse_velocity": f"Reverse velocity ({length}/s)",
            "slam": f"Slam ({length})",
        }
        closures = sorted(self._summary["check_valves"].items(), key=lambda each: -each[1]["slam"])
        rows = [
            [name, in_seconds(closure["time"]), *(significant(round(closure[key], 4), 2) for key in columns)]
            for name, closure in closures[:_MOST_ROWS]
        ]
        heading = ["Link", "Shuts at (s)", *columns.values()]
        return Rows("The hardest closure of each check valve", heading, rows, len(closures))

    def _pressure(self, extreme: dict[str, Any], which: str, owner: dict[str, str]) -> str:
        network = self._model.network
        boils = extreme["pressure"] * self._units.pressure.size < network.specific_weight * (network.vapour_head + 1e-6)
        error = head_error(self._summary, which, owner, self._units)
        return ("\u26a0\xa0" if boils else "") + rounded_pressure(extreme["pressure"], error, self._units)


def _change(low: float, high: float) -> float:
    return (high - low) / (max(abs(low), abs(high)) + 1e-6)


def _flow(flow: float) -> str:
    return significant(flow) if abs(flow) >= 1e-3 else f"{flow:z.5f}" if abs(flow) > 5e-6 else "0"


def _span(low: float, high: float, is_level: bool) -> list[str]:
    """What is next to nothing beside the other end is 0."""
    if is_level:
        return [f"{low:z.2f}", f"{high:z.2f}"]
    least = max(1e-4 * max(abs(low), abs(high)), 1e-9)
    return [significant(each) if abs(each) > least else "0" for each in (low, high)]


def _worst(items: dict[str, Any]) -> list[tuple[str, Any]]:
    """If there are too many to list: those with the least margins, and then the highest and the lowest pressures."""
    if len(items) <= _MOST_ROWS:
        return list(items.items())
    judged = [name for name, item in items.items() if item.get("margin") is not None]
    kept = sorted(judged, key=lambda name: items[name]["margin"])[: 2 * _MOST_ROWS // 3]
    highest = sorted(items, key=lambda name: -items[name]["highest_pressure"]["pressure"])
    lowest = sorted(items, key=lambda name: items[name]["lowest_pressure"]["pressure"])
    each_way = (_MOST_ROWS - len(kept)) // 2
    return [(name, items[name]) for name in dict.fromkeys([*kept, *highest[:each_way], *lowest[:each_way]])]
