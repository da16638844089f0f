"""A whole run, and its result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from quincunx._driver import solution
from quincunx._driver.recorder import Recorder
from quincunx._driver.sampling import across
from quincunx._driver.uneven import UnevenMarcher, UnevenRecorder
from quincunx._inputs.checks import in_order, number, samples
from quincunx._inputs.limits import steps_to_reach
from quincunx._types import Backend, Floats, Given
from quincunx.waves._boundaries import Boundary
from quincunx.waves._dynamic import BoundaryRecorder
from quincunx.waves._grid import Grid, Medium
from quincunx.waves._run import GeneralRun, start


@dataclass(frozen=True, eq=False, repr=False)
class Solution(solution.Solution):
    """The result of `solve`.

    Attributes
    ----------
    t : ndarray, shape (times,)
    x : ndarray, shape (places,)
    u, v : ndarray, shape (times, places)
    y : dict
        For each `Dynamic` end, "left" or "right", its y: shape (times,) or (times, components).
    grid : Grid
    """

    v: Floats
    grid: Grid = field(kw_only=True)
    y: dict[str, Floats] = field(default_factory=dict, kw_only=True)

    _fields: ClassVar[tuple[str, ...]] = ("u", "v")

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with coordinates ``t`` and ``x``. A Dynamic end adds ``y_left`` or ``y_right``."""
        ends = {f"y_{side}": (("t", f"component_{side}")[: y.ndim], y) for side, y in self.y.items()}
        return super().to_xarray().assign(ends)


def solve(
    medium: Medium,
    t_end: float,
    *,
    initial: Sequence[Given] = (0, 0),
    left: Boundary,
    right: Boundary,
    reaches: int,
    t_eval: ArrayLike | None = None,
    x_eval: ArrayLike | None = None,
    backend: Backend = "fast",
    progress: bool = False,
) -> Solution:
    """Follow waves on a line from t = 0, to second order.

    Parameters
    ----------
    medium : Line, System, QuasilinearSystem, Channel or Gas
    t_end : float
        The run ends on the first full row at or past it.
    initial : (u, v)
        Each a number, a function of x, or an array of values at all the nodes or at the even ones.
    left, right : Fixed, Linear, Orifice, Absorbing, Periodic, Equation or Dynamic
        They apply from the first step on: the row at t = 0 is the initial state.
    reaches : int
        Even. See `Grid`.
    t_eval, x_eval : array_like, optional
        The times (in order) and places to keep. By default, every full row and every even node.
    backend : {"fast", "reference"}
    progress : bool
        Show a bar.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
    SolverError
        With the rows before the failure in ``partial``. That includes a shock, supercritical flow, a dry bed and
        the loss of hyperbolicity.

    Examples
    --------
    Stopping 1 m/s of water at once raises the head by c / g:

    >>> import numpy as np
    >>> from quincunx.waves import Fixed, Line
    >>> pipe = Line.pipe(length=1000, diameter=0.5, wave_speed=1000)
    >>> surge = solve(pipe, 4.0, initial=(50, np.pi / 16), left=Fixed(u=50), right=Fixed(v=0), reaches=20)
    >>> print(f"{surge.u.max() - 50:.2f} m")
    101.97 m
    """
    t_end = number("t_end", t_end, "positive")
    run = start(medium, initial, left, right, reaches, backend)
    marcher = run.marcher
    steps = steps_to_reach("t_end", t_end, marcher.time_step, run.grid.reaches // 2 + 1)
    x, points, space = across(run.grid._every(2), x_eval, backend)
    last = steps * marcher.time_step
    if isinstance(marcher, UnevenMarcher):  # allow the times of an earlier result, which ran a little past t_end
        last = t_end + marcher.longest_step(t_end)
    times = None if t_eval is None else in_order("the times of t_eval", samples("t_eval", t_eval, 0, last))
    histories = {
        side: BoundaryRecorder(solver, 1 + run.grid._general, times, backend) for side, solver in run.dynamic.items()
    }

    def build(t: Floats, uv: Floats) -> Solution:
        y = {side: history.at(t, marcher.t) for side, history in histories.items()}
        return Solution(t, x, *uv, grid=run.grid, y=y)

    if not isinstance(marcher, UnevenMarcher):
        recorder = Recorder(marcher.time_step, steps, times, points, space, width=len(x), fields=2, backend=backend)
        return marcher.record(steps, recorder, progress, build)
    stream = UnevenRecorder(times, len(x), 2, backend, space)
    if times is None:
        stream.reserve(steps + 2 + steps // 8)
    solution = marcher.record_until(t_end if times is None else max(t_end, times[-1]), points, stream, progress, build)
    assert isinstance(run, GeneralRun)
    run.warn_if_coarse()
    return solution
