"""A case that a host program drives."""

import dataclasses
from collections import defaultdict
from typing import Any

import numpy as np

from quincunx._checks import number, suggestion
from quincunx._errors import InputError
from quincunx._marching import Stepped, read_only
from quincunx._restart import Restartable, Saved
from quincunx._types import Backend, Floats
from quincunx.surge._case import Case
from quincunx.surge._changes import Key
from quincunx.surge._elements import identifier, kind, label
from quincunx.surge._event import EVENTS, change, target
from quincunx.surge._model import Model

_SETTABLE = ("opening", "head", "demand", "speed", "trip")
_READINGS = ("head", "cavity", "flow", "memory", "second_memory", "custom")


class Simulation(Stepped, Restartable):
    """A case that the caller advances, from its steady state and for as long as wanted.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    """

    _solver = "surge"

    def __init__(self, case: Case, *, backend: Backend = "fast") -> None:
        self._start({"case": case, "backend": backend})

    def _build(self, case: Case, backend: Backend) -> dict[str, Any]:
        self._model = model = Model(case)
        self._marcher = model.start(backend)
        self._readings, self._settings = self._marcher.kernel.readings, self._marcher.kernel.settings
        self._flow_readings = model.wiring.flow_readings[:, 0].copy()
        self._flows: Floats | None = None
        self._held: dict[Key, float] = {}
        return _described(model)

    @property
    def time_step(self) -> float:
        """The case's time step, or the one chosen for it."""
        return self._model.time_step

    @property
    def head(self) -> dict[str, float]:
        """The present head at each node."""
        return dict(zip(self._model.network.node_index, self._readings.tolist(), strict=False))

    @property
    def flow(self) -> dict[str, float]:
        """The present flow in each link, at its `from` end."""
        return dict(zip(self._model.network.link_index, self._readings[self._flow_readings].tolist(), strict=True))

    def view(self) -> tuple[Floats, Floats]:
        """`head` and `flow` as read-only arrays that stay up to date, in the order of the case's nodes and links."""
        if self._flows is None:
            self._flows = np.empty(len(self._flow_readings))
            self._marcher.kernel.watch_readings(self._flow_readings, self._flows)
        return read_only(self._readings[: len(self._model.case.nodes)]), read_only(self._flows)

    def set(self, *, node: str | None = None, link: str | None = None, **values: float) -> None:
        """Change an `opening`, `head`, `demand` or `speed` that no event changes, from the next step on.

        ``trip=True`` cuts a pump's power, until its speed is set again. If the rotor then turns faster than that
        speed, it coasts on until the two meet.
        """
        if (node is None) == (link is None) or len(values) != 1:
            raise InputError(f"set takes either node or link, and one of {', '.join(_SETTABLE)}")
        [(quantity, value)] = values.items()
        where = "node" if link is None else "link"
        index = self._model.network.index(where)
        name = identifier(where, node if link is None else link)
        if name not in index:
            raise InputError(f"there is no {where} {name!r}. {suggestion(name, index)}")
        if quantity not in _SETTABLE:
            raise InputError(f"{quantity!r} cannot be set. {suggestion(quantity, _SETTABLE)}")
        if quantity == "trip" and not (isinstance(value, bool | np.bool_) and value):
            raise InputError(f"trip must be True, not {value!r}: set the pump's speed to start it again")
        key = (where, index[name], "speed" if quantity == "trip" else quantity)
        checked = -self.time_step if quantity == "trip" else number(quantity, value, EVENTS[quantity].allowed)
        self._settable(key)
        if key[2] == "speed":
            self._set_speed(index[name], checked)
        else:
            self._hold(key, checked)

    def _set_speed(self, k: int, speed: float) -> None:
        """A negative speed is a trip. While the rotor coasts, the speed of its drive is held as its "ramp"."""
        wiring = self._model.wiring
        rotor = self._readings[wiring.circuit.layout.memory.start + wiring.link_branch[k]]
        ramp = self._held.get(("link", k, "ramp"), 0.0)
        if self._held.get(("link", k, "speed"), 0) < 0 <= speed and rotor > max(speed, ramp):
            self._hold(("link", k, "ramp"), speed)
            return
        self._hold(("link", k, "speed"), speed)
        if ramp:
            self._hold(("link", k, "ramp"), 0.0)

    def _settable(self, key: Key) -> Key:
        model = self._model
        where, k, quantity = key
        timed = key in model.changes or (quantity == "speed" and k in model.changes.trips)
        if key in model.wiring.controls and not timed:
            return key
        element = (model.case.nodes if where == "node" else model.case.links)[k]
        if key in model.wiring.controls:
            raise InputError(f"the {quantity} of {label(element)} cannot be set, because an event changes it")
        remedy = ": give it an opening in the case" if isinstance(element, EVENTS[quantity].owners) else ""
        raise InputError(f"{label(element)} has no {quantity} to set{remedy}")

    def _hold(self, key: Key, value: float) -> None:
        self._held[key] = value
        for slot, setting in self._model.wiring.controls[key]:
            self._settings[slot] = setting(value)

    def _in_case_order(self) -> tuple[Any, Any]:
        """The lines, and their points, as they are listed in the case and not as they are swept."""
        grid = self._model.grid
        return np.argsort(grid.lines), np.argsort(np.repeat(grid.lines, grid.cells[grid.lines] + 1), kind="stable")

    def _state(self) -> dict[str, Any]:
        at, ends, kernel = self._model.wiring.circuit.layout, self._model.grid.points.ends, self._marcher.kernel
        kernel.advance(0)  # which raises if a step has failed
        lines, points = self._in_case_order()
        state = kernel.save()
        state.waves[0, ends[:, 0]] = state.waves[1, ends[:, 1]] = state.pasts[1, ends[:, 1]] = 0
        return {
            "steps": kernel.steps,
            "t": self.t,
            **{name: self._readings[getattr(at, name)].copy() for name in _READINGS},
            "end_flow": self._readings[at.end_flow].reshape(-1, 2)[lines],
            **{name: getattr(state, name)[:, points] for name in ("waves", "cavities", "pasts")},
            "bounds": state.bounds[lines],
            **{_entry(key): value for key, value in self._held.items()},
        }

    def _load(self, saved: Saved) -> None:
        wiring, kernel, readings = self._model.wiring, self._marcher.kernel, self._readings.copy()
        at, state = wiring.circuit.layout, kernel.save()
        lines, points = self._in_case_order()
        for name in _READINGS:
            readings[getattr(at, name)] = saved.floats(name, len(readings[getattr(at, name)]))
        readings[at.end_flow].reshape(-1, 2)[lines] = saved.floats("end_flow", len(lines), 2)
        for name in ("waves", "cavities", "pasts"):
            getattr(state, name)[:, points] = saved.floats(name, *getattr(state, name).shape)
        state.bounds[lines] = saved.floats("bounds", len(lines), 2)
        steps = saved.count("steps")
        held = {self._settable(key): saved.floats(_entry(key)) for key in wiring.controls if _entry(key) in saved}

        self._readings[:] = readings
        self._settings[:] = wiring.circuit.settings
        self._held = {}
        for key, value in held.items():
            self._hold(key, value)
        kernel.load(steps, state)


