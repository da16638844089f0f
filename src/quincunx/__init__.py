"""One-dimensional wave propagation and time stepping."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from quincunx._conditions import Dirichlet, Neumann, Robin
from quincunx._errors import InputError, QuincunxError, SolverError, StabilityError
from quincunx._solution import Solution

if TYPE_CHECKING:
    from quincunx import analysis, bvp, differences, heat, ode, plot, poisson, surge, transport, tridiagonal, waves

__version__ = "0.1.0"
__all__ = [
    "Dirichlet",
    "InputError",
    "Neumann",
    "QuincunxError",
    "Robin",
    "Solution",
    "SolverError",
    "StabilityError",
    "analysis",
    "bvp",
    "differences",
    "heat",
    "ode",
    "plot",
    "poisson",
    "surge",
    "transport",
    "tridiagonal",
    "waves",
]


def __getattr__(name: str) -> ModuleType:
    """Import a solver when it is first used."""
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
