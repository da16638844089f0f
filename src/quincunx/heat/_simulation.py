"""Running a heat scheme."""

from typing import Any

from numpy.typing import ArrayLike

from quincunx._driver.row_simulation import RowSimulation
from quincunx._driver.rows import record
from quincunx._driver.solution import Solution
from quincunx._inputs.checks import number
from quincunx._inputs.conditions import Condition
from quincunx._inputs.limits import whole_steps
from quincunx._restart.restartable import Saved
from quincunx._types import Backend, Given
from quincunx.heat._problem import Problem, at_midpoints
from quincunx.heat._ringing import RingingMarcher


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
        """Change an end's number, from the next step on: Dirichlet's value, Neumann's slope or Robin's c.

        Parameters
        ----------
        left, right : float, optional
            The new number, in the unit of the one first given. A jump that makes Crank-Nicolson ring gives a warning
            within the next five steps.
        """
        self._set(left, right)
        if type(marcher := self._marcher) is RingingMarcher:
            if left is not None:
                marcher.note_set(0, float(left))
            if right is not None:
                marcher.note_set(1, float(right))

    def _load(self, saved: Saved) -> None:
        super()._load(saved)
        if type(marcher := self._marcher) is RingingMarcher:
            marcher.note_held(self._problem.held(0), self._problem.held(1))

    def _build(self, dt: float, backend: Backend, initial: Given = 0, **given: Any) -> dict[str, Any]:
        problem = Problem(initial=initial, **given)
        diffusivity = given["diffusivity"]
        self._problem = problem
        self._marcher = problem.start(number("dt", dt, "positive"), backend)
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
        Ringing that exceeds about 1% of the range of u gives a warning, at the start or after a later jump.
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
    marcher = problem.start(dt, backend)
    solution = record(marcher, problem.x, t_end, steps, t_eval, x_eval, backend, progress)
    if isinstance(marcher, RingingMarcher):
        marcher.run_out()
    return solution
