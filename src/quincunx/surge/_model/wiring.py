"""From a network's nodes, short pipes, valves, pumps and devices to the circuit of the sweep."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._kernel_data.circuit import CONSTANTS, GROUND, Branch, Circuit, Kind, Layout
from quincunx._types import Floats, Indices, Signal
from quincunx.surge._elements.air_vessel import Device
from quincunx.surge._elements.base.element import Outlet, Reservoir, label
from quincunx.surge._elements.device import CustomLaw
from quincunx.surge._elements.pipe import Pipe, Pump, Valve, is_one_way
from quincunx.surge._elements.pump_curve import Running
from quincunx.surge._elements.valve import orifice_size, valve_drag
from quincunx.surge._elements.base.changes import Changes, Key
from quincunx.surge._model.fittings import HISTORY, fitted
from quincunx.surge._model.grid import Grid, exempted
from quincunx.surge._model.network import Network
from quincunx.surge._model.steady import Steady

_LEAST_PRESSURE = 1e-6  # m, for a demand to follow it
_BODY = 1e-8  # of a step of pipe: the storage between two valves, which gives the liquid trapped there a head

#: A place among the circuit's settings, and what goes there for a value of an event's quantity.
Control = tuple[int, Callable[[Any], Any]]


class Wiring:
    """Builds the `circuit`, and knows where in it everything of the case went.

    A pipe with a valve starts at a hidden node behind that, and these are numbered after the case's own.

    Attributes
    ----------
    pipe_nodes : ndarray, shape (pipes, 2)
    flow_readings : ndarray, shape (links, 2)
        Where the flows at the two ends of each link are among the readings.
    link_branch, device_branch : dict
        The branch of each valve and pump by its number, and of each device and burst by its id.
    controls : dict
    signals : list
        Those of the circuit's timed settings.
    """

    def __init__(
        self, network: Network, changes: Changes, steady: Steady, pumps: dict[int, Running], grid: Grid
    ) -> None:
        self._network, self._changes, self._steady = network, changes, steady
        case = network.case
        valved = [j for j, k in enumerate(network.pipe_links.tolist()) if self._has_valve(k)]
        self.pipe_nodes = network.joins[network.pipe_links]
        behind, beyond = self.pipe_nodes[valved].T
        self.pipe_nodes[valved, 0] = len(case.nodes) + np.arange(len(valved))
        flow = steady.flow[network.pipe_links]
        self.head = np.append(steady.head, steady.head[beyond] + (steady.drag * flow * abs(flow))[valved])
        self.elevation = np.append(network.elevation, network.elevation[behind])
        nodes = len(self.head)

        self._branches: list[Branch] = []
        self._values, self._curves = np.zeros(nodes), [(0.0, 0.0, 0.0, 0.0)]
        self.controls: dict[Key, list[Control]] = {}
        self.link_branch: dict[int, int] = {}
        self.device_branch: dict[str, int] = {}
        for k in range(len(case.nodes)):
            self._wire_node(k)
        for k, link in enumerate(case.links):
            if isinstance(link, Valve):
                self._wire_valve(k, link, int(network.joins[k, 1]))
            elif isinstance(link, Pump):
                self._wire_pump(k, pumps[k])
        for j in valved:
            self._wire_valve(int(network.pipe_links[j]), network.pipes[j], int(self.pipe_nodes[j, 0]))
        for device in case.devices:
            k = network.node_index[device.node]
            self.device_branch[device.id] = self._add(fitted(device, k, network, steady))
        storage = network.transit_time / network.impedance / 2
        lumped = [self._add(self._lumped(j, float(storage[j]))) for j in grid.lumped.tolist()]

        def at_nodes(pipes: Any, values: Floats) -> Floats:
            return np.bincount(self.pipe_nodes[pipes].ravel(), np.repeat(values[pipes], 2), nodes).astype(float)

        admittance = at_nodes(slice(None), 1 / network.impedance)
        impedance = 1 / np.where(admittance > 0, admittance, 1 / network.usual_impedance)
        storage = np.where(admittance > 0, at_nodes(grid.lumped, storage), _BODY * grid.time_step / impedance)
        hidden = [f"the valve of {label(network.pipes[j])}" for j in valved]
        for k in pumps:
            self.controls["link", k, "ramp"] = [(nodes + len(self._branches) + self.link_branch[k], np.asarray)]
        self.circuit = self._circuit(grid, impedance, storage, hidden)
        self.flow_readings = self._flow_readings(grid, lumped)

    def device_readings(self, name: str) -> dict[str, int | slice]:
        """Where the histories of a device are among the readings."""
        b, at = self.device_branch[name], self.circuit.layout
        kind = self._branches[b].kind
        found: dict[str, int | slice] = {} if kind == Kind.AIR_VALVE else {"flow": at.flow.start + b}
        if kind in HISTORY:
            found[HISTORY[kind]] = at.memory.start + b
        elif kind == Kind.CUSTOM and (y := self.circuit.custom[b][1]).stop > y.start:
            found["y"] = y
        return found

    def _flow_readings(self, grid: Grid, lumped: list[int]) -> Indices:
        """`lumped` holds the branch of each lumped pipe."""
        at, links, pipe_links = self.circuit.layout, self._network.case.links, self._network.pipe_links
        readings = np.empty((len(links), 2), np.intp)
        readings[pipe_links[grid.lines]] = np.arange(at.end_flow.start, at.end_flow.stop).reshape(-1, 2)
        readings[pipe_links[grid.lumped]] = np.add.outer(lumped, [at.memory.start, at.second_memory.start])
        for k, b in self.link_branch.items():
            ends = 1 if isinstance(links[k], Pipe) else 2  # a pipe's valve is at its start
            readings[k, :ends] = at.flow.start + b
        return readings

    def _has_valve(self, k: int) -> bool:
        pipe = self._network.case.links[k]
        assert isinstance(pipe, Pipe)
        return pipe.check_valve or pipe.opening is not None or ("link", k, "opening") in self._changes

    def _add(self, branch: Branch, key: Key | None = None, setting: Callable[[Any], Any] = np.asarray) -> int:
        """`setting` turns the value of the quantity `key` into the branch's setting."""
        if key is not None:
            self.controls.setdefault(key, []).append((len(self._values) + len(self._branches), setting))
        self._branches.append(branch)
        return len(self._branches) - 1

    def _wire_node(self, k: int) -> None:
        node, elevation = self._network.case.nodes[k], float(self.elevation[k])
        pressure = float(self.head[k]) - elevation

        def orifice(quantity: str, setting: Callable[[Any], Any]) -> int:
            size = setting(self._changes.start("node", k, quantity))
            flow = size * max(pressure, 0) ** 0.5
            branch = Branch(node, Kind.ORIFICE, k, GROUND, flow, (elevation, 0.5), size, one_way=True)
            return self._add(branch, ("node", k, quantity), setting)

        if isinstance(node, Reservoir):
            self._values[k] = node.head
            self.controls["node", k, "head"] = [(k, np.asarray)]
        elif isinstance(node, Outlet):
            orifice("opening", partial(np.multiply, self._steady.discharge[k]))
        elif node.follows_pressure and pressure > _LEAST_PRESSURE:  # an inflow does not
            self._values[k] = min(node.demand, 0)
            self.controls["node", k, "demand"] = [(k, partial(np.minimum, 0))]
            orifice("demand", partial(_drawn, pressure**-0.5))
        else:
            self._values[k] = node.demand
            self.controls["node", k, "demand"] = [(k, np.asarray)]
        if ("node", k, "burst") in self._changes:
            self.device_branch[f"burst at {node.id}"] = orifice("burst", partial(np.multiply, orifice_size(1)))

    def _wire_valve(self, k: int, link: Pipe | Valve, end: int) -> None:
        start, flow = int(self._network.joins[k, 0]), self._steady.flow[k]
        drag = float(valve_drag(link, self._changes.start("link", k, "opening")))
        branch = Branch(link, Kind.VALVE, start, end, flow, setting=drag, one_way=is_one_way(link))
        self.link_branch[k] = self._add(branch, ("link", k, "opening"), partial(valve_drag, link))

    def _wire_pump(self, k: int, pump: Running) -> None:
        rows, flow, speed = pump.curve.rows, self._steady.flow[k], self._changes.start("link", k, "speed")
        first, last = len(self._curves), len(self._curves) + len(rows) - 1
        constants = (first, last, pump.duty, pump.run_down, speed == 0, pump.windmill)
        link = self._network.case.links[k]
        start, end = self._network.joins[k].tolist()
        branch = Branch(link, Kind.PUMP, start, end, flow, constants, speed, (speed, flow), one_way=True)
        self.link_branch[k] = self._add(branch, ("link", k, "speed"))
        self._curves += rows

    def _lumped(self, j: int, storage: float) -> Branch:
        network, flow = self._network, self._steady.flow[self._network.pipe_links[j]]
        drag = self._steady.lumped_drag[j]
        resistance = (self._steady.drag[j] - drag) * abs(flow)
        constants = (network.length[j] / (GRAVITY * network.area[j]), drag, storage, resistance)
        start, end = self.pipe_nodes[j].tolist()
        return Branch(network.pipes[j], Kind.PIPE, start, end, flow, constants, memory=(flow, flow))

    def _timed(self) -> dict[int, Signal]:
        timed: dict[int, Signal] = {}
        for key, change in self._changes.items():
            for slot, setting in self.controls[key]:
                timed[slot] = partial(_through, setting, change.signal)
        for k, time in self._changes.trips.items():
            [(slot, _)] = self.controls["link", k, "speed"]
            steady_speed = partial(np.full_like, fill_value=self._changes.start("link", k, "speed"))
            speed = timed.get(slot, steady_speed)
            restart, ramp_end = self._changes.restart(k)
            timed[slot] = partial(_tripped, time, ramp_end, speed)
            if restart < np.inf:
                [(slot, _)] = self.controls["link", k, "ramp"]
                timed[slot] = partial(_restarted, restart, speed)
        return timed

    def _circuit(self, grid: Grid, impedance: Floats, storage: Floats, hidden: list[str]) -> Circuit:
        network, branches, case = self._network, self._branches, self._network.case
        fixed = np.array([isinstance(node, Reservoir) for node in case.nodes] + [False] * len(hidden))
        floor = exempted(self.elevation + network.vapour_head, self.head)
        laws = {
            self.device_branch[each.id]: CustomLaw(each, impedance[network.node_index[each.node]], grid.time_step)
            for each in case.devices
            if isinstance(each, Device)
        }
        sizes = np.cumsum([0, *(len(law.initial) for law in laws.values())]).tolist()
        layout = Layout(len(fixed), len(branches), 2 * len(grid.lines), sizes[-1])
        places = [slice(layout.custom.start + a, layout.custom.start + b) for a, b in itertools.pairwise(sizes)]
        state = np.array([(branch.flow, *branch.memory) for branch in branches]).T.ravel()
        end_flow = np.repeat(self._steady.flow[network.pipe_links[grid.lines]], 2)
        custom_state = [law.initial for law in laws.values()]
        constants = np.zeros((len(branches), CONSTANTS))
        for row, branch in zip(constants, branches, strict=True):
            row[: len(branch.constants)] = branch.constants
        timed = self._timed()
        self.signals = list(timed.values())
        return Circuit(
            time_step=grid.time_step,
            name=partial(_name, [*case.nodes, *hidden, *(branch.element for branch in branches)]),
            layout=layout,
            readings=np.concatenate((self.head, 0 * self.head, state, end_flow, *custom_state)),
            settings=np.append(self._values, [branch.setting for branch in branches] + [0] * len(branches)),
            timed=np.array(list(timed), np.intp),
            end_node=self.pipe_nodes[grid.lines].ravel(),
            fixed=fixed,
            floor=np.where(fixed | (not case.cavitation), -np.inf, floor),
            storage=storage,
            impedance=impedance,
            kind=np.array([branch.kind for branch in branches], np.intp),
            joins=np.array([(branch.start, branch.end) for branch in branches], np.intp).reshape(-1, 2),
            one_way=np.array([branch.one_way for branch in branches], bool),
            constants=constants,
            curves=np.array(self._curves),
            custom={b: (law, place) for (b, law), place in zip(laws.items(), places, strict=True)},
        )


def _through(setting: Callable[[Floats], Floats], signal: Signal, t: Floats) -> Floats:
    return setting(signal(t))


def _drawn(per_demand: float, demand: Any) -> Any:
    return (demand + abs(demand)) * (per_demand / 2)


def _name(items: list[Any], k: int) -> str:
    return items[k] if isinstance(items[k], str) else label(items[k])


def _tripped(time: float, ramp_end: float, speed: Signal, t: Floats) -> Floats:
    """The speed, but while the rotor is free to coast, minus the time since its trip."""
    return np.where((t > time * (1 + 1e-14)) & (t <= ramp_end * (1 + 1e-14)), time - t, speed(t))


def _restarted(restart: float, speed: Signal, t: Floats) -> Floats:
    return np.where(t > restart, speed(t), 0)
