"""Water hammer in networks of pipes."""

from quincunx.surge._case import Case, Fluid, Output
from quincunx.surge._case_file import load
from quincunx.surge._elements import Event, Junction, Outlet, Pipe, Reservoir
from quincunx.surge._result import Envelope, Result
from quincunx.surge._simulation import Simulation, solve

__all__ = [
    "Case",
    "Envelope",
    "Event",
    "Fluid",
    "Junction",
    "Outlet",
    "Output",
    "Pipe",
    "Reservoir",
    "Result",
    "Simulation",
    "load",
    "solve",
]
