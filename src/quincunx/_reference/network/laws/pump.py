"""A pump, by the affinity laws: at the speed s it lifts s^2 times what its curve gives for the flow q / s.

With no power its rotor slows as ``run_down ds/dt = -torque``. With s and q as shares of those at its duty,

    torque = shut_off_torque (s - q / windmill) (s + brake q),

where the brake is such that this is 1 at the duty. For a given q that is Riccati's equation, and is solved exactly.
"""

from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import SHUT_DRAG
from quincunx._reference.network.laws.law import Law, Loss, with_drag
from quincunx._types import Floats


@dataclass
class Pump(Law):
    curve: list[Floats]  # rows (x, a, c, n): from the flow x on, the lift is a - c x ** n. The last is a parabola
    duty: Floats  # the flow there, at speed 1
    run_down: Floats  # the time in which the torque at the duty would stop it
    shut_off_torque: Floats
    windmill: Floats  # the flow at which it has no torque, over the duty
    shut_at_rest: Floats

    drive_speed: Floats
    coasting: Floats  # the time for which it has been free to coast, or 0 if it follows the drive
    restart_speed: Floats  # while it coasts, the speed at which the drive takes hold again
    drag: Floats  # of its discharge valve, which loses drag q|q|

    speed: Floats
    earlier_flow: Floats  # a step before the last

    def begin(self) -> None:
        self.new_speed = np.where(self.coasting > 0, np.maximum(self._coasted(), self.restart_speed), self.drive_speed)
        self.step.shut = (self.drag > SHUT_DRAG) | ((self.shut_at_rest != 0) & (self.new_speed == 0))

    def _coasted(self) -> Floats:
        """The speed after running down over the step, with the flow extrapolated to mid-step."""
        flow = np.maximum(1.5 * self.step.last_flow - 0.5 * self.earlier_flow, 0) / self.duty
        brake = 1 / (self.shut_off_torque * (1 - 1 / self.windmill)) - 1
        elapsed = self.shut_off_torque * np.minimum(self.step.dt, self.coasting) / self.run_down
        ahead = self.speed - flow / self.windmill
        x = elapsed * flow * (brake + 1 / self.windmill)
        slowed = ahead * np.exp(-x) / (1 + ahead * elapsed * np.where(x > 0, -np.expm1(-x) / x, 1))
        return np.where(self.run_down > 0, np.maximum(flow / self.windmill + slowed, 0), 0)

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        head, slope, drag = np.transpose([*map(curve_loss, self.curve, self.new_speed, flow)])
        return with_drag(head, slope, self.drag, flow)._replace(drag=drag + self.drag)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"speed": self.new_speed, "earlier_flow": self.step.last_flow}


def curve_loss(curve: Floats, speed: float, flow: float) -> tuple[float, float, float]:
    row = max(int(np.searchsorted(curve[:, 0] * speed, flow, side="right")) - 1, 0)
    _, a, c, n = curve[row]
    drag = curve[-1, 2]
    if flow <= 0 or row == len(curve) - 1:  # off the curve the loss is quadratic, even at rest
        return drag * flow * abs(flow) - a * speed**2, 2 * drag * abs(flow), drag
    fall = speed**2 * c * (flow / speed) ** n
    return fall - a * speed**2, n * fall / flow, drag
