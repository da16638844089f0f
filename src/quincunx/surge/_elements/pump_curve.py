"""A pump's curve and its run-down, from what the case says of it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from quincunx._errors import InputError
from quincunx.surge._elements.base.element import Pairs, label
from quincunx.surge._elements.pipe import Pump

_HIGHEST_LIFT = 1e4  # m; below the flow at which a constant power would give this, the lift rises in a straight line
_LEAST_LIFT = 10.0  # m; of the duty of a pump by power that starts with none


@dataclass(frozen=True)
class Curve:
    """The head of a pump at speed 1. It never rises with the flow: where the data do, it is level with their peak."""

    #: (x, a, c, n): from the flow x on, the head is a - c x ** n. The last row is a parabola, beyond the data.
    rows: list[tuple[float, float, float, float]]
    droop: float  # the most by which the data are raised, over the highest head
    level_until: float  # the flow at the last peak of the data

    @classmethod
    def through(cls, points: Pairs, name: str) -> "Curve":
        flows, given = np.array(points).T
        heads = np.maximum.accumulate(given[::-1])[::-1]
        raised = np.flatnonzero(heads > given)
        points = tuple(zip(flows.tolist(), heads.tolist(), strict=True))
        if len(points) == 1:
            ((flow, head),) = points
            rows = [(0.0, 4 * head / 3, head / (3 * flow**2), 2.0)]
        elif len(points) == 3 and points[0][0] == 0 and heads[0] > heads[1]:
            (_, top), (q1, h1), (q2, h2) = points
            n = math.log((top - h2) / (top - h1)) / math.log(q2 / q1)
            if not 0.05 <= n <= 20:
                raise InputError(f"no power law of a likely exponent fits the curve of {name}: give more points")
            rows = [(0.0, top, (top - h1) / q1**n, n)]
        else:
            slopes = [(q0, h0, (h0 - h1) / (q1 - q0)) for (q0, h0), (q1, h1) in itertools.pairwise(points)]
            rows = [(q if k else 0.0, h + slope * q, slope, 1.0) for k, (q, h, slope) in enumerate(slopes)]
        _, a, c, n = rows[-1]
        end = max(points[-1][0], (a / c) ** (1 / n))
        square = n * c * end ** (n - 2) / 2
        rows.append((end, a - c * end**n + square * end**2, square, 2.0))
        return cls(rows, float((heads - given).max() / heads[0]), float(flows[raised[-1] + 1]) if raised.size else 0.0)

    def loss(self, q: float, speed: float = 1.0) -> tuple[float, float]:
        """Minus the lift, and a slope for Newton's method."""
        end, _, square, _ = self.rows[-1]
        if not q > 0:  # NaN too, which the caller reports
            return -self.rows[0][1] * speed**2 + square * end * speed * q, square * end * speed
        _, a, c, n = next(row for row in reversed(self.rows) if row[0] * speed <= q)
        fall = speed**2 * c * (q / speed) ** n
        return fall - a * speed**2, max(n * fall / q, 1e-6 * square * end * speed)

    def best(self) -> tuple[float, float]:
        """The flow and the head at which it gives the most power."""
        flows = np.linspace(0, self.rows[-1][0], 15).tolist()
        return max(((q, -self.loss(q)[0]) for q in flows), key=math.prod)


def constant_power_loss(lift_times_flow: float, q: float) -> tuple[float, float]:
    least = max(q, lift_times_flow / _HIGHEST_LIFT)
    slope = lift_times_flow / least**2
    return slope * (q - 2 * least), slope


class Running:
    """A pump in its steady state.

    Attributes
    ----------
    curve : Curve
        Its own, or if it is given by power, the parabola through its steady duty.
    duty : float
        The flow at speed 1 that its torque is reckoned from: the steady one, unless that gives under half the
        curve's best power.
    windmill : float
        The flow, over that, at which it has no torque. This is past the end of its curve, or it would lift for nothing.
    inertia : float
        As given, or by Thorley's fits for a pump and its motor.
    run_down : float
        The time in which the torque at the duty would stop it.
    """

    def __init__(self, pump: Pump, weight: float, speed: float, flow: float, lift: float) -> None:
        if pump.power is not None and speed and not 1e-3 < lift < _HIGHEST_LIFT:
            cause = "nothing takes its flow" if lift > 1 else "nothing holds its flow back"
            raise InputError(f"{label(pump)} has no steady duty at constant power, as {cause}: give its curve")
        flow, lift = (flow / speed, lift / speed**2) if speed and flow else (0.0, max(lift, _LEAST_LIFT))
        by_power = (flow or (pump.power or 0) / (weight * lift), lift)
        self.curve = Curve.through(pump.curve or (by_power,), label(pump))
        if pump.curve and speed and flow < self.curve.level_until:
            given = np.interp(flow, *np.transpose(pump.curve))
            if given < lift * (1 - 1e-9) and lift < -self.curve.loss(flow)[0] * (1 + 1e-9):
                raise InputError(
                    f"{label(pump)} would run at {flow * speed:.3g} m3/s, where the head of its curve rises with the "
                    "flow, so it has no single duty. Move the duty to the falling part"
                )
        best = self.curve.best()
        self.duty, lift = (flow, lift) if flow * lift >= math.prod(best) / 2 else best
        self.windmill = 1.5 * self.curve.rows[-1][0] / self.duty

        power = weight * self.duty * lift / pump.efficiency
        turning = pump._share_of_rpm * pump.rpm * math.pi / 30
        kilowatts = power / pump._share_of_rpm**3 / 1e3  # at the full rpm, which the machine is built for
        thousands = pump.rpm / 1e3
        estimate = 0.03768 * (kilowatts / thousands**3) ** 0.9556 + 0.0043 * (kilowatts / thousands) ** 1.48
        self.inertia: float = estimate if pump.inertia is None else pump.inertia
        self.run_down = self.inertia * turning**2 / power
