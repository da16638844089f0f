"""Pictures of a field ``values[time, place]``, and the axes that every solver draws on."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._errors import InputError
from quincunx._extras import require
from quincunx._inputs.checks import samples
from quincunx._types import Floats, Indices

_PIXELS = 1000  # rows or columns of the plane, at most


def history(t: Floats, x: Floats, values: Floats, name: str, ax: Any, at: ArrayLike | None = None) -> Any:
    ax = axes(ax)
    for k in _nearest("x", at, x, 3):
        ax.plot(t, values[:, k], label=f"x = {x[k]:.4g}")
    ax.set(xlabel="t", ylabel=name)
    ax.legend(fontsize="small")
    return ax


def profile(t: Floats, x: Floats, values: Floats, name: str, ax: Any, at: ArrayLike | None = None) -> Any:
    ax = axes(ax)
    order = np.argsort(x)
    for k in _nearest("t", at, t, 5):
        ax.plot(x[order], values[k, order], "-" if len(order) > 1 else "o", label=f"t = {t[k]:.4g}")
    ax.set(xlabel="x", ylabel=name)
    ax.legend(fontsize="small")
    return ax


def plane(t: Floats, x: Floats, values: Floats, name: str, ax: Any) -> Any:
    if min(values.shape) < 2:
        raise InputError("the x-t plane needs at least two times and two places: widen t_eval or x_eval")
    ax = axes(ax)
    rows = spread(len(t), _PIXELS)
    columns = np.argsort(x)[spread(len(x), _PIXELS)]
    mesh = ax.pcolormesh(x[columns], t[rows], values[np.ix_(rows, columns)], shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=name)
    ax.set(xlabel="x", ylabel="t")
    return ax


def maps(t: Floats, x: Floats, y: Floats, values: Floats, name: str, at: ArrayLike | None = None) -> Any:
    """A figure with a map of ``values[time, i, j]`` at the times nearest to `at`, or at the last."""
    times = [len(t) - 1] if at is None else _nearest("t", at, t, 1)
    pyplot = require("matplotlib.pyplot", "plotting")
    figure, grid = pyplot.subplots(1, len(times), figsize=(5.2 * len(times), 4.4), layout="compressed", squeeze=False)
    i = spread(len(x), _PIXELS)
    j = spread(len(y), _PIXELS)
    for k, ax in zip(times, grid.flat, strict=True):
        mesh = ax.pcolormesh(x[i], y[j], values[k][np.ix_(i, j)].T, shading="nearest", rasterized=True)
        figure.colorbar(mesh, ax=ax, label=name)
        ax.set(xlabel="x", ylabel="y", title=f"t = {t[k]:.4g}")
        if 0.1 < np.ptp(x) / np.ptp(y) < 10:
            ax.set_aspect("equal")
    return figure


def overview(t: Floats, x: Floats, values: Floats, name: str) -> Any:
    """A figure with each of the three pictures that the samples allow."""
    views: list[Any] = []
    if len(t) > 1:
        views.append(history)
    if len(x) > 1 or len(t) == 1:
        views.append(profile)
    if len(t) > 1 and len(x) > 1:
        views.append(plane)
    pyplot = require("matplotlib.pyplot", "plotting")
    figure, grid = pyplot.subplots(1, len(views), figsize=(4.6 * len(views), 3.8), layout="constrained", squeeze=False)
    for view, ax in zip(views, grid.flat, strict=True):
        view(t, x, values, name, ax)
    return figure


def axes(ax: Any = None) -> Any:
    """The user's axes, checked, or those of a new figure."""
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plotting").subplots(layout="constrained")
    elif not hasattr(ax, "get_xscale"):
        raise InputError(f"ax must be one of matplotlib's Axes, not {reprlib.repr(ax)}")
    if ax.get_xscale() == "linear" and not ax.has_data():
        ax.ticklabel_format(axis="x", scilimits=(-2, 5))  # long decimals would run into each other
    return ax


def spread(count: int, most: int) -> Indices:
    """At most so many of `count` indices, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _nearest(name: str, wanted: ArrayLike | None, kept: Floats, default: int) -> Indices:
    if wanted is None:
        return spread(len(kept), default)
    return np.array([abs(kept - value).argmin() for value in samples(name, wanted, kept.min(), kept.max())])
