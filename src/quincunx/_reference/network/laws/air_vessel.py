"""A polytropic gas: ``(head - vacuum) gas_volume ** exponent = constant``, and ``d(gas_volume)/dt = -q``."""

from dataclasses import dataclass

import numpy as np

from quincunx._reference.network.laws.law import Loss, Store
from quincunx._types import Floats

_SQUEEZED = 1e-3  # below this share of the last volume the law goes on as a straight line, so that any flow has a loss


@dataclass
class AirVessel(Store):
    vacuum: Floats  # the head at no pressure at all
    constant: Floats
    exponent: Floats
    gas_volume: Floats

    def capacity(self) -> Floats:
        return np.asarray(self.gas_volume ** (self.exponent + 1) / (self.exponent * self.constant))

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        volume = self.gas_volume - self.taken(flow)
        gas = np.maximum(volume, _SQUEEZED * self.gas_volume)
        pressure = self.constant * gas**-self.exponent
        stiffness = self.exponent * pressure / gas
        return self.throttled(flow, self.vacuum + pressure + stiffness * (gas - volume), stiffness)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"gas_volume": np.maximum(self.gas_volume - self.taken(flow), _SQUEEZED * self.gas_volume)}


@dataclass
class BladderVessel(AirVessel):
    """Its gas cannot grow past its `volume`.

    A step's flow also counts for part of the next step. The least flow leaves room for that, so no liquid is made up.
    """

    volume: Floats

    def begin(self) -> None:
        super().begin()
        liquid = self.volume - self.gas_volume + (self.step.dt - self.new_flow_time) * self.step.last_flow
        self.step.least_flow = np.minimum(-liquid / self.step.dt, 0)

    def commit(self, flow: Floats, head: Floats) -> dict[str, Floats]:
        return {"gas_volume": np.minimum(super().commit(flow, head)["gas_volume"], self.volume)}
