"""Running a heat scheme."""

from typing import Any

from numpy.typing import ArrayLike

from quincunx._checks import number
from quincunx._conditions import Condition
from quincunx._limits import whole_steps
from quincunx._row_simulation import RowSimulation
from quincunx._rows import record
from quincunx._solution import Solution
from quincunx._types import Backend, Given
from quincunx.heat._problem import Problem, at_midpoints


class Simulation(RowSimulation):
    """A run that the caller advances. The parameters are those of `solve`."""

    _solver = "heat"

    def __init__(
        self,
        diffusivity: Given,
        x: ArrayLike,
        *,
        initial: Given,
        left: Condition,
        right: Condition,
        dt: float,
        source: Given | None = None,
        scheme: str = "crank-nicolson",
        damped_start: bool = False,
        allow_unstable: bool = False,
        backend: Backend = "fast",
    ) -> None:
        problem = {"diffusivity": diffusivity, "x": x, "left": left, "right": right, "source": source}
        method = {"scheme": scheme, "dt": dt, "damped_start": damped_start, "allow_unstable": allow_unstable}
        self._start({**problem, **method, "backend": backend}, initial=initial)

    def set(self, *, left: float | None = None, right: float | None = None) -> None:
        """Change an end's number, from the next step on: Dirichlet's value, Neumann's slope or Robin's c."""
        self._set(left, right)

    def _build(self, dt: float, backend: Backend, initial: Given = 0, **given: Any) -> dict[str, Any]:
        problem, diffusivity = Problem(initial=initial, **given), given["diffusivity"]
        self._problem, self._marcher = problem, problem.start(number("dt", dt, "positive"), backend)
        if callable(diffusivity):
            diffusivity = at_midpoints(diffusivity, problem.x)
        return problem.description() | {"diffusivity": diffusivity, "source": given["source"], "dt": dt}


def solve(
    diffusivity: Given,
    x: ArrayLike,
    t_end: float,
    *,
    initial: Given,
    left: Condition,
    right: Condition,
    dt: float,
    source: Given | None = None,
    scheme: str = "crank-nicolson",
    t_eval: ArrayLike | None = None,
    x_eval: ArrayLike | None = None,
    damped_start: bool = False,
    allow_unstable: bool = False,
    backend: Backend = "fast",
    progress: bool = False,
) -> Solution:
    """Solve ``u_t = (diffusivity u_x)_x + source`` from t = 0 to `t_end`.

    Parameters
    ----------
    diffusivity, initial : float, array of shape (nodes,), or function of x
        A jump in the diffusivity should lie on a node if it is a function, and midway between two if an array.
    x : array_like, shape (nodes,)
        Increasing, and not necessarily evenly spaced.
    t_end : float
    left, right : Dirichlet, Neumann or Robin
        A prescribed value holds from t = 0, in place of the initial one.
    dt : float
        It is shortened to end on `t_end`.
    source : float, array of shape (nodes,), or function of (x, t), optional
    scheme : {"crank-nicolson", "implicit", "explicit"}
    t_eval, x_eval : array_like, optional
        The times (in order) and places to keep. By default, every step and every node.
    damped_start : bool
        Take Crank-Nicolson's first two steps as four implicit half steps, which stops step data from ringing.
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
    >>> import numpy as np
    >>> from quincunx import Dirichlet
    >>> x, cold = np.linspace(0, 1, 11), Dirichlet(0)
    >>> rod = solve(1, x, 0.5, initial=np.sin(np.pi * x), left=cold, right=cold, dt=0.01)
    >>> print(f"{rod.u[-1, 5]:.8f}")
    0.00745954
    """
    t_end = number("t_end", t_end, "positive")
    problem = Problem(diffusivity, x, initial, left, right, source, scheme, damped_start, allow_unstable)
    steps, dt = whole_steps(t_end, number("dt", dt, "positive"), len(problem.x))
    return record(problem.start(dt, backend), problem.x, t_end, steps, t_eval, x_eval, backend, progress)
