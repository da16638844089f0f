"""Measuring the order of any solver."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from quincunx._driver import drawing
from quincunx._errors import InputError
from quincunx._inputs.checks import real_array, real_or_complex, within
from quincunx._inputs.signatures import explain_arguments
from quincunx._types import Floats


@dataclass(frozen=True, eq=False)
class Convergence:
    """A study, which prints as a table. ``orders[k]`` is observed between ``errors[k]`` and the next.

    Without an exact solution each error is the difference from the next finer run, so there is one fewer.
    """

    sizes: Floats
    errors: Floats
    orders: Floats

    def __str__(self) -> str:
        rows = zip(self.sizes, self.errors, ["", *(f"{order:.2f}" for order in self.orders)], strict=False)
        lines = [f"{size:>12.6g}{error:>12.3e}{order:>8}".rstrip() for size, error, order in rows]
        return "\n".join([f"{'size':>12}{'error':>12}{'order':>8}", *lines])

    def plot(self) -> Any:
        """Draw the errors on logarithmic axes. Returns the figure."""
        ax = drawing.axes()
        ax.loglog(self.sizes[: len(self.errors)], self.errors, "o-", label=f"order {self.orders[-1]:.2f} at the finest")
        ax.set(xlabel="size", ylabel="largest error")
        ax.grid(alpha=0.3)
        ax.legend()
        return ax.figure


def convergence(solver: Callable[[Any], Any], sizes: Iterable[Any], exact: Any = None) -> Convergence:
    """Run a solver at several resolutions, and find its errors and its order.

    Parameters
    ----------
    solver : function of a size
        Returns a number or an array. Without `exact`, every run must sample the same places.
    sizes : sequence
        From coarse to fine: steps that fall, or counts that rise. Their ratios need not be equal.
    exact : number, array, or function of the size, optional

    Examples
    --------
    >>> import numpy as np
    >>> from quincunx import ode
    >>> def decay(dt):
    ...     return ode.solve(lambda t, y: -y, (0, 1), [1], "heun", dt=dt).y[0, -1]
    >>> print(convergence(decay, [0.1, 0.05, 0.025], exact=np.exp(-1)))
            size       error   order
             0.1   6.615e-04
            0.05   1.592e-04    2.06
           0.025   3.905e-05    2.03
    """
    if not (callable(solver) and np.iterable(sizes)):
        raise InputError(f"convergence needs a function and a list of sizes, not {solver!r} and {sizes!r}")
    given = list(sizes)
    least = 2 + (exact is None)
    values = within("sizes", real_array("sizes", given), "positive")
    if values.ndim != 1 or len(values) < least or len(set(np.sign(np.diff(values))) - {0}) != 1 or 0 in np.diff(values):
        raise InputError(f"sizes must be {least} or more numbers that run from coarse to fine, not {given}")
    runs = [_of_size("solver", solver, size) for size in given]
    truths = (
        runs[1:] if exact is None else [_of_size("exact", exact, size) if callable(exact) else exact for size in given]
    )
    errors = np.array([_distance(run, truth, size) for run, truth, size in zip(runs, truths, given, strict=False)])

    refinements = abs(np.diff(np.log(values)))
    with np.errstate(all="ignore"):  # an exact result has no finite order
        gains = -np.diff(np.log(errors))
    if exact is not None:
        return Convergence(values, errors, gains / refinements)
    orders = [_order_of_differences(gain, *pair) for gain, pair in zip(gains, pairwise(refinements), strict=True)]
    return Convergence(values, errors, np.array(orders))


def _of_size(name: str, function: Callable[..., Any], size: Any) -> Any:
    try:
        return function(size)
    except TypeError as error:
        explain_arguments(error, name, function, "size")
        raise


def _distance(run: Any, truth: Any, size: Any) -> float:
    run = real_or_complex(f"at size {size} the solver's result", run)
    truth = real_or_complex("what it is compared with", truth)
    if not run.size or (truth.ndim and run.shape != truth.shape):
        raise InputError(
            f"at size {size} the solver must return numbers of shape {truth.shape}, to be compared, but returned "
            f"shape {run.shape}. Sample the same places in every run"
        )
    if not math.isfinite(distance := float(abs(run - truth).max())):
        raise InputError(f"at size {size} the result, or what it is compared with, is not finite")
    return distance


def _order_of_differences(gain: float, first: float, second: float) -> float:
    """The p at which successive differences of h^p shrink by exp(gain), for these logarithms of the ratios of h."""
    from scipy.optimize import brentq

    def excess(p: float) -> float:
        return p * first + math.log(math.expm1(-p * first) / math.expm1(-p * second) if p else first / second) - gain

    bound = 300 / max(first, second)
    return float(brentq(excess, -bound, bound)) if excess(-bound) < 0 < excess(bound) else float(gain / first)
