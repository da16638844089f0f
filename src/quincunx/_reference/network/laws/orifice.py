"""An opening to the air: ``q = size (head - elevation) ** exponent``. Torricelli's law has the exponent 1/2."""

from dataclasses import dataclass

import numpy as np

from quincunx._kernel_data.circuit import SHUT_DRAG
from quincunx._reference.network.laws.law import Law, Loss
from quincunx._types import Floats


@dataclass
class Orifice(Law):
    elevation: Floats
    exponent: Floats
    size: Floats

    def begin(self) -> None:
        self.step.shut = self.size**2 * SHUT_DRAG < 1

    def loss(self, flow: Floats, drop: Floats) -> Loss:
        """The slope vanishes at no flow, so it is taken at no less than half the flow that the pressure drives."""
        relative = abs(flow) / self.size
        usual = np.maximum(relative, np.maximum(abs(drop - self.elevation), 1e-12) ** self.exponent / 2)
        power = 1 / self.exponent
        return Loss(self.elevation + np.sign(flow) * relative**power, usual ** (power - 1) * power / self.size)
