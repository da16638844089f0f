"""Conservation laws with shocks, by finite volumes: Burgers, advection, shallow water, Euler, and your own."""

from quincunx import _public
from quincunx.conservation._custom import Law
from quincunx.conservation._euler import Euler
from quincunx.conservation._scalar import Advection, Burgers
from quincunx.conservation._shallow_water import ShallowWater
from quincunx.conservation._simulation import Simulation
from quincunx.conservation._solution import Solution
from quincunx.conservation._solve import solve

__all__ = ["Advection", "Burgers", "Euler", "Law", "ShallowWater", "Simulation", "Solution", "solve"]
_public.publish(globals())
