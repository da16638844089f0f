"""A script: solves network.inp in the current folder at one time, and writes all that is wanted to network.json.

It runs in a process of its own, because EPANET's engine can crash on a bad file, is not safe in threads, and makes
scratch files in the current folder. It imports nothing of quincunx. The numbers are the toolkit's EN_ constants.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

JUNCTION, RESERVOIR, TANK = range(3)
CHECKED_PIPE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV, PCV = range(10)
HAZEN_WILLIAMS, DARCY_WEISBACH = range(2)
#: The states of a link. The engine shuts one FOR_NOW at a full or an empty tank, and a pump by power with no flow.
CANNOT_LIFT, SHUT_FOR_NOW, CLOSED, OPEN, ACTIVE, BEYOND_CURVE, SHORT_OF_FLOW, SHORT_OF_PRESSURE = range(8)

_NODE_VALUES = {"elevation": 0, "demand": 9, "head": 10, "emitter_flow": 29, "full_demand": 32}
_LINK_SIZES = {"diameter": 0, "length": 1, "roughness": 2, "minor_loss": 3}
_LINK_VALUES = {"flow": 8, "status": 11, "state": 16}
_SETTING_VALUES = {"first_status": 4, "first_setting": 5, "setting": 12, "pattern": 15, "efficiency": 17, "power": 18}
_CURVES = {PUMP: 19, GPV: 24, PCV: 25}
_OPTIONS = {"trials": 0, "accuracy": 1, "emitter_exponent": 3, "head_error": 5, "formula": 7, "specific_gravity": 12}
_OPTIONS |= {"viscosity": 13, "extra_trials": 14, "pressure_unit": 25}
_CODES = _NODE_VALUES | _LINK_SIZES | _LINK_VALUES | _SETTING_VALUES | _OPTIONS
_NODES = 0
_LINKS = 2
_CONTROLS = 5
_DURATION = 0
_HYDRAULIC_STEP = 1
_FIRST_SI_UNIT = 5
_METRES = 2
_FOOT = 0.3048  # m
_UNBALANCED = 1
_FIRST_ERROR = 100
_FIRST_INPUT_ERROR = 200

#: The relative change in the flows at which to stop. Rounding keeps some networks from the first, or the second.
_ACCURACIES = (1e-5, 1e-4, 1e-3)
_HEAD_ERROR = 1e-3  # in any link's loss, in m or ft
_TRIALS = 200
_EXTRA_TRIALS = 50
_MOST_REMEDIES = 20
_ABSURD_SUCTION = -1e3  # m or ft
_TRICKLE = 0.05  # L/s
_CLOSE_HEAD = 0.003  # m
_CLOSE_SHARE = 1e-3  # of a flow
#: Roughly, in each unit of flow.
_LITRE_A_SECOND = (0.035, 16, 0.023, 0.019, 0.07, 1, 60, 0.086, 3.6, 86, 1e-3)

#: EPANET's flow in cfs times its lift in ft for each hp, as m3/s times m for each kW.
_LIFT_TIMES_FLOW = 8.814 * _FOOT**4 / 0.7457
_ONE_KILOWATT = """[RESERVOIRS]\nA 0\nB 1\n[JUNCTIONS]\nJ 0\n[PIPES]\nP J B 1 1000 100\n[PUMPS]\nU A J POWER 1
[OPTIONS]\nUNITS CMS\nACCURACY 1e-5\n"""


class State(NamedTuple):
    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]


class EngineError(Exception):
    """Its argument is the engine's code for what went wrong."""


class RunEnded(Exception):
    """The extended run does not reach the time that is wanted. Its arguments: when it ends, and if it was halted."""


