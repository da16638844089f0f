"""Solving an initial-value problem over a span."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._errors import InputError
from quincunx._inputs.checks import flag, in_order, number, real_array, real_or_complex, samples, whole_number
from quincunx._inputs.limits import require_memory, whole_steps
from quincunx._types import Backend
from quincunx.ode._methods import Method
from quincunx.ode._problem import Options, chosen_method, listed_args, start
from quincunx.ode._run import Run, without_state
from quincunx.ode._solution import Solution

_MAX_ADAPTIVE_STEPS = 1_000_000


def solve(
    fun: Any,
    t_span: ArrayLike,
    y0: ArrayLike,
    method: str | Method = "RK45",
    *,
    dt: float | None = None,
    rtol: ArrayLike = 1e-6,
    atol: ArrayLike = 1e-9,
    t_eval: ArrayLike | None = None,
    events: Any = None,
    dense_output: bool = False,
    jac: Any = None,
    args: Any = (),
    max_steps: int | None = None,
    first_step: float | None = None,
    max_step: float = math.inf,
    lband: int | None = None,
    uband: int | None = None,
    jac_sparsity: Any = None,
    vectorized: bool = False,
    allow_unstable: bool = False,
    backend: Backend = "fast",
) -> Solution:
    """Solve ``y' = fun(t, y)`` over `t_span`, forwards or backwards. The call is that of SciPy's `solve_ivp`.

    Parameters
    ----------
    fun : function of (t, y, *args), or a compiled function
        A `scipy.LowLevelCallable`, numba cfunc or ctypes pointer is ``int fun(double t, double *y, double *dydt,
        void *data)``, returns 0, and runs without the GIL.
    t_span : (float, float)
    y0 : array_like, shape (n,)
        Real or complex.
    method : str, ButcherTableau or Multistep
        See `method`.
    dt : float, optional
        A fixed step, shortened to end on the span. Without it the step adapts, which needs an embedded pair.
    rtol, atol : float, or array_like of shape (n,)
        An adaptive step keeps its own error within ``atol + rtol |y|``, in the mean square.
    t_eval : array_like, optional
        The times to keep, in the order of the run. By default, every step.
    events : function of (t, y, *args), or a list of them
        Their zeros are found. The attribute ``terminal`` (True, or a count) ends the run, and ``direction`` picks
        rising or falling zeros. A function that returns True or False has a rising zero where it turns True.
    dense_output : bool
        Give the result a function ``sol(t)``.
    jac : matrix, or function of (t, y, *args), optional
        df/dy for implicit methods: dense, sparse, or packed by `lband` and `uband`. By default, finite differences.
        The pattern of a sparse one may change as the run goes.
    args : tuple
    max_steps : int, optional
        By default a million adaptive steps, and any number of fixed ones.
    first_step, max_step : float, optional
    lband, uband : int, optional
        The diagonals of the Jacobian below and above the main one. Entry (i, j) is packed at [uband + i - j, j].
        An entry that is found outside them gives a warning.
    jac_sparsity : matrix, optional
        Its pattern, from which the bands are found.
    vectorized : bool
        Pass y to `fun` as a column.
    allow_unstable : bool
        Run a method that is not consistent or not zero-stable.
    backend : {"fast", "reference"}

    Returns
    -------
    Solution

    Raises
    ------
    InputError, StabilityError
    SolverError
        With the steps before the failure in ``partial``.

    Examples
    --------
    >>> print(f"{solve(lambda t, y: -2 * t * y, (0, 1), [1]).y[0, -1]:.5f}")
    0.36788
    """
    span = real_array("t_span", t_span)
    if span.shape != (2,) or not math.isfinite(span[0]) or math.isnan(span[1]):
        raise InputError(f"t_span must be two times, of which the first is finite, not {t_span!r}")
    t0, t_end = span.tolist()
    direction = math.copysign(1, t_end - t0)
    step = 0.0
    dense_output = flag("dense_output", dense_output)
    if dt is not None:
        n = real_or_complex("y0", y0).size
        size = number("dt", direction * dt if direction < 0 and number("dt", dt) < 0 else dt, "positive")
        steps, step = whole_steps(abs(t_end - t0), size, n, "the span") if t_end != t0 else (0, size)
        if steps and step < 4 * math.ulp(max(abs(t0), abs(t_end))):
            raise InputError(f"dt = {dt:g} is too short to change a time of {t0:g} in double precision")
        if t_eval is None or dense_output:
            require_memory(16.0 * steps * (n + 1), f"a result of {steps} times", "Keep less of it, with t_eval")
    times = None
    if t_eval is not None:
        times = (
            samples("t_eval", t_eval, min(t0, t_end), max(t0, t_end))
            if real_array("t_eval", t_eval).size
            else np.zeros(0)
        )
        in_order("the times of t_eval, in the direction of the run,", direction * times)
    most = math.inf if step else _MAX_ADAPTIVE_STEPS
    if max_steps is not None:
        most = whole_number("max_steps", max_steps, 1)

    if _is_empty(y0):
        chosen_method(method)
        return without_state(t0, t_end, times, events, listed_args(args), dense_output)

    options = Options(
        rtol=rtol,
        atol=atol,
        jac=jac,
        args=args,
        first_step=first_step,
        max_step=max_step,
        lband=lband,
        uband=uband,
        jac_sparsity=jac_sparsity,
        vectorized=vectorized,
        allow_unstable=allow_unstable,
        backend=backend,
    )
    integrator = start(fun, t0, t_end, y0, method, direction * step, options)
    return Run(integrator, times, events, dense_output).finish(most)


def _is_empty(y0: Any) -> bool:
    return y0.shape == (0,) if isinstance(y0, np.ndarray) else isinstance(y0, list | tuple) and not y0
