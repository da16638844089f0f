"""A user's `Device` as the law of a branch."""

import math
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from quincunx._errors import InputError, SolverError
from quincunx._inputs.checks import real_array
from quincunx._inputs.signatures import explain_arguments
from quincunx._types import Floats
from quincunx.surge._elements.air_vessel import Device
from quincunx.surge._elements.base.element import label

_MOST_ITERATIONS = 60
_STEEPEST = 1e9  # impedances: the slope of the loss of a device whose flow does not follow the head


class CustomLaw:
    """Finds the point of the device's law that its node's pipes would give, and the tangent there.

    A tangent taken at a given head or a given flow would be lost on a law with a jump or a flat. The line
    ``head + impedance q = constant`` crosses any law that does not fall, and does so once.
    """

    def __init__(self, device: Device, impedance: float, time_step: float) -> None:
        self._device, self._impedance, self._dt = device, impedance, time_step
        self.initial = np.array(device.initial, float, ndmin=1)

    def steady(self, q: float, head: float) -> tuple[float, float]:
        return self._nearest(lambda head: self._flow(0.0, head, self.initial), q, head, 0.0)[1:]

    def tangent(self, t: float, q: float, head: float, last_head: float, last_y: Floats) -> tuple[float, float, Floats]:
        state = self._stepper(t, float(last_head), np.array(last_y))
        found, loss, slope = self._nearest(lambda head: self._flow(t, head, state(head)), float(q), float(head), t)
        return loss, slope, state(found)

    def _nearest(self, flow: Callable[[float], float], q: float, head: float, t: float) -> tuple[float, float, float]:
        """The head where the line through (q, head) crosses the law; and by the tangent there, the loss and slope."""
        from scipy.optimize import brentq

        def misfit(trial: float) -> float:
            return trial - head + self._impedance * (flow(trial) - q)

        found, first, scale = head, misfit(head), 1 + abs(head)
        if abs(first) > 1e-13 * scale:
            near = min(abs(first), 0.01 * scale)  # far trials could leave the range in which the law makes sense
            spans = (math.copysign(near * 2.0**k, first) for k in range(int(math.log2(abs(first) / near)) + 8))
            if (span := next((span for span in spans if misfit(head - span) * first <= 0), None)) is None:
                raise SolverError(f"the flow of {label(self._device)} falls as the head rises at t = {t:.6g}")
            found = brentq(misfit, head, head - span, xtol=1e-14 * scale, maxiter=500, disp=False)
        through = flow(found)
        if abs(found - head + self._impedance * (through - q)) > 1e-9 * scale:  # on a jump
            return found, found, 0.0
        nudge = 1e-7 * scale
        ease = min(flow(found + nudge) - through, through - flow(found - nudge), key=abs) / nudge
        slope = 1 / max(ease, 1 / (_STEEPEST * self._impedance))
        return found, found + slope * (q - through), slope

    def _stepper(self, t: float, last_head: float, last_y: Floats) -> Callable[[float], Floats]:
        """y at the time t, as a function of the head then: the trapezoidal rule, solved by Newton's method."""
        if self._device.rate is None:
            return lambda head: last_y
        known, unit = last_y + self._dt / 2 * self._rate(t - self._dt, last_head, last_y), np.eye(len(last_y))

        def state(head: float) -> Floats:
            y = last_y
            inverse: Floats = unit
            for iteration in range(_MOST_ITERATIONS):
                rate = self._rate(t, head, y)
                residual, size = y - known - self._dt / 2 * rate, abs(y) + abs(known) + self._dt * abs(rate)
                if iteration and (abs(inverse @ residual) <= 1e-13 * size).all():
                    return np.asarray(y - inverse @ residual)
                if iteration != 1:
                    nudges = 1e-7 * np.where(size > 1e-290, size, 1)
                    columns = [(self._rate(t, head, y + each) - rate) / each.sum() for each in unit * nudges]
                    inverse = np.linalg.pinv(unit - self._dt / 2 * np.transpose(columns))
                y = y - inverse @ residual
            raise SolverError(
                f"the state of {label(self._device)} has no next value at t = {t:.6g}: make its rate continuous in y, "
                "or use a shorter time_step"
            )

        return state

    def _flow(self, t: float, head: float, y: Floats) -> float:
        return float(self._call("flow", 1, t, head, y)[0])

    def _rate(self, t: float, head: float, y: Floats) -> Floats:
        return self._call("rate", len(y), t, head, y)

    def _call(self, name: str, size: int, t: float, head: float, y: Floats) -> Floats:
        device = self._device
        try:
            given: Any = getattr(device, name)(t, head, float(y[0]) if isinstance(device.initial, float) else y.copy())
        except TypeError as error:
            explain_arguments(error, f"the {name} of {label(device)}", getattr(device, name), "t, head, y")
            raise
        values = real_array(f"the {name} of {label(device)}", given).ravel()
        if values.size != size:
            raise InputError(f"the {name} of {label(device)} must be {size} real number(s), not {reprlib.repr(given)}")
        if not math.isfinite(values.sum()):
            raise SolverError(f"the {name} of {label(device)} is not finite at t = {t:.6g} and a head of {head:.6g}")
        return values.astype(float)
