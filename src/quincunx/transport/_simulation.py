"""Running a transport scheme."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver.row_simulation import RowSimulation
from quincunx._driver.rows import record
from quincunx._driver.solution import Solution
from quincunx._errors import InputError, StabilityError
from quincunx._inputs.checks import number
from quincunx._inputs.limits import whole_steps
from quincunx._types import Backend, Given
from quincunx.transport._problem import Problem

# The parts of a run at which the top speed is sought beforehand. They are spread evenly, but fit no period.
_SAMPLED = np.append(np.arange(60) * (5**0.5 - 1) / 2 % 1, 1)
_MAX_RESTARTS = 12


class Simulation(RowSimulation):
    """A run that the caller advances. The parameters are those of `solve`.

    With no end time to look ahead to, `courant` refers to the top speed at t = 0.
    """

    _solver = "transport"

    def __init__(
        self,
        speed: Given,
        x: ArrayLike,
        *,
        initial: Given,
        inflow: Given | tuple[Given, Given] = 0,
        periodic: bool = False,
        source: Given | None = None,
        scheme: str = "lax-wendroff",
        dt: float | None = None,
        courant: float | None = None,
        allow_unstable: bool = False,
        backend: Backend = "fast",
    ) -> None:
        problem = {"speed": speed, "x": x, "inflow": inflow, "periodic": periodic, "source": source}
        method = {"scheme": scheme, "dt": dt, "courant": courant, "allow_unstable": allow_unstable, "backend": backend}
        self._start(problem | method, initial=initial)

    def set(self, *, inflow: float | tuple[float | None, float | None]) -> None:
        """Change the inflow, from the next step on. A tuple gives the left and the right, with None for no change."""
        if self._arguments["periodic"]:
            raise InputError("a periodic row has no ends, so it takes no inflow")
        left, right = inflow if isinstance(inflow, tuple) and len(inflow) == 2 else (inflow, inflow)
        self._set(left, right)

    def _build(self, backend: Backend, initial: Given = 0, **given: Any) -> dict[str, Any]:
        problem = Problem(initial=initial, **given)
        if (dt := problem.time_step([0.0])) is None:
            raise InputError("the speed is zero at t = 0, so a Courant number gives no step: give dt")
        self._problem = problem
        self._marcher = problem.start(dt, backend)
        return problem.description() | {"speed": given["speed"], "source": given["source"], "dt": dt}


def solve(
    speed: Given,
    x: ArrayLike,
    t_end: float,
    *,
    initial: Given,
    inflow: Given | tuple[Given, Given] = 0,
    periodic: bool = False,
    source: Given | None = None,
    scheme: str = "lax-wendroff",
    dt: float | None = None,
    courant: float | None = None,
    t_eval: ArrayLike | None = None,
    x_eval: ArrayLike | None = None,
    allow_unstable: bool = False,
    backend: Backend = "fast",
    progress: bool = False,
) -> Solution:
    """Solve ``u_t + speed u_x = source`` from t = 0 to `t_end`.

    Parameters
    ----------
    speed, source : float, array of shape (nodes,), or function of (x, t)
        The speed may have either sign, and change it.
    x : array_like, shape (nodes,)
        Evenly spaced. If `periodic`, it leaves out the right end.
    t_end : float
    initial : float, array of shape (nodes,), or function of x
    inflow : float, function of t, or [time, value] pairs
        u at whichever end the flow enters. A tuple of two numbers or functions gives the left and the right.
    periodic : bool
    scheme : str
        upwind, lax-friedrichs, leapfrog, lax-wendroff, implicit-upwind, crank-nicolson, minmod, van-leer, mc or
        superbee; or ftcs, which is unstable and needs `allow_unstable`.
    dt, courant : float, optional
        The step, or its Courant number at the top speed (by default 0.9). It is shortened to end on `t_end`.
    t_eval, x_eval : array_like, optional
        The times (in order) and places to keep. By default, every step and every node.
    allow_unstable : bool
        Run a step that is known to be unstable.
    backend : {"fast", "reference"}
    progress : bool
        Show a bar.

    Returns
    -------
    Solution

    Raises
    ------
    InputError, StabilityError, SolverError

    Examples
    --------
    At a Courant number of 1 the stable explicit schemes are exact:

    >>> solve(1, range(5), 2, initial=[0, 1, 0, 0, 0], courant=1).u
    array([[0., 1., 0., 0., 0.],
           [0., 0., 1., 0., 0.],
           [0., 0., 0., 1., 0.]])
    """
    t_end = number("t_end", t_end, "positive")
    problem = Problem(speed, x, initial, inflow, periodic, source, scheme, dt, courant, allow_unstable)
    n = len(problem.x)
    restarts = _MAX_RESTARTS if dt is None and callable(speed) else 0
    times = (_SAMPLED * t_end).tolist() if callable(speed) else [0.0]
    while True:
        steps, step = whole_steps(t_end, problem.time_step(times) or t_end / n, n)
        problem.may_restart = restarts > 0
        try:
            marcher = problem.start(step, backend)
            return record(marcher, problem.x, t_end, steps, t_eval, x_eval, backend, progress, problem.period)
        except StabilityError:
            if not restarts:
                raise
            # A burst of speed fell between the times sampled, and may not have peaked yet.
            problem.top_speed = 1.25 * problem.top_speed
            restarts = restarts - 1
