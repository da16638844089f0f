"""Pictures of a `Solution`. Each function draws on `ax`, or on a new figure, and returns the axes."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver.solution import Solution
from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._inputs.checks import samples, suggestion
from quincunx._types import Floats, Indices

__all__ = ["history", "plane", "profile"]

_PIXELS = 1000  # rows or columns of the plane, at most


def history(solution: Solution, x: ArrayLike | None = None, *, field: str = "u", ax: Any = None) -> Any:
    """The field against time, at the kept places nearest to `x` (by default the ends and the middle)."""
    values, ax = _values(solution, field), _axes(ax)
    for k in _nearest("x", x, solution.x, 3):
        ax.plot(solution.t, values[:, k], label=f"x = {solution.x[k]:.4g}")
    ax.set(xlabel="t", ylabel=field)
    ax.legend(fontsize="small")
    return ax


def profile(solution: Solution, t: ArrayLike | None = None, *, field: str = "u", ax: Any = None) -> Any:
    """The field along the line, at the kept times nearest to `t` (by default five, evenly spread)."""
    values, ax, order = _values(solution, field), _axes(ax), np.argsort(solution.x)
    for k in _nearest("t", t, solution.t, 5):
        ax.plot(solution.x[order], values[k, order], "-" if len(order) > 1 else "o", label=f"t = {solution.t[k]:.4g}")
    ax.set(xlabel="x", ylabel=field)
    ax.legend(fontsize="small")
    return ax


def plane(solution: Solution, *, field: str = "u", ax: Any = None) -> Any:
    """The field in colour over the x-t plane, where fronts show as characteristics."""
    values = _values(solution, field)
    if min(values.shape) < 2:
        raise InputError("the x-t plane needs at least two times and two places: widen t_eval or x_eval")
    ax, rows = _axes(ax), _spread(len(solution.t), _PIXELS)
    columns = np.argsort(solution.x)[_spread(len(solution.x), _PIXELS)]
    shown = values[np.ix_(rows, columns)]
    mesh = ax.pcolormesh(solution.x[columns], solution.t[rows], shown, shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=field)
    ax.set(xlabel="x", ylabel="t")
    return ax


def _overview(solution: Solution, field: str) -> Any:
    times, places = _values(solution, field).shape
    views: list[Any] = []
    if times > 1:
        views.append(history)
    if places > 1 or times == 1:
        views.append(profile)
    if times > 1 and places > 1:
        views.append(plane)
    pyplot = require("matplotlib.pyplot", "plotting")
    figure, axes = pyplot.subplots(1, len(views), figsize=(4.6 * len(views), 3.8), layout="constrained", squeeze=False)
    for view, ax in zip(views, axes.flat, strict=True):
        view(solution, field=field, ax=ax)
    return figure


def _values(solution: Solution, field: str) -> Floats:
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be a result of waves, transport or heat, not {reprlib.repr(solution)}")
    if not isinstance(field, str) or field not in solution._fields:
        raise InputError(f"the solution has no field {field!r}. {suggestion(field, solution._fields)}")
    return np.asarray(getattr(solution, field))


def _axes(ax: Any) -> Any:
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plotting").subplots(layout="constrained")
    elif not hasattr(ax, "get_xscale"):
        raise InputError(f"ax must be one of matplotlib's Axes, not {reprlib.repr(ax)}")
    if ax.get_xscale() == "linear" and not ax.has_data():
        ax.ticklabel_format(axis="x", scilimits=(-2, 5))  # long decimals would run into each other
    return ax


def _spread(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _nearest(name: str, wanted: ArrayLike | None, kept: Floats, default: int) -> Indices:
    if wanted is None:
        return _spread(len(kept), default)
    return np.array([abs(kept - value).argmin() for value in samples(name, wanted, kept.min(), kept.max())])