def _entry(key: Key) -> str:
    """The name in a checkpoint of a value that `set` has changed."""
    where, k, quantity = key
    return f"set/{where}/{k}/{quantity}"


def _described(model: Model) -> dict[str, Any]:
    """Each value of the case that bears on a step, as a column over the elements that have it.

    Those that are at their default are left out, so that a later release can add more.
    """
    case = model.case
    found: dict[str, Any] = {"time_step": model.time_step, "cavitation": case.cavitation, "friction": case.friction}
    columns = defaultdict(list)
    for group, elements in (("nodes", case.nodes), ("links", case.links), ("devices", case.devices)):
        found[group] = np.array([f"{kind(element)} {element.id}" for element in elements], str)
        for k, element in enumerate(elements):
            for name, value in _given(element).items():
                if isinstance(value, tuple) or callable(value):
                    found[f"{group}/{k}/{name}"] = value
                else:
                    columns[f"{group}/{name}"].append(value)
                    columns[f"{group}/with {name}"].append(k)
    for event in case.events:
        (where, name), (quantity, given) = target(event), change(event)
        k = model.network.index(where)[name]
        found[f"events/{where}/{k}/{quantity}"] = given
    return found | columns | {f"fluid/{name}": value for name, value in _given(case.fluid).items()}


def _given(item: Any) -> dict[str, Any]:
    fields = (field for field in dataclasses.fields(item) if field.name not in ("id", "position", "initial_head"))
    return {field.name: value for field in fields if (value := getattr(item, field.name)) != field.default}
