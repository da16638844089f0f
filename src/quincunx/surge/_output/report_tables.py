"""The tables of the report."""

from typing import Any, NamedTuple

from quincunx.surge._elements.base.event import EVENTS, change, target
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.summary import device_series
from quincunx.surge._units.systems import Dimension, UnitSystem
from quincunx.surge._warnings.words import place_in_words

_MOST_ROWS = 30
_MOST_LOCATIONS = 10


class Rows(NamedTuple):
    caption: str
    heading: list[str]
    rows: list[list[str]]
    total: int = 0  # the rows that there would be, had none been left out


class Tables:
    """Each method gives one table. The summary is already in the units."""

    def __init__(self, result: Histories, summary: dict[str, Any], units: UnitSystem) -> None:
        self._result = result
        self._summary = summary
        self._units = units
        self._network = result._model.network
        self._length = f"({units.length.name})"
        self._gauge = f"({units.gauge.name})"

    def worst_locations(self) -> Rows:
        """The worst place of each pipe, once each, with the highest pressures beside the lowest."""
        columns = []
        heading = []
        for which, name, sign in (("Highest", "highest_pressure", -1), ("Lowest", "lowest_pressure", 1)):
            heading += [which, f"pressure {self._gauge}", "at time (s)"]
            ranked = [pipe[name] for pipe in self._summary["pipes"].values()]
            ranked.sort(key=lambda extreme: sign * extreme["pressure"])
            places = {place_in_words(each, self._units): each for each in (self._summary[name], *ranked)}
            columns.append([[place, self._pressure(each), f"{each['time']:.5g}"] for place, each in places.items()])
        rows = [[*high, *low] for high, low in zip(*columns, strict=False)][:_MOST_LOCATIONS]
        return Rows("The highest and the lowest pressures", heading, rows)

    def largest_swings(self) -> Rows:
        columns = []
        for name in ("highest_pressure", "lowest_pressure"):
            swings = [
                (abs(node[name]["head"] - node["initial_head"]), node[name]["time"], each)
                for each, node in self._summary["nodes"].items()
            ]
            swings.sort(reverse=True)
            columns.append([[each, f"{swing:.2f}", f"{time:.5g}"] for swing, time, each in swings])
        rows = [[*rise, *fall] for rise, fall in zip(*columns, strict=True)][:_MOST_LOCATIONS]
        heading = [cell for way in ("rise", "fall") for cell in ("Node", f"{way} {self._length}", "at time (s)")]
        return Rows("The largest changes from the steady head", heading, rows)

    def node_extremes(self) -> Rows:
        heading = ["Node", f"Elevation {self._length}", f"Steady head {self._length}"]
        for which in ("Highest", "Lowest"):
            heading += [f"{which} head {self._length}", f"{which} pressure {self._gauge}", "at time (s)"]
        rows = []
        for name, node in _worst(self._summary["nodes"]):
            rows.append([name, f"{node['elevation']:z.2f}", f"{node['initial_head']:z.2f}"])
            for each in (node["highest_pressure"], node["lowest_pressure"]):
                rows[-1] += [f"{each['head']:z.2f}", self._pressure(each), f"{each['time']:.5g}"]
        return Rows("At the nodes", heading, rows, len(self._summary["nodes"]))

    def pipe_extremes(self) -> Rows:
        heading = ["Pipe"]
        for which in ("Highest", "Lowest"):
            heading += [f"{which} pressure {self._gauge}", f"at distance {self._length}", "at time (s)"]
        rows = []
        for name, pipe in _worst(self._summary["pipes"]):
            rows.append([name])
            for each in (pipe["highest_pressure"], pipe["lowest_pressure"]):
                rows[-1] += [self._pressure(each), f"{each['x']:.1f}", f"{each['time']:.5g}"]
            rows[-1].append(f"{pipe['largest_cavity']:.3g}")
        heading.append(f"Largest cavity ({self._units.volume.name})")
        return Rows("Along the pipes", heading, rows, len(self._summary["pipes"]))

    def devices(self) -> Rows:
        """Pumps, valves and devices: those whose quantities change most for their size."""
        dimensions = {
            ("devices", name): {key: each.reported.dimension for key, each in series.items()}
            for name, series in device_series(self._result._model).items()
        }
        dimensions |= {
            ("pumps_and_valves", name): {"flow": Dimension.FLOW} for name in self._summary["pumps_and_valves"]
        }
        for name, link in self._summary["pumps_and_valves"].items():
            moving = (key for key in ("speed", "torque") if link.get(f"lowest_{key}") != link.get(f"highest_{key}"))
            dimensions["pumps_and_valves", name] |= dict.fromkeys(moving, Dimension.NONE)
        spans: list[tuple[Any, ...]] = [
            (name, key, dimension, *(self._summary[table][name][f"{word}_{key}"] for word in ("lowest", "highest")))
            for (table, name), quantities in dimensions.items()
            for key, dimension in quantities.items()
        ]
        if len(spans) > _MOST_ROWS:
            spans.sort(key=lambda span: (span[1] == "flow", span[3] - span[4]))
        rows = [
            [name, self._units[dimension].heading(key.replace("_", " ")), f"{low:z.5g}", f"{high:z.5g}"]
            for name, key, dimension, low, high in spans[:_MOST_ROWS]
        ]
        heading = ["Item", "Quantity", "Lowest", "Highest"]
        return Rows("Devices, pumps and valves", heading, rows, len(spans))

    def check_valves(self) -> Rows:
        length = self._units.length.name
        closures = sorted(self._summary["check_valves"].items(), key=lambda each: -each[1]["slam"])
        rows = [[name, *(f"{value:.4g}" for value in closure.values())] for name, closure in closures[:_MOST_ROWS]]
        heading = ["Link", "Shuts at (s)", f"Deceleration ({length}/s2)", f"Reverse velocity ({length}/s)"]
        return Rows("The hardest closure of each check valve", [*heading, f"Slam ({length})"], rows, len(closures))

    def events(self) -> Rows:
        rows = []
        for event in self._result.case.events[:_MOST_ROWS]:
            name, given = change(event)
            unit = self._units[EVENTS[name].dimension]
            if callable(given):
                schedule = "a function of time"
            elif name == "trip":
                schedule = f"at {given:.6g} s"
            else:
                pairs = [f"{unit.of(value):.6g} at {time:.6g} s" for time, value in given]
                if len(pairs) > 8:
                    pairs[3:-3] = [f"({len(pairs) - 6} more)"]
                schedule = ", ".join(pairs)
            rows.append([" ".join(target(event)), unit.heading(name), schedule])
        return Rows("Events", ["At", "Quantity", "Schedule"], rows, len(self._result.case.events))

    def pipes(self) -> Rows:
        units = self._units
        pipes = {pipe.id: pipe for pipe in self._network.pipes}
        heading = ["Pipe", "From", "To", f"Length {self._length}", f"Diameter ({units.bore.name})"]
        heading += [f"Wave speed ({units.length.name}/s)", "Friction factor", f"Steady flow ({units.flow.name})"]
        rows = []
        for name, found in _worst(self._summary["pipes"]):
            pipe = pipes[name]
            given = (units.length.of(pipe.length), units.bore.of(pipe.diameter), found["wave_speed"])
            derived = (f"{found[key]:z.4g}" for key in ("friction_factor", "initial_flow"))
            timing = "lumped" if found["lumped"] else f"{found['timing_error']:z.4g}"
            rows.append([name, pipe.from_node, pipe.to_node, *(f"{each:.6g}" for each in given), *derived, timing])
        return Rows("Pipes", [*heading, "Timing error (s)"], rows, len(pipes))

    def _pressure(self, extreme: dict[str, Any]) -> str:
        pressure = extreme["pressure"] * self._units.pressure.size
        boils = pressure < self._network.specific_weight * (self._network.vapour_head + 1e-6)
        return f"{self._units.gauge.of(pressure):z.1f}" + (" \u26a0" if boils else "")


def _worst(items: dict[str, Any]) -> list[tuple[str, Any]]:
    """Those with the highest and the lowest pressures, if there are too many to list."""
    if len(items) <= _MOST_ROWS:
        return list(items.items())
    kept = [
        *sorted(items, key=lambda name: -items[name]["highest_pressure"]["pressure"])[: _MOST_ROWS // 2],
        *sorted(items, key=lambda name: items[name]["lowest_pressure"]["pressure"])[: _MOST_ROWS // 2],
    ]
    return [(name, items[name]) for name in dict.fromkeys(kept)]
