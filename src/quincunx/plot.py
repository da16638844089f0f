"""Pictures of a `Solution`. Each function draws on `ax`, or on a new figure, and returns the axes."""

import reprlib
from typing import Any

from numpy.typing import ArrayLike

from quincunx._driver import drawing
from quincunx._driver.solution import Solution
from quincunx._errors import InputError
from quincunx._types import Floats

__all__ = ["history", "plane", "profile"]


def history(solution: Solution, x: ArrayLike | None = None, *, field: str = "u", ax: Any = None) -> Any:
    """The field against time.

    Parameters
    ----------
    solution : Solution
        A result of `waves`, `transport`, `heat`, or `conservation` on a line.
    x : array_like, optional
        The kept places nearest to these are drawn. By default, the ends and the middle.
    field : str
        "u", "v" for waves, or a field of a conservation law.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    """
    return drawing.history(*_samples(solution, field), field, ax, x)


def profile(solution: Solution, t: ArrayLike | None = None, *, field: str = "u", ax: Any = None) -> Any:
    """The field along the line.

    Parameters
    ----------
    solution : Solution
        A result of `waves`, `transport`, `heat`, or `conservation` on a line.
    t : array_like, optional
        The kept times nearest to these are drawn. By default five, evenly spread.
    field : str
        "u", "v" for waves, or a field of a conservation law.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    """
    return drawing.profile(*_samples(solution, field), field, ax, t)


def plane(solution: Solution, *, field: str = "u", ax: Any = None) -> Any:
    """The field in colour over the x-t plane, where fronts show as characteristics.

    Parameters
    ----------
    solution : Solution
        A result of `waves`, `transport`, `heat`, or `conservation` on a line.
    field : str
        "u", "v" for waves, or a field of a conservation law.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    """
    return drawing.plane(*_samples(solution, field), field, ax)


def _samples(solution: Solution, field: str) -> tuple[Floats, Floats, Floats]:
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be a result of waves, transport or heat, not {reprlib.repr(solution)}")
    if (values := solution._values(field)).ndim > 2:
        raise InputError("this solution is two-dimensional: draw its map with solution.plot()")
    return solution.t, solution.x, values
