"""The result of an initial-value problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._checks import samples
from quincunx._types import Floats


class DenseOutput:
    """The solution at any time within the run. Step k has the `polynomials[k]` in its own fraction."""

    def __init__(self, times: Floats, polynomials: Floats, dtype: Any, last: float) -> None:
        self._times, self._polynomials, self._dtype = times, polynomials, dtype
        self.t_min, self.t_max = sorted((float(times[0]), last))

    def __call__(self, t: ArrayLike) -> Any:
        """Shape (components,) for one time, and (components, times) for a row of them."""
        at = samples("t", t, self.t_min, self.t_max)
        direction, times = np.sign(self._times[-1] - self._times[0]), self._times
        step = (direction * times[1:-1]).searchsorted(direction * at)
        width = times[step + 1] - times[step]
        theta, values = ((at - times[step]) / np.where(width, width, 1))[:, None], self._polynomials[step, -1]
        for power in reversed(range(self._polynomials.shape[1] - 1)):
            values = values * theta + self._polynomials[step, power]
        return values.view(self._dtype).T if np.ndim(t) else values.view(self._dtype)[0]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns. The names are those of `scipy.integrate.solve_ivp`.

    Attributes
    ----------
    t : ndarray, shape (times,)
    y : ndarray, shape (components, times)
    sol : callable or None
        With ``dense_output``: y at any times within the run.
    t_events, y_events : list of ndarray, or None
        For each event function, its zeros, and the states there as rows.
    nfev, njev, nlu : int
        Calls of fun, Jacobians and factorisations.
    status : int
        0 at the end of the span, 1 at a terminal event. A failure raises, and only its ``partial`` has -1.
    """

    t: Floats
    y: Any
    sol: DenseOutput | None
    t_events: list[Floats] | None
    y_events: list[Any] | None
    nfev: int
    njev: int
    nlu: int
    status: int

    def __repr__(self) -> str:
        return f"<Solution: {len(self.y)} components at {len(self.t)} times. {self.message}>"

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    @property
    def success(self) -> bool:
        return self.status >= 0

    @property
    def message(self) -> str:
        return ("The end of the span was reached.", "A terminal event occurred.", "The run failed.")[self.status]

    def plot(self) -> Any:
        """Draw the first ten components, or their real parts, against time. Returns the figure."""
        from quincunx import plot

        ax = plot._axes(None)
        for k, component in enumerate(self.y[:10]):
            ax.plot(self.t, component.real, label=f"y[{k}]")
        ax.set(xlabel="t")
        ax.legend(fontsize="small")
        return ax.figure
