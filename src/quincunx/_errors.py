"""The errors that quincunx raises, and its warnings."""

import inspect
import warnings
from typing import Any


class QuincunxError(Exception):
    """The base of all of them."""


class InputError(QuincunxError, ValueError):
    """An argument or a file cannot be used as it is."""


class StabilityError(InputError):
    """The step asked for is known to be unstable."""


class SingularError(InputError):
    """A matrix is singular. Solvers catch this to say what that means for their problem."""


class SolverError(QuincunxError, RuntimeError):
    """A run could not go on. From `solve`, ``partial`` holds the result as far as it got."""

    partial: Any = None


class MissingExtraError(QuincunxError, ImportError):
    """An optional dependency is not installed."""


def warn(message: str) -> None:
    """Issue a `UserWarning` from the nearest caller outside this package and NumPy's decorators."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("quincunx.", "numpy.")):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)
