"""Water hammer in networks of pipes."""

from quincunx import _public
from quincunx.surge._case import Case, Fluid, Limits, Output, Report, Scenario
from quincunx.surge._elements import (
    AirValve,
    AirVessel,
    Device,
    FeedTank,
    Junction,
    Leak,
    Outlet,
    Pipe,
    Pump,
    ReliefValve,
    Reservoir,
    SurgeTank,
    Valve,
)
from quincunx.surge._elements.base.event import Event
from quincunx.surge._output.result import Envelope, Result
from quincunx.surge._read.case_file import load
from quincunx.surge._simulation import Simulation
from quincunx.surge._solve import solve
from quincunx.surge._study.sizing import Sizing, size
from quincunx.surge._study.study import Study, study
from quincunx.surge._study.sweep import sweep
from quincunx.surge._study.table import Table

__all__ = [
    "AirValve",
    "AirVessel",
    "Case",
    "Device",
    "Envelope",
    "Event",
    "FeedTank",
    "Fluid",
    "Junction",
    "Leak",
    "Limits",
    "Outlet",
    "Output",
    "Pipe",
    "Pump",
    "ReliefValve",
    "Report",
    "Reservoir",
    "Result",
    "Scenario",
    "Simulation",
    "Sizing",
    "Study",
    "SurgeTank",
    "Table",
    "Valve",
    "load",
    "size",
    "solve",
    "study",
    "sweep",
]
_public.publish(globals())
