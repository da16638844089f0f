"""The result of an initial-value problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver import drawing
from quincunx._inputs.checks import samples
from quincunx._types import Floats

_MESSAGES = {0: "The end of the span was reached.", 1: "A termination event occurred.", -1: "The run failed."}


class DenseOutput:
    """The solution at any time within the run.

    Step k has the `polynomials[k]` in its own fraction. The run ends at the time `last`, in the state `final`.
    """

    def __init__(self, times: Floats, polynomials: Floats, dtype: Any, last: float, final: Floats) -> None:
        self._times = times
        self._polynomials = polynomials
        self._dtype = dtype
        self._last = last
        self._final = final.copy()
        self.t_min, self.t_max = sorted((float(times[0]), last))

    def __call__(self, t: ArrayLike) -> Any:
        """Shape (components,) for one time, and (components, times) for a row of them."""
        times = self._times
        is_constant = times[0] == times[-1]  # the span or the state is empty
        at = samples("t", t, -np.inf, np.inf) if is_constant else samples("t", t, self.t_min, self.t_max)
        direction = np.sign(times[-1] - times[0])
        step = (direction * times[1:-1]).searchsorted(direction * at, "right")
        width = times[step + 1] - times[step]
        theta = ((at - times[step]) / np.where(width, width, 1))[:, None]
        values = self._polynomials[step, -1]
        for power in reversed(range(self._polynomials.shape[1] - 1)):
            values = values * theta + self._polynomials[step, power]
        values[at == self._last] = self._final
        return values.view(self._dtype).T if np.ndim(t) else values.view(self._dtype)[0]


@dataclass(eq=False, repr=False)
class Solution(dict[str, Any]):
    """What `solve` returns. As from `scipy.integrate.solve_ivp`, it is a dictionary whose keys are attributes too.

    Attributes
    ----------
    t : ndarray, shape (times,)
    y : ndarray, shape (components, times)
    sol : callable or None
        With ``dense_output``: y at any times within the run.
    t_events, y_events : list of ndarray, or None
        For each event function, its zeros, and the states there as rows. Both have shape (0,) if there are none.
    nfev, njev, nlu : int
        Calls of fun, Jacobians and factorisations. A constant `jac` counts as no Jacobian.
    status : int
        0 at the end of the span, 1 at a terminal event. A failure raises, and only its ``partial`` has -1.
    success : bool
    message : str
        The status, as a truth value and in words.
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

    __setattr__ = dict.__setitem__
    __eq__ = object.__eq__
    __ne__ = object.__ne__
    __hash__ = object.__hash__  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self["success"] = self.status >= 0
        self["message"] = _MESSAGES[self.status]

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(name)

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the result has no attribute {name!r}")
        return self.get(name)

    def __delattr__(self, name: str) -> None:
        if name not in self:
            raise AttributeError(name)
        del self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Only a pickle from release 0.1 has attributes apart from its keys."""
        self.update(attributes)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"<Solution: {len(self.y)} components at {len(self.t)} times. {self.message}>"

    @property
    def success(self) -> bool:
        return bool(self["success"])

    @property
    def message(self) -> str:
        return str(self["message"])

    def plot(self) -> Any:
        """Draw the first ten components, or their real parts, against time. Returns the figure."""
        ax = drawing.axes()
        for k, component in enumerate(self.y[:10]):
            ax.plot(self.t, component.real, label=f"y[{k}]")
        ax.set(xlabel="t")
        ax.legend(fontsize="small")
        return ax.figure
