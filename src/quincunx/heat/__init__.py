"""The heat equation in conservative form, ``u_t = (diffusivity u_x)_x + source``."""

from quincunx import _public
from quincunx.heat._simulation import Simulation, solve

__all__ = ["Simulation", "solve"]
_public.publish(globals())
