"""What turns a pump: its schedule of speeds, its trip and its restart, as settings of its law."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from quincunx._inputs.schedule import Schedule
from quincunx._types import Floats
from quincunx.surge._elements.base.branch import Setting
from quincunx.surge._elements.base.changes import Changeable, Changes
from quincunx.surge._elements.base.context import SteadyState


class Restart(NamedTuple):
    """The power returns after a trip as the scheduled speeds next begin to rise."""

    time: float
    ramp_end: float  # when they fall again
    top_speed: float  # at which they first stop rising
    speeds: Schedule


def restart_of(pump: Changeable, changes: Changes) -> Restart | None:
    change = changes.of(pump, "speed")
    if change is None or not isinstance(schedule := change.signal, Schedule):
        return None
    times = schedule.times
    rises = np.diff(schedule.values, append=schedule.values[-1])
    starts = np.flatnonzero(((rises > 0) | (len(times) == 1)) & (times > changes.trips.get(pump.id, math.inf)))
    if not starts.size:
        return None
    first = starts[0]
    ramp_end = times[first:][rises[first:] < 0].min(initial=math.inf)
    top_speed = schedule.values[first:][rises[first:] <= 0][0]
    return Restart(float(times[first]), float(ramp_end), float(top_speed), schedule)


def drive(pump: Changeable, steady: SteadyState) -> dict[str, Setting]:
    """A host holds a trip as a negative speed, and a speed that it sets while the rotor coasts as the "ramp"."""
    coasting = Setting(0.0, "speed", _tripped_for)
    restart_speed = Setting(0.0, "ramp")
    if (trip := steady.changes.trips.get(pump.id)) is not None:
        restart = restart_of(pump, steady.changes)
        coasting = coasting._replace(signal=partial(_time_since, trip, restart.ramp_end if restart else math.inf))
        if restart:
            restart_speed = restart_speed._replace(signal=partial(_restart_speed, restart))
    return {"drive_speed": steady.setting(pump, "speed"), "coasting": coasting, "restart_speed": restart_speed}


def ramp_to_come(pump: Changeable, steady: SteadyState) -> Setting:
    """The share of a restart's rise in speed that is still to come."""
    restart = restart_of(pump, steady.changes)
    return Setting(0.0, signal=partial(_to_come, restart) if restart and restart.top_speed else None)


def _tripped_for(speed: float) -> float:
    return max(-speed, 0)


def _time_since(trip: float, ramp_end: float, t: Floats) -> Floats:
    """While the rotor is free to coast, and otherwise 0."""
    return np.where((t > trip * (1 + 1e-14)) & (t <= ramp_end * (1 + 1e-14)), t - trip, 0)


def _restart_speed(restart: Restart, t: Floats) -> Floats:
    return np.where(t > restart.time, restart.speeds(t), 0)


def _to_come(restart: Restart, t: Floats) -> Floats:
    return np.maximum(1 - _restart_speed(restart, t) / restart.top_speed, 0)
