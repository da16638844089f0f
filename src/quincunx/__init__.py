"""One-dimensional wave propagation and water hammer, by characteristics on a staggered grid."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from quincunx._errors import InputError, QuincunxError, SolverError, StabilityError
from quincunx._solution import Solution

if TYPE_CHECKING:
    from quincunx import plot, surge, waves

__version__ = "0.1.0"
__all__ = ["InputError", "QuincunxError", "Solution", "SolverError", "StabilityError", "plot", "surge", "waves"]


def __getattr__(name: str) -> ModuleType:
    """Import a solver when it is first used."""
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
