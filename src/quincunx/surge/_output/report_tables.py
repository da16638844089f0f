"""The tables of the report."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from quincunx.surge._elements.base.event import change, target
from quincunx.surge._output.result import Result
from quincunx.surge._output.words import place_in_words
from quincunx.surge._units.systems import System

_MOST_ROWS = 30
_MOST_LOCATIONS = 10


class Tables:
    """Each method gives HTML. The summary is already in the units."""

    def __init__(self, result: Result, summary: dict[str, Any], units: System) -> None:
        self._result, self._summary, self._units, self._network = result, summary, units, result._model.network
        self._length, self._gauge = f"({units.length.name})", f"({units.gauge.name})"

    def worst_locations(self) -> str:
        """The worst place of each pipe, once each, with the highest pressures beside the lowest."""
        columns, heading = [], []
        for which, name, sign in (("Highest", "highest_pressure", -1), ("Lowest", "lowest_pressure", 1)):
            heading += [which, f"pressure {self._gauge}", "at time (s)"]
            ranked = [pipe[name] for pipe in self._summary["pipes"].values()]
            ranked.sort(key=lambda extreme: sign * extreme["pressure"])
            places = {place_in_words(each, self._units): each for each in (self._summary[name], *ranked)}
            columns.append([[place, self._pressure(each), f"{each['time']:.5g}"] for place, each in places.items()])
        rows = [[*high, *low] for high, low in zip(*columns, strict=False)][:_MOST_LOCATIONS]
        return _table("The highest and the lowest pressures", heading, rows, 0) + self._largest_swings()

    def _largest_swings(self) -> str:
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
        return _table("The largest changes from the steady head", heading, rows, 0)

    def node_extremes(self) -> str:
        heading = ["Node", f"Elevation {self._length}", f"Steady head {self._length}"]
        for which in ("Highest", "Lowest"):
            heading += [f"{which} head {self._length}", f"{which} pressure {self._gauge}", "at time (s)"]
        rows = []
        for name, node in _worst(self._summary["nodes"]):
            rows.append([name, f"{node['elevation']:z.2f}", f"{node['initial_head']:z.2f}"])
            for each in (node["highest_pressure"], node["lowest_pressure"]):
                rows[-1] += [f"{each['head']:z.2f}", self._pressure(each), f"{each['time']:.5g}"]
        return _table("At the nodes", heading, rows, len(self._summary["nodes"]))

    def pipe_extremes(self) -> str:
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
        return _table("Along the pipes", heading, rows, len(self._summary["pipes"]))

    def devices(self) -> str:
        """Pumps, valves and devices: those whose quantities change most for their size."""
        spans = [
            (name, key.removeprefix("highest_"), found[key.replace("highest", "lowest")], found[key])
            for table in ("devices", "pumps_and_valves")
            for name, found in self._summary[table].items()
            for key in found
            if key.startswith("highest_")
        ]
        if len(spans) > _MOST_ROWS:
            spans.sort(key=lambda span: (span[1] == "flow", span[2] - span[3]))
        rows = [
            [name, f"{quantity.replace('_', ' ')} ({self._units.unit(quantity).name})", f"{low:z.5g}", f"{high:z.5g}"]
            for name, quantity, low, high in spans[:_MOST_ROWS]
        ]
        heading = ["Item", "Quantity", "Lowest", "Highest"]
        return _table("Devices, pumps and valves", heading, rows, len(spans)) if rows else ""

    def events(self) -> str:
        rows = []
        for event in self._result.case.events[:_MOST_ROWS]:
            name, given = change(event)
            unit = self._units.unit("flow" if name == "demand" else name)
            if callable(given):
                schedule = "a function of time"
            elif name == "trip":
                schedule = f"at {given:.6g} s"
            else:
                pairs = [f"{unit.of(value):.6g} at {time:.6g} s" for time, value in given]
                if len(pairs) > 8:
                    pairs[3:-3] = [f"({len(pairs) - 6} more)"]
                schedule = ", ".join(pairs)
            shown = "m2" if name == "burst" else unit.name
            rows.append([" ".join(target(event)), f"{name} ({shown})" if shown else name, schedule])
        if not rows:
            return "<p>There is no event: the run shows that the network holds still.</p>"
        return _table("Events", ["At", "Quantity", "Schedule"], rows, len(self._result.case.events))

    def pipes(self) -> str:
        units, pipes = self._units, {pipe.id: pipe for pipe in self._network.pipes}
        heading = ["Pipe", "From", "To", f"Length {self._length}", f"Diameter ({units.bore.name})"]
        heading += [f"Wave speed ({units.length.name}/s)", "Friction factor", f"Steady flow ({units.flow.name})"]
        rows = []
        for name, found in _worst(self._summary["pipes"]):
            pipe = pipes[name]
            given = (units.length.of(pipe.length), units.bore.of(pipe.diameter), found["wave_speed"])
            derived = (f"{found[key]:z.4g}" for key in ("friction_factor", "initial_flow"))
            timing = "lumped" if found["lumped"] else f"{found['timing_error']:z.4g}"
            rows.append([name, pipe.from_node, pipe.to_node, *(f"{each:.6g}" for each in given), *derived, timing])
        return _table("Pipes", [*heading, "Timing error (s)"], rows, len(pipes))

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


def _table(caption: str, heading: Iterable[str], rows: Sequence[Iterable[str]], total: int) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    if len(rows) < total:
        caption += f" ({len(rows)} of {total})"
    body = "".join(row("td", cells) for cells in rows)
    return f"<table><caption>{caption}</caption><thead>{row('th', heading)}</thead><tbody>{body}</tbody></table>\n"