class Project:
    """A network in the engine. Nodes and links are numbered from 1."""

    def __init__(self, epanet: Any, name: str) -> None:
        self.epanet = epanet
        self.handle = epanet.EN_createproject()[1]
        self.name = name

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, *error: object) -> None:
        self.epanet.EN_deleteproject(self.handle)

    def call(self, name: str, *arguments: Any) -> int:
        """Gives the code of the engine's warning, or 0."""
        status: int = getattr(self.epanet, f"EN_{name}")(self.handle, *arguments)[0]
        if status >= _FIRST_ERROR:
            raise EngineError(status)
        return status

    def get(self, name: str, *arguments: int) -> Any:
        status, *values = getattr(self.epanet, f"EN_get{name}")(self.handle, *arguments)
        return None if status else values[0] if len(values) == 1 else values

    def node(self, k: int, name: str) -> Any:
        return self.epanet.EN_getnodevalue(self.handle, k, _CODES[name])[1]

    def link(self, k: int, name: str) -> Any:
        return self.epanet.EN_getlinkvalue(self.handle, k, _CODES[name])[1]

    def set_link(self, k: int, name: str, value: float) -> None:
        self.call("setlinkvalue", k, _CODES[name], value)

    def set_options(self, **values: float) -> None:
        for name, value in values.items():
            self.call("setoption", _CODES[name], value)

    def drop(self, k: int) -> Any:
        start, end = self.get("linknodes", k)
        return self.node(start, "head") - self.node(end, "head")

    def open(self) -> None:
        self.call("open", f"{self.name}.inp", f"{self.name}.rpt", "")
        self.nodes = range(1, self.get("count", _NODES) + 1)
        self.types = {k: self.get("linktype", k) for k in range(1, self.get("count", _LINKS) + 1)}
        self.si = self.get("flowunits") >= _FIRST_SI_UNIT

    def links(self, *types: int) -> list[int]:
        return [k for k, each in self.types.items() if each in types]

    def beyond(self, k: int, links: list[int]) -> set[int]:
        """The nodes that some links join to the end of link k."""
        neighbours = defaultdict(list)
        for start, end in (self.get("linknodes", j) for j in links):
            neighbours[start].append(end)
            neighbours[end].append(start)
        frontier = [self.get("linknodes", k)[1]]
        reached = set()
        while frontier:
            reached.add(node := frontier.pop())
            frontier += neighbours.pop(node, [])
        return reached

    def start(self) -> int:
        self.call("openH")
        self.call("initH", 0)
        return self.call("runH")

    def run_until(self, time: int) -> dict[int, int]:
        """The extended run, with its last step cut to end at that second. Gives the engine's warning by each time."""
        if time > (duration := self.get("timeparam", _DURATION)):
            raise RunEnded(duration, False)
        warnings = {0: self.start()}
        now = 0
        while now < time:
            if warnings[now] == _UNBALANCED and self.get("option", _CODES["extra_trials"]) < 0:
                raise RunEnded(now, True)
            self.call("settimeparam", _HYDRAULIC_STEP, min(self.get("timeparam", _HYDRAULIC_STEP), time - now))
            status, step = self.epanet.EN_nextH(self.handle)
            if status >= _FIRST_ERROR or step <= 0:
                raise RunEnded(now, True)
            now += step
            warnings[now] = self.call("runH")
        return warnings


def _kilowatt_correction(epanet: Any) -> float:
    """The factor that makes a pump of 1 kW deliver 1 kW. It is measured, since only some releases convert kW twice."""
    Path("kilowatt.inp").write_text(_ONE_KILOWATT)
    with Project(epanet, "kilowatt") as trial:
        trial.open()
        trial.start()
        [pump] = trial.links(PUMP)
        strength: float = -trial.drop(pump) * trial.link(pump, "flow") / _LIFT_TIMES_FLOW
    return round(1 / strength, 4)


