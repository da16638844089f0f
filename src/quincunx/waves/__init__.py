"""Two-equation hyperbolic systems on a line, solved by characteristics on the quincunx grid."""

from quincunx.waves._boundaries import Absorbing, Equation, Fixed, Linear, Orifice, Periodic
from quincunx.waves._grid import Grid
from quincunx.waves._line import Line
from quincunx.waves._simulation import Simulation, Solution, solve
from quincunx.waves._system import System

__all__ = [
    "Absorbing",
    "Equation",
    "Fixed",
    "Grid",
    "Line",
    "Linear",
    "Orifice",
    "Periodic",
    "Simulation",
    "Solution",
    "System",
    "solve",
]
