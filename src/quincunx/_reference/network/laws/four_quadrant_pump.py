"""A pump at any speed n and flow q, forwards or backwards, by Suter's table. Its discharge valve loses drag q|q|.

With no power its rotor follows ``run_down dn/dt = -torque(n, q)``, by the trapezoidal rule unless that would ring. The
new speed is found for each trial flow, so a light rotor is as stable as a heavy one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quincunx._kernel_data.circuit import SHUT_DRAG, SLOPE_STEP
from quincunx._reference.network.laws.law import Law, Loss, with_drag
from quincunx._reference.network.laws.pump import curve_loss
from quincunx._types import Floats


class Impeller(NamedTuple):
    """If it has a curve, that gives the lift in normal pumping.

    On either side of that the table goes on from the curve's end. The offset that joins them goes as the square of
    the speed, so the table keeps its slope, and alone holds at rest and backwards.
    """

    table: Floats  # rows (angle, head, torque), from -pi to pi
    rated_flow: float
    rated_head: float
    curve: Floats  # as the law `Pump` has it, or no rows
    shut_off_offset: float  # the lift of the curve less that of the table, at speed 1
    end_offset: float

    def lift(self, speed: float, flow: float) -> float:
        if speed > 0 and len(self.curve) and 0 <= flow <= self.curve[-1, 0] * speed:
            return -curve_loss(self.curve, speed, flow)[0]
        offset = self.shut_off_offset if flow < 0 else self.end_offset
        return self.rated_head * self._share(1, speed, flow) + offset * max(speed, 0) ** 2

    def torque(self, speed: float, flow: float) -> float:
        """As a share of the rated one."""
        return self._share(2, speed, flow)

    def _share(self, column: int, speed: float, flow: float) -> float:
        flow = flow / self.rated_flow
        entry = np.interp(math.atan2(flow, speed), self.table[:, 0], self.table[:, column])
        return float((speed * speed + flow * flow) * entry)


@dataclass
class FourQuadrantPump(Law):
    table: list[Floats]
    rated_flow: Floats
    rated_head: Floats
    curve: list[Floats]
    shut_off_offset: Floats
    end_offset: Floats
    run_down: Floats  # the time in which the rated torque would stop it
    shut_at_rest: Floats

    drive_speed: Floats
    coasting: Floats  # the time for which it has been free to coast, or 0 if it follows the drive
    restart_speed: Floats  # while it coasts, the speed at which the drive takes hold again, or 0 if it does not
    ramp_to_come: Floats  # the share of a restart that is still to come, over which the drive undoes the backspin
    drag: Floats

    speed: Floats
    torque: Floats
    backspin: Floats  # the speed, if that was negative, when it last coasted with no drive

    def begin(self) -> None:
        self.impellers = [*map(Impeller, *(getattr(self, name) for name in Impeller._fields))]
        is_at_rest = (self.coasting == 0) & (self.drive_speed == 0)
        is_at_rest |= (self.coasting > 0) & (self.restart_speed == 0) & (self.speed == 0)
        self.step.shut = (self.drag > SHUT_DRAG) | ((self.shut_at_rest != 0) & is_at_rest)

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        """The slope takes in how the speed follows the flow. It is the steeper of the differences on either side.

        A free rotor can settle on a corner of the table, across which a gentler slope would leap to and fro.
        """
        step = SLOPE_STEP * (abs(flow) + self.rated_flow)
        before, lift, after = np.array([[self._lift(k, q) for k, q in enumerate(flow + j * step)] for j in (-1, 0, 1)])
        loss = with_drag(-lift, np.maximum(before - lift, lift - after) / step, self.drag, flow)
        return loss._replace(drag=self.drag + self.rated_head / self.rated_flow**2 / 2)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        speed = np.array([self._new_speed(k, q) for k, q in enumerate(flow)])
        is_free = (self.coasting > 0) & (self.restart_speed == 0)
        return {
            "speed": speed,
            "torque": np.array([*map(Impeller.torque, self.impellers, speed, flow)]),
            "backspin": np.where(is_free, np.minimum(speed, 0), self.backspin),
        }

    def _lift(self, k: int, flow: float) -> float:
        return self.impellers[k].lift(self._new_speed(k, flow), flow)

    def _new_speed(self, k: int, flow: float) -> float:
        if not self.coasting[k] > 0:
            return float(self.drive_speed[k])
        coasted = self._coasted(k, flow)
        if not self.restart_speed[k] > 0:
            return coasted
        return float(max(coasted, self.restart_speed[k] + self.ramp_to_come[k] * self.backspin[k]))

    def _coasted(self, k: int, flow: float) -> float:
        """The first speed that balances, going from the last one the way that the torque drives it."""
        from scipy.optimize import brentq

        last = self.speed[k]
        elapsed = min(self.step.dt, self.coasting[k])
        size = math.hypot(last, flow / self.rated_flow[k]) + 1e-9  # the torque's slope in the speed is about twice this
        last_size = math.hypot(last, self.step.last_flow[k] / self.rated_flow[k]) + 1e-9
        new_time = max(elapsed / 2, elapsed - self.run_down[k] / (2 * last_size))

        def imbalance(speed: float) -> float:
            impulse = new_time * self.impellers[k].torque(speed, flow) + (elapsed - new_time) * self.torque[k]
            return float(self.run_down[k] * (speed - last) + impulse)

        at_last = imbalance(last)
        if at_last == 0 or not math.isfinite(at_last):
            return float(last + at_last)
        reach = -at_last / (self.run_down[k] + new_time * size)
        while imbalance(last + reach) * math.copysign(1, at_last) > 0:
            reach *= 2
        return float(brentq(imbalance, last, last + reach, xtol=1e-15, maxiter=500))
