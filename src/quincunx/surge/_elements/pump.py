"""A pump, its trip and its restart."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.schedule import Schedule
from quincunx._types import Floats, Signal
from quincunx.surge._elements.base.branch import SHUT, Branch, Reported, Setting, SteadyLaw
from quincunx.surge._elements.base.context import Outcome, Start, SteadyState
from quincunx.surge._elements.base.element import Link, exactly_one, label
from quincunx.surge._elements.base.finding import Finding, Gravity
from quincunx.surge._elements.base.values import Column, Pairs, measured, pairs, tabulated
from quincunx.surge._elements.pump_curve import HIGHEST_LIFT, Curve, constant_power_loss
from quincunx.surge._units.systems import Dimension

_LEAST_LIFT = 10.0  # m; of the duty of a pump by power that starts with none
_USUAL_LIFT = 200.0  # m; a high one, from which Newton's method finds the duty of a pump by power
_SHUT_OFF_TORQUE = 0.45  # of that at the duty: a radial pump's
_NOTABLE_DROOP = 0.02  # of the highest head of the curve
_CURVE_COLUMNS = (
    Column("flow", "m**3/s", ("flow|flowrate|discharge|capacity|q",)),
    Column("head", "m", ("head|lift|tdh|h",)),
)


class _Duty(NamedTuple):
    """A pump in its steady state."""

    curve: Curve  # its own, or if it is given by power, the parabola through its steady duty
    flow: float  # at speed 1: the steady one, unless that gives under half the curve's best power
    inertia: float  # as given, or by Thorley's fits for a pump and its motor
    run_down: float  # the time in which the torque at the duty would stop it


@dataclass(frozen=True)
class Pump(Link):
    """A pump, with a check valve: nothing flows back through it.

    Parameters
    ----------
    id : str
        Its name, which no other link may have.
    from_node, to_node : str
        The ids of the nodes at its suction and its delivery.
    curve : list of [flow, head], optional
        At speed 1, in m3/s and m. As in EPANET, one point is the duty of a parabola that shuts off at 4/3 of its head,
        three from zero flow lie on a power law, and others are joined by straight lines. It may be level or droop
        near shut-off, if the duty is on the falling part.
    power : float, optional
        In place of a curve, the power that it gives the liquid, in W. In a transient it has the parabola of its duty.
    speed : float, optional
        At the start: by default the first of its schedule, or 1. One that starts at 0 is shut while it stands.
    inertia : float, optional
        Of all that turns, in kg m2. Left out, it is estimated for a trip.
    rpm : float, default 1450
        The revolutions a minute at speed 1. For a pump of an EPANET file they are those at EPANET's speed 1: one
        that runs there at 0.7 starts here at speed 1, and turns at 0.7 of `rpm`.
    efficiency : float, default 0.75
        At its duty.
    """

    _: KW_ONLY
    curve: Pairs | None = tabulated(*_CURVE_COLUMNS)
    power: float | None = measured("W", "positive", None)
    speed: float | None = measured("", "non-negative", None)
    inertia: float | None = measured("kg*m**2", "non-negative", None)
    rpm: float = measured("rpm", "positive", 1450.0)
    efficiency: float = measured("", "positive", 0.75)
    _share_of_rpm: float = field(default=1.0, repr=False)  # at which it turns at speed 1; only an import sets it

    _events = ("speed", "trip")
    _rivals = (({"curve"}, {"power"}),)

    def __post_init__(self) -> None:
        super().__post_init__()
        exactly_one(self, "curve", "power")
        if self.speed is not None and self.speed > 10:
            raise InputError(f"{label(self)}: speed is 1 on its curve, so {self.speed:g} is too high. Is that the rpm?")
        if self.efficiency > 1:
            raise InputError(f'{label(self)}: efficiency is a fraction, as in 0.8 or "80 %", not {self.efficiency:g}')
        if self.curve is None:
            return
        curve = tuple(sorted(pairs(f"the curve of {label(self)}", self.curve, ("m**3/s", "m"))))
        object.__setattr__(self, "curve", curve)
        rising_flow = all(a[0] < b[0] for a, b in itertools.pairwise(curve))
        ends_falling = len(curve) == 1 or curve[-2][1] > curve[-1][1]
        if not (rising_flow and ends_falling and curve[0][0] >= 0 and curve[0][1] > 1e-9 and curve[-1][0] > 1e-20):
            raise InputError(
                f"the curve of {label(self)} must be [flow, head] pairs with different flows, in which the head starts "
                "above zero and falls at the end. One that ends by rising, or level, gives no single duty"
            )

    def _steady_law(self, start: Start) -> SteadyLaw:
        speed = start.changes.start(self, "speed")
        if speed == 0:
            return SHUT
        if self.curve is not None:
            curve = Curve.through(self.curve, label(self))
            return SteadyLaw(speed * curve.end * 0.7, tangent=lambda flow, drop: curve.loss(flow, speed))
        power = (self.power or 0) * speed**3 / start.specific_weight
        return SteadyLaw(power / _USUAL_LIFT, tangent=lambda flow, drop: constant_power_loss(power, flow))

    def _duty(self, steady: SteadyState) -> _Duty:
        speed = steady.changes.start(self, "speed")
        flow = steady.flow(self)
        lift = steady.head[self.to_node] - steady.head[self.from_node]
        if self.power is not None and speed and not 1e-3 < lift < HIGHEST_LIFT:
            cause = "nothing takes its flow" if lift > 1 else "nothing holds its flow back"
            raise InputError(f"{label(self)} has no steady duty at constant power, as {cause}: give its curve")
        flow, lift = (flow / speed, lift / speed**2) if speed and flow else (0.0, max(lift, _LEAST_LIFT))
        by_power = (flow or (self.power or 0) / (steady.specific_weight * lift), lift)
        curve = Curve.through(self.curve or (by_power,), label(self))
        if self.curve and speed and flow < curve.level_until:
            given = np.interp(flow, *np.transpose(self.curve))
            if given < lift * (1 - 1e-9) and lift < -curve.loss(flow)[0] * (1 + 1e-9):
                raise InputError(
                    f"{label(self)} would run at {flow * speed:.3g} m3/s, where the head of its curve rises with the "
                    "flow, so it has no single duty. Move the duty to the falling part"
                )
        if flow * lift < math.prod(best := curve.best()) / 2:
            flow, lift = best

        power = steady.specific_weight * flow * lift / self.efficiency
        kilowatts = power / self._share_of_rpm**3 / 1e3  # at the full rpm, which the machine is built for
        thousands = self.rpm / 1e3
        estimate = 0.03768 * (kilowatts / thousands**3) ** 0.9556 + 0.0043 * (kilowatts / thousands) ** 1.48
        inertia = estimate if self.inertia is None else self.inertia
        turning = self._share_of_rpm * self.rpm * math.pi / 30
        return _Duty(curve, flow, inertia, inertia * turning**2 / power)

    def _branches(self, steady: SteadyState) -> Iterator[Branch]:
        duty = self._duty(steady)
        speed = steady.changes.start(self, "speed")
        yield Branch(
            "Pump",
            steady.flow(self),
            parameters={
                "curve": np.array(duty.curve.rows),
                "duty": duty.flow,
                "run_down": duty.run_down,
                "shut_off_torque": _SHUT_OFF_TORQUE,
                "windmill": 1.5 * duty.curve.end / duty.flow,  # past the end of the curve, or it would lift for nothing
                "shut_at_rest": speed == 0,
            },
            settings=self._drive(steady),
            state={"speed": speed, "earlier_flow": steady.flow(self)},
            reported={"speed": Reported(Dimension.NONE, "Speed of the pumps")},
            one_way=True,
        )

    def _drive(self, steady: SteadyState) -> dict[str, Setting]:
        """A host holds a trip as a negative speed, and a speed that it sets while the rotor coasts as the "ramp"."""
        coasting = Setting(0.0, "speed", _tripped_for)
        restart_speed = Setting(0.0, "ramp")
        if (trip := steady.changes.trips.get(self.id)) is not None:
            change = steady.changes.of(self, "speed")
            restart, ramp_end = _restart(change.signal if change else None, trip)
            coasting = coasting._replace(signal=partial(_time_since, trip, ramp_end))
            if change and restart < math.inf:
                restart_speed = restart_speed._replace(signal=partial(_after, restart, change.signal))
        return {"drive_speed": steady.setting(self, "speed"), "coasting": coasting, "restart_speed": restart_speed}

    def _time_scale(self, steady: SteadyState) -> float:
        return (self._duty(steady).run_down or math.inf) if self.id in steady.changes.trips else math.inf

    def _set_by_host(
        self, quantity: str, value: float, held: Mapping[str, float], state: Callable[[str], float]
    ) -> dict[str, float]:
        ramp = held.get("ramp", 0.0)
        if held.get("speed", 0) < 0 <= value and state("speed") > max(value, ramp):
            return {"ramp": value}
        return {"speed": value, "ramp": 0.0} if ramp else {"speed": value}

    def _warnings(self, outcome: Outcome) -> Iterator[Finding]:
        name = label(self)
        changes = outcome.steady.changes
        trip = changes.trips.get(self.id)
        speed = changes.start(self, "speed")
        if speed > 0 and outcome.steady.flow(self) == 0:
            text = f"No flow passes through {name} at the start: it turns, but cannot make the head."
            yield Finding(Gravity.SLIP, "idle pump", text, name)
        if trip is None:
            yield from self._droop(outcome)
        elif trip >= outcome.duration:
            text = f"The trip of {name} is at {trip:g} s, when the run is over."
            yield Finding(Gravity.SLIP, "late event", text, f"the trip of {name}")
        elif speed == 0 and not changes.of(self, "speed"):
            yield Finding(Gravity.SLIP, "idle trip", f"The trip of {name} does nothing: it is not running.", name)
        elif self.inertia is None:
            inertia = self._duty(outcome.steady).inertia
            yield Finding(
                Gravity.ESTIMATE,
                "estimated inertia",
                f"No inertia is given for {name}: from its power at {self.rpm:g} rpm it is taken as {inertia:.3g} "
                "kg m2, which may be out by a factor of two or more.",
                name,
                inertia,
            )

    def _droop(self, outcome: Outcome) -> Iterator[Finding]:
        if self.curve is None:
            return
        curve = Curve.through(self.curve, label(self))
        flow = outcome.span(self, "flow")
        if curve.droop > _NOTABLE_DROOP and flow.highest > 0 and flow.lowest < curve.level_until:
            yield Finding(
                Gravity.ESTIMATE,
                "drooping curve",
                f"The flow of {label(self)} reaches the part of its curve where the head rises with the flow. That "
                f"part is taken as level, which is up to {curve.droop:.0%} too high. The real pump may hunt there.",
                label(self),
            )


def _restart(schedule: Any, trip: float) -> tuple[float, float]:
    """When the power returns after a trip, which is as the speeds next begin to rise; and when they fall again."""
    if not isinstance(schedule, Schedule):
        return math.inf, math.inf
    times = schedule.times
    rises = np.diff(schedule.values, append=schedule.values[-1])
    starts = np.flatnonzero(((rises > 0) | (len(times) == 1)) & (times > trip))
    if not starts.size:
        return math.inf, math.inf
    first = starts[0]
    return float(times[first]), float(times[first:][rises[first:] < 0].min(initial=math.inf))


def _tripped_for(speed: float) -> float:
    return max(-speed, 0)


def _time_since(trip: float, ramp_end: float, t: Floats) -> Floats:
    """While the rotor is free to coast, and otherwise 0."""
    return np.where((t > trip * (1 + 1e-14)) & (t <= ramp_end * (1 + 1e-14)), t - trip, 0)


def _after(restart: float, speed: Signal, t: Floats) -> Floats:
    return np.where(t > restart, speed(t), 0)
