"""An isothermal pocket of air, which grows by q: the branch runs from the ground to its node.

Air is measured by its absolute head times its volume. Through the orifice passes the choked flow times the higher
pressure, times ``sqrt(1 - y^2)``, where y rises from 0 to 1 as the ratio of the pressures does from 0.528 to 1. That
ellipse is Bendemann's approximation to an isentropic nozzle.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quincunx._reference.network.laws.law import Law, Loss
from quincunx._types import Floats

_CHOKED = 0.528  # the ratio of pressures at which air reaches the speed of sound


class _Pocket(NamedTuple):
    volume: Floats
    pressure: Floats  # absolute, as a head
    stiffness: Floats  # how fast that falls as the volume grows


@dataclass
class AirValve(Law):
    vacuum: Floats  # the head at no pressure at all
    atmosphere: Floats
    choked_inflow: Floats
    choked_outflow: Floats
    choked_small_outflow: Floats  # in its place, after a step that leaves the pocket above the switch pressure
    switch_pressure: Floats  # absolute
    air_volume: Floats
    air: Floats

    def begin(self) -> None:
        self.step.least_flow = -self.air_volume / self.step.dt
        is_switched = self.air > self.switch_pressure * self.air_volume
        self._outflow = np.where(is_switched, self.choked_small_outflow, self.choked_outflow)

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        pocket = self._pocket(flow)
        slope = pocket.stiffness * self.step.dt
        return Loss(slope * np.minimum(flow - self.step.least_flow, 0) - self.vacuum - pocket.pressure, slope)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        pocket = self._pocket(flow)
        return {"air_volume": pocket.volume, "air": pocket.volume * pocket.pressure}

    def _pocket(self, flow: Floats) -> _Pocket:
        atmosphere = self.atmosphere
        air = self.air
        volume = np.maximum(self.step.dt * (flow - self.step.least_flow), 0)
        inward = atmosphere * volume >= air
        wanting = abs(atmosphere * volume - air)
        passed = self.step.dt * np.where(inward, self.choked_inflow, self._outflow)

        # With x the difference from the atmosphere,  (wanting - x volume)^2 = passed^2 (2 linear x - square x^2).
        linear = atmosphere / (1 - _CHOKED)
        square = np.where(inward, 1, 2 * _CHOKED - 1) / (1 - _CHOKED) ** 2
        half = wanting * volume + passed**2 * linear
        root = passed * np.sqrt(np.maximum(linear * (half + wanting * volume) - square * wanting**2, 0))
        x = wanting / (half + root) * wanting
        pressure = atmosphere + np.where(inward, -x, x)
        stiffness = pressure * np.maximum(wanting - x * volume, 0) / root

        sonic = np.where(inward, (air + passed * atmosphere) / volume, air / (volume + passed))
        choked = np.where(inward, sonic < _CHOKED * atmosphere, _CHOKED * sonic > atmosphere)
        stiffness = np.where(choked, sonic / (volume + np.where(inward, 0, passed)), stiffness)
        return _Pocket(volume, np.where(choked, sonic, pressure), stiffness)
