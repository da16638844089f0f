"""Running a medium between two boundary equations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._backend import kernel
from quincunx._checks import in_order, number, real_array, samples, within
from quincunx._discrete import Nodes
from quincunx._errors import InputError, SolverError
from quincunx._functions import Vectorised
from quincunx._general import PROJECTOR, STATE, waves_of
from quincunx._limits import steps_to_reach
from quincunx._marching import Marcher, Stepped
from quincunx._recorder import Recorder
from quincunx._sampling import across
from quincunx._types import Backend, Floats, Given
from quincunx._uneven import Stream, UnevenMarcher
from quincunx.waves._boundaries import Absorbing, Boundary
from quincunx.waves._discretise import discretise, source_of
from quincunx.waves._dynamic import DynamicSolver, History
from quincunx.waves._ends import SIDES, end_nodes
from quincunx.waves._grid import Grid, Medium
from quincunx.waves._line import Line
from quincunx.waves._solution import Solution
from quincunx.waves._system import System


class InvalidStartError(InputError, SolverError):
    """The initial state is one at which a run would have to stop."""


class Simulation(Stepped):
    """A run that the caller advances. The parameters are those of `solve`.

    A step is two rows of the grid, ``2 * grid.dt`` unless the speeds change. Stepping in pieces gives the same bits
    as one long run. Time functions are called only for the steps asked for.

    Attributes
    ----------
    grid : Grid

    Examples
    --------
    >>> from quincunx.waves import Absorbing, Fixed, Line
    >>> run = Simulation(Line(1.0, 1.0, 1.0), left=Fixed(u=1.0), right=Absorbing(), reaches=8)
    >>> run.step(3)
    >>> run.t, run.u
    (0.75, array([1., 1., 1., 0., 0.]))
    """

    def __init__(
        self,
        medium: Medium,
        *,
        initial: Sequence[Given] = (0, 0),
        left: Boundary,
        right: Boundary,
        reaches: int,
        backend: Backend = "fast",
    ) -> None:
        self.grid = grid = Grid(medium, reaches)
        u, v = _initial_state(initial, grid)
        start = _on_even_grid if grid._general else _on_transit_grid
        self._marcher, nodes = start(medium, grid, (left, right), u, v, backend)
        self._dynamic = {
            SIDES[nodes.ends[node]]: solver
            for node, solver in nodes.equations.items()
            if isinstance(solver, DynamicSolver)
        }

    @property
    def x(self) -> Floats:
        """The places of the state: the even nodes, shape (reaches / 2 + 1,)."""
        return self.grid._every(2)

    @property
    def u(self) -> Floats:
        """The present u at `x`."""
        return self._read(0)

    @property
    def v(self) -> Floats:
        """The present v at `x`."""
        return self._read(1)

    @property
    def y(self) -> dict[str, Floats]:
        """The present y of each `Dynamic` end, "left" or "right"."""
        return {side: solver.shaped(solver.y_at(self.t))[()] for side, solver in self._dynamic.items()}

    def _read(self, which: int) -> Floats:
        return np.asarray(self._marcher.read(np.arange(self.grid.reaches // 2 + 1), fields=2)[which])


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

    >>> from quincunx.waves import Fixed, Line
    >>> pipe = Line.pipe(length=1000, diameter=0.5, wave_speed=1000)
    >>> surge = solve(pipe, 4.0, initial=(50, np.pi / 16), left=Fixed(u=50), right=Fixed(v=0), reaches=20)
    >>> print(f"{surge.u.max() - 50:.2f} m")
    101.97 m
    """
    t_end = number("t_end", t_end, "positive")
    run = Simulation(medium, initial=initial, left=left, right=right, reaches=reaches, backend=backend)
    marcher: Marcher | UnevenMarcher = run._marcher
    steps = steps_to_reach("t_end", t_end, marcher.time_step, run.grid.reaches // 2 + 1)
    x, points, space = across(run.x, x_eval, backend)
    last = steps * marcher.time_step
    if isinstance(marcher, UnevenMarcher):  # allow the times of an earlier result, which ran a little past t_end
        last = t_end + marcher.longest_step(t_end)
    times = None if t_eval is None else in_order("the times of t_eval", samples("t_eval", t_eval, 0, last))
    histories = {side: History(solver, 1 + run.grid._general, times, backend) for side, solver in run._dynamic.items()}

    def build(t: Floats, uv: Floats) -> Solution:
        y = {side: history.at(t, run.t) for side, history in histories.items()}
        return Solution(t, x, *uv, grid=run.grid, y=y)

    if isinstance(marcher, Marcher):
        recorder = Recorder(marcher.time_step, steps, times, points, space, width=len(x), fields=2, backend=backend)
        return marcher.record(steps, recorder, progress, build)
    stream = Stream(times, len(x), 2, backend, space)
    if times is None:
        stream.reserve(steps + 2 + steps // 8)
    return marcher.record(t_end if times is None else max(t_end, times[-1]), points, stream, progress, build)


def _on_transit_grid(
    medium: Medium, grid: Grid, ends: tuple[Boundary, Boundary], u: Floats, v: Floats, backend: Backend
) -> tuple[Any, Nodes]:
    assert isinstance(medium, Line | System)
    lines, end_waves = discretise(medium, grid)
    nodes = Nodes.gather(end_nodes(*ends, end_waves, np.array([[u[0], v[0]], [u[-1], v[-1]]])))
    if isinstance(medium, System) and medium.b is not None:
        sweep = kernel(backend, "source_sweep").SourceSweep(lines, nodes, source_of(medium, grid), u, v)
    else:
        sweep = kernel(backend, "sweep").Sweep(lines, nodes, u, v)
    return Marcher(sweep, lines.time_step, len(u), nodes.signals), nodes


def _on_even_grid(
    medium: Medium, grid: Grid, ends: tuple[Boundary, Boundary], u: Floats, v: Floats, backend: Backend
) -> tuple[Any, Nodes]:
    assert not isinstance(medium, Line)
    module, physics = kernel(backend, "general_sweep"), medium._physics(grid.x, u, v)
    try:
        row = module.first_row(physics, u, v)
    except SolverError as error:
        raise InvalidStartError(f"{error}. Check the initial state") from None
    at_ends = row[:, [0, -1]]
    found = end_nodes(*ends, waves_of(at_ends[PROJECTOR]).transpose(2, 0, 1), at_ends[STATE].T)
    # The entering wave turns with the state, so the sweep itself sees to an absorbing end.
    nodes = Nodes.gather([node for node in found if not isinstance(ends[node.ends[0]], Absorbing)])
    marcher = UnevenMarcher(module.GeneralSweep(physics, nodes, row), nodes.signals)
    grid._set_transit_time(grid.reaches * marcher.time_step / 2)
    return marcher, nodes


def _initial_state(initial: Any, grid: Grid) -> list[Floats]:
    if not (isinstance(initial, tuple | list) or np.ndim(initial)) or len(initial) != 2:
        raise InputError("initial must be a pair (u, v) of numbers, arrays or functions of x")
    points, state = grid.reaches // 2 + 1, []
    for name, given in zip(("initial u", "initial v"), initial, strict=True):
        if not callable(given) and real_array(name, given).ndim == 0:
            state.append(np.broadcast_to(number(name, given), points))
            continue
        x = grid._every(2)
        values = Vectorised(name, given)(x) if callable(given) else real_array(name, given)
        if values.shape not in ((points,), (grid.reaches + 1,)):
            raise InputError(
                f"{name} must have a value at each of the {grid.reaches + 1} nodes, or at the {points} even ones, "
                f"but has shape {values.shape}"
            )
        state.append(within(name, values[:: 1 if len(values) == points else 2], x=x))
    return state
