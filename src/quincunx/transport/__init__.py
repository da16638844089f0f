"""One first-order equation, ``u_t + speed u_x = source``."""

from quincunx.transport._simulation import Simulation, solve

__all__ = ["Simulation", "solve"]