class Solver:
    """Solves a project as its file asks, and goes on from there to convergence and past the engine's faults.

    A network may have several steady states. Starting as the file asks keeps the one that its author saw.
    """

    def __init__(self, project: Project, version: str) -> None:
        self.project = project
        self.version = version
        powered = [k for k in project.links(PUMP) if project.link(k, "power") > 0]
        self.by_power = [k for k in powered if not project.get("linkvalue", k, _CURVES[PUMP])]
        self.status = 0
        self.trickle = _TRICKLE * _LITRE_A_SECOND[project.get("flowunits")]
        #: For each link that has had its one remedy, what to report beside the engine's values, or in their place.
        self.reported: dict[int, dict[str, float]] = {}

    def solve(self, time: int, accuracy: float | None) -> dict[str, Any]:
        """The results at that second. With no `accuracy`, they are only to the file's own."""
        project = self.project
        if project.si and self.by_power:
            correction = _kilowatt_correction(project.epanet)
            for k in self.by_power:
                project.set_link(k, "power", round(project.link(k, "power") * correction, 12))
        warnings = project.run_until(time)
        self.status = warnings.pop(time)
        self._keep_settings()
        project.set_options(trials=_TRIALS, extra_trials=_EXTRA_TRIALS)
        self._remedy()
        first = self._state()
        if accuracy is not None:
            project.set_options(accuracy=accuracy, head_error=_HEAD_ERROR)
            self.status = project.call("runH")
            project.set_options(head_error=0)  # which a pump by power with no outlet never meets
            self._remedy()
        project.call("clearreport")
        if project.call("runH") == _UNBALANCED:
            raise EngineError(_UNBALANCED)
        project.call("setreport", "MESSAGES NO")
        last = self._state()
        unbalanced = [each for each, status in warnings.items() if status == _UNBALANCED]
        results = self._results(first if self._agree(first, last) else last)
        return results | {"converged": accuracy is not None, "unbalanced_times": unbalanced}

    def _keep_settings(self) -> None:
        """Patterns, and controls on time and level, have acted. They must not act again as the solution goes on."""
        project = self.project
        for k in project.links(PUMP):
            project.set_link(k, "pattern", 0)
        for k in range(project.get("count", _CONTROLS), 0, -1):
            node = project.get("control", k)[3]
            if not node or project.get("nodetype", node) != JUNCTION:
                project.call("deletecontrol", k)

    def _remedy(self) -> None:
        for _ in range(_MOST_REMEDIES):
            if not (self._restart_pumps() or self._open_sustaining_valves() or self._hold_flows_as_in_2_2()):
                return
            self.status = self.project.call("runH")

    def _restart_pumps(self) -> bool:
        """A pump by power whose flow comes near zero in one trial is treated as shut in all that follow."""
        project = self.project
        stalled = [k for k in self.by_power if k not in self.reported and self._is_stalled(k)]
        for k in stalled:
            self.reported[k] = {"was_shut": project.link(k, "state") == SHUT_FOR_NOW}
            speed = project.link(k, "setting")
            project.set_link(k, "status", 0)
            project.set_link(k, "setting", speed)
        return bool(stalled)

    def _is_stalled(self, k: int) -> bool:
        """Whether a pump that is on passes nothing. One that the engine has shut must also have an outlet."""
        project = self.project
        state = project.link(k, "state")
        if state != SHUT_FOR_NOW:
            return bool(state != CLOSED and project.link(k, "flow") < self.trickle)
        passable = [j for j, kind in project.types.items() if kind == CHECKED_PIPE or project.link(j, "status")]
        beyond = project.beyond(k, passable)
        return any(project.get("nodetype", n) != JUNCTION or project.node(n, "demand") > 0 for n in beyond)

    def _open_sustaining_valves(self) -> bool:
        """EPANET 2.2 opens one that alone feeds a demand, whatever its setting. 2.3 starves the demand, or cycles."""
        project = self.project
        stuck = [k for k in project.links(PSV) if k not in self.reported and self._regulates(k) and self._starves(k)]
        for k in stuck:
            self.reported[k] = {"state": SHORT_OF_PRESSURE, "setting": self._setting(k), "regulates": True}
            project.set_link(k, "status", 1)
        return bool(stuck)

    def _starves(self, k: int) -> bool:
        project = self.project
        if self.status == _UNBALANCED:
            beyond = project.beyond(k, [j for j in project.types if j != k])
            return all(project.get("nodetype", n) == JUNCTION for n in beyond)
        inlet, outlet = (project.node(n, "head") - project.node(n, "elevation") for n in project.get("linknodes", k))
        return bool(outlet < _ABSURD_SUCTION < inlet)

    def _hold_flows_as_in_2_2(self) -> bool:
        """EPANET 2.2 holds an FCV's flow with any fall of head, even one below the valve's minor loss."""
        project = self.project
        changed = False
        for k in project.links(FCV) if self.version == "2.2" else ():
            loss = project.link(k, "minor_loss")
            if project.link(k, "state") != SHORT_OF_FLOW:
                continue
            if k not in self.reported and loss > 0 and project.link(k, "flow") > 0:
                self.reported[k] = {"minor_loss": loss}
                project.set_link(k, "minor_loss", 0)
                project.set_link(k, "setting", project.link(k, "setting"))
                changed = True
            elif k in self.reported and loss == 0:  # it falls short even so
                project.set_link(k, "minor_loss", self.reported[k]["minor_loss"])
                changed = True
        return changed

    def _regulates(self, k: int) -> bool:
        """Whether a valve follows a setting. The engine gives one that is fixed open or closed a setting of 0."""
        link = self.project.link
        set_to_zero = link(k, "first_status") == 2 and link(k, "first_setting") == 0
        return bool(link(k, "setting") or link(k, "state") >= ACTIVE or set_to_zero)

    def _setting(self, k: int) -> Any:
        """With a pressure as metres of the liquid."""
        unit = self.project.get("option", _CODES["pressure_unit"])
        self.project.set_options(pressure_unit=_METRES)
        setting = self.project.link(k, "setting")
        self.project.set_options(pressure_unit=unit)
        return setting

    def _state(self) -> State:
        project = self.project
        nodes = [{name: project.node(k, name) for name in _NODE_VALUES} for k in project.nodes]
        links = [{name: project.link(k, name) for name in _LINK_VALUES} for k in project.types]
        for k, kind in project.types.items():
            if kind >= PUMP:
                links[k - 1] |= {name: project.link(k, name) for name in _SETTING_VALUES}
                links[k - 1] |= {"setting": self._setting(k), "regulates": self._regulates(k)}
        return State(nodes, links)

    def _agree(self, first: State, last: State) -> bool:
        """Whether the first had converged. Heads count only where liquid flows, as those between shut links wander."""
        project = self.project
        close = _CLOSE_HEAD if project.si else _CLOSE_HEAD / _FOOT
        for k, (old, new) in enumerate(zip(first.links, last.links, strict=True), 1):
            flow = abs(new["flow"])
            if not abs(new["flow"] - old["flow"]) <= self.trickle + _CLOSE_SHARE * flow:
                return False
            if flow > self.trickle:
                ends = (n - 1 for n in project.get("linknodes", k))
                if not all(abs(first.nodes[n]["head"] - last.nodes[n]["head"]) <= close for n in ends):
                    return False
        return True

    def _results(self, state: State) -> dict[str, Any]:
        project = self.project
        for k, node in enumerate(state.nodes, 1):
            node |= {"id": project.get("nodeid", k), "type": project.get("nodetype", k)}
            node["position"] = project.get("coord", k)
        for k, link in enumerate(state.links, 1):
            kind = project.types[k]
            link |= {
                "id": project.get("linkid", k),
                "type": kind,
                "nodes": [n - 1 for n in project.get("linknodes", k)],
            }
            link |= {name: project.link(k, name) for name in _LINK_SIZES} | self.reported.get(k, {})
            if kind in _CURVES:
                curve = int(project.get("linkvalue", k, _CURVES[kind]))
                points = range(1, project.get("curvelen", curve) + 1) if curve else ()
                link["curve"] = [project.get("curvevalue", curve, i) for i in points]
            if kind in (GPV, PBV) and link["state"] == CLOSED:
                link |= self._if_open(k)
        options = {name: project.get("option", code) for name, code in _OPTIONS.items()}
        return options | {"flow_unit": project.get("flowunits"), "nodes": state.nodes, "links": state.links}

    def _if_open(self, k: int) -> dict[str, Any]:
        """The flow and the loss of a closed valve whose K depends on its flow, were it opened."""
        project = self.project
        if project.types[k] == GPV:
            project.set_link(k, "status", 1)
        else:
            project.set_link(k, "setting", project.link(k, "first_setting"))
        try:
            balanced = project.call("runH") != _UNBALANCED
        except EngineError:
            balanced = False
        found = {"if_open": (project.link(k, "flow"), project.drop(k))}
        project.set_link(k, "status", 0)
        return found if balanced else {}


def solve(epanet: Any, version: str, time: int) -> dict[str, Any]:
    """The results at the finest accuracy that the network reaches, or the reason why there are none."""
    for accuracy in (*_ACCURACIES, None):
        with Project(epanet, "network") as project:
            try:
                project.open()
                return Solver(project, version).solve(time, accuracy)
            except RunEnded as error:
                return dict(zip(("ends_at", "halted"), error.args, strict=True))
            except EngineError as error:
                [status] = error.args
        if status >= _FIRST_INPUT_ERROR:
            break
    return {"status": status, "reason": epanet.EN_geterror(status)[-1]}


if __name__ == "__main__":
    sys.path[:] = json.loads(sys.argv[1])
    Path("network.json").write_text(json.dumps(solve(__import__("epanet"), sys.argv[2], int(sys.argv[3]))))
