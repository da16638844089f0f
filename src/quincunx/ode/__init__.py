"""Initial-value problems, by any Runge-Kutta tableau or linear multistep method."""

from quincunx import _public
from quincunx.ode._catalogue import method
from quincunx.ode._methods import ButcherTableau, Multistep
from quincunx.ode._problem import first_order
from quincunx.ode._simulation import Simulation
from quincunx.ode._solution import Solution
from quincunx.ode._solve import solve

__all__ = ["ButcherTableau", "Multistep", "Simulation", "Solution", "first_order", "method", "solve"]
_public.publish(globals())
