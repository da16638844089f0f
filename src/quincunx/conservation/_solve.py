"""Running a conservation law to a given time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from quincunx._driver.marching import with_partial_result
from quincunx._driver.uneven import UnevenRecorder
from quincunx._inputs.checks import in_order, number, samples
from quincunx._inputs.limits import steps_to_reach
from quincunx._types import Backend, Floats, Given
from quincunx.conservation._base import BaseLaw
from quincunx.conservation._problem import Problem
from quincunx.conservation._solution import Solution


def solve(
    law: BaseLaw,
    x: ArrayLike,
    t_end: float,
    *,
    initial: Mapping[str, Any] | Given,
    left: str | Mapping[str, Any] = "outflow",
    right: str | Mapping[str, Any] = "outflow",
    y: ArrayLike | None = None,
    bottom: str | Mapping[str, Any] = "outflow",
    top: str | Mapping[str, Any] = "outflow",
    courant: float | None = None,
    t_eval: ArrayLike | None = None,
    backend: Backend = "fast",
    progress: bool = False,
) -> Solution:
    """Solve a conservation law from t = 0 to `t_end`, through any shocks that form.

    Parameters
    ----------
    law : Burgers, Advection, ShallowWater, Euler or Law
        The equations. `ShallowWater` is in metres and seconds, and the others in any consistent units.
    x : array_like, shape (cells,)
        The centres of two or more equal cells. The ends lie half a cell beyond the first and the last.
    t_end : float
        The time at which the run ends.
    initial : dict
        Each of the law's fields at t = 0: a number, an array with a value for each cell, or a function of x. In a
        plane an array is indexed [i, j], with i along x, and a function is of (x, y). With one field, its value alone
        will do.
    left, right : {"outflow", "wall", "periodic"} or dict
        The ends at the least and the greatest x. A dictionary holds the fields that are given there, each a number, a
        function of t, or [time, value] pairs.
    y : array_like, optional
        The centres along y, which make `Euler` two-dimensional.
    bottom, top : {"outflow", "wall", "periodic"} or dict
        The ends at the least and the greatest y.
    courant : float, optional
        The part of a cell that the fastest wave crosses in a step: at most 1, and by default 0.9.
    t_eval : array_like, optional
        The times to keep, in order. By default, every step.
    backend : {"fast", "reference"}
        The compiled kernel, or its NumPy twin.
    progress : bool
        Show a bar.

    Returns
    -------
    Solution
        ``solution["depth"]`` is indexed [time, cell], or [time, i, j] in a plane.

    Raises
    ------
    InputError
        If an argument cannot be used. A state that is not physical is refused with its field and its cell.
    SolverError
        If the solution blows up, with the times before that in ``partial``.

    Notes
    -----
    The method is MUSCL-Hancock: second-order finite volumes with limited slopes, which conserve to rounding. Depth,
    density and pressure are never negative.

    Examples
    --------
    Sod's shock tube, whose pressure between the waves is 0.30313:

    >>> import numpy as np
    >>> x = (np.arange(400) + 0.5) / 400
    >>> tube = {"density": np.where(x < 0.5, 1, 0.125), "velocity": 0, "pressure": np.where(x < 0.5, 1, 0.1)}
    >>> print(f"{solve(Euler(), x, 0.2, initial=tube, t_eval=[0.2])['pressure'][0, 240]:.3f}")
    0.303
    """
    t_end = number("t_end", t_end, "positive")
    times = None
    if t_eval is not None:
        times = in_order("the times of t_eval", samples("t_eval", t_eval, 0, t_end))
    problem = Problem(law, x, y, courant, backend, left=left, right=right, bottom=bottom, top=top)
    grid = problem.grid
    marcher = problem.start(initial, t_end)
    steps = steps_to_reach("t_end", t_end, marcher.time_step, grid.size)
    recorder = UnevenRecorder(None, grid.size, problem.fields, backend, remedy="Keep fewer times, with t_eval")
    recorder.reserve(steps + 1 if times is None else len(times))

    def keep(state: Floats, t: float) -> None:
        recorder.write(t, partial(problem.report, state, t))

    def build(t: Floats, values: Floats) -> Solution:
        values = values.reshape(problem.fields, len(t), *grid.shape)
        arrays = {field: values[row] for field, row in problem.rows.items()}
        return Solution(t, grid.centres[0], grid.centres[1] if grid.is_plane else None, arrays)

    return with_partial_result(partial(marcher.sample, t_end, times, keep, progress), recorder.result, build)
