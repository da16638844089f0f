"""An initial-value problem that the caller advances."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver.marching import BlockSizer, read_only
from quincunx._errors import InputError, SolverError
from quincunx._inputs.checks import number, whole_number, within
from quincunx._restart.description import require_same
from quincunx._restart.restartable import Restartable, Saved
from quincunx._types import Floats
from quincunx.ode import _catalogue
from quincunx.ode._history import checked_history, entries_of, renew_if_cut
from quincunx.ode._methods import Method
from quincunx.ode._problem import Options, chosen_method, start
from quincunx.ode._right_side import numbers

_PLAIN = (int, float, complex, list, tuple, np.ndarray, np.generic)
_LONGEST_STEP = 1e280  # no count of them makes the time overflow


class Simulation(Restartable):
    """A run from `t0` that the caller advances. The other parameters are those of `solve`.

    A negative `dt` runs backwards.

    Examples
    --------
    >>> run = Simulation(lambda t, y: -y, 0, [1], "euler", dt=0.5)
    >>> run.step(2)
    >>> run.t, run.y
    (1.0, array([0.25]))
    """

    _solver = "ode"
    _watched: Floats | None

    def __init__(
        self,
        fun: Any,
        t0: float,
        y0: ArrayLike,
        method: str | Method = "RK45",
        *,
        dt: float | None = None,
        rtol: ArrayLike = 1e-6,
        atol: ArrayLike = 1e-9,
        **options: Any,
    ) -> None:
        if np.iterable(options.get("args")):  # not copied: the host may mean to change their contents
            options["args"] = tuple(options["args"])
        self._start({"fun": fun, "t0": t0, "y0": y0, "method": method, "dt": dt, "rtol": rtol, "atol": atol, **options})

    def step(self, n: int = 1) -> None:
        """Advance n steps."""
        try:
            self._pace.take(self._advance, whole_number("n", n, 0))
        finally:
            self._refresh()

    @property
    def t(self) -> float:
        """The present time."""
        return float(self._integrator.t)

    @property
    def y(self) -> Any:
        """The present state, as a new array."""
        return self._integrator.state().view(self._dtype)

    def view(self) -> Any:
        """`y` as a read-only array that stays up to date: `step`, `set` and `restore` write into it."""
        if self._watched is None:
            self._watched = self._integrator.state()
            self._integrator.watch(self._watched)
        return read_only(self._watched).view(self._dtype)

    def set(self, *, y: ArrayLike | None = None, args: Sequence[Any] | None = None) -> None:
        """Change the state or the `args`, and start the method afresh from the present time.

        A method remembers slopes, past steps and a Jacobian, which a change makes wrong. So after changing anything
        else that `fun` reads, call this with no arguments. Each of `args` is the original object, or else numbers.
        """
        integrator = self._integrator
        state = integrator.state() if y is None else self._checked_state(y)
        if args is not None:
            if not isinstance(args, tuple | list) or len(args) != len(self._first_args):
                raise InputError(f"args must be a tuple of {len(self._first_args)}, as at the start, not {args!r}")
            self._problem.args[:] = [self._checked_argument(k, each) for k, each in enumerate(args)]
        integrator.resume(integrator.t, integrator.steps, state, {})
        self._refresh()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        if self._problem.address:  # compiled code is shared, as a Python function is
            memo[id(self._arguments["fun"])] = self._arguments["fun"]
        memo[id(self)] = twin = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return twin

    def _build(self, fun: Any, t0: float, y0: Any, method: Any, dt: float | None, **options: Any) -> dict[str, Any]:
        step = 0.0 if dt is None else math.copysign(number("the size of dt", abs(number("dt", dt)), "positive"), dt)
        t0 = number("t0", t0)
        settings = Options(**options)
        if step and not 4 * math.ulp(t0) <= abs(step) <= _LONGEST_STEP:
            raise InputError(
                f"dt = {step:g} is too short or too long to count from a time of {t0:g} in double precision"
            )
        self._integrator = start(fun, t0, math.copysign(math.inf, step), y0, method, step, settings)
        self._problem = problem = self._integrator.function.problem
        self._advance = self._integrator.advance
        self._pace = BlockSizer(first=1, longest=2**20)
        self._dtype = complex if problem.is_complex else float
        self._first_args = tuple(problem.args)
        self._watched = None
        control = {name: getattr(settings, name) for name in ("rtol", "atol", "max_step")}
        return {
            **_described(chosen_method(method)),
            "components": np.size(y0),
            "complex": problem.is_complex,
            "t0": t0,
            "dt": dt,
            **({} if step else control),
            "bands": problem.jacobian.first_bands,
            **{f"args/{k}": _numeric(each) for k, each in enumerate(problem.args)},
        }

    def _state(self) -> dict[str, Any]:
        integrator = self._integrator
        pairs = enumerate(zip(self._problem.args, self._first_args, strict=True))
        state = {"steps": integrator.steps, "t": integrator.t, "y": integrator.state(), **entries_of(integrator)}
        if not all(np.isfinite(each).all() for each in state.values()):
            raise SolverError(f"fun is not finite at t = {self.t:.9g}, so there is no state to go on from")
        return state | {f"args/{k}": np.array(now) for k, (now, first) in pairs if now is not first}

    def _restore(self, problem: Mapping[str, Any], saved: Saved) -> None:
        """Bands that were read from `jac` depend on y0, which is no part of the problem, and so need not match."""
        declared = any(self._arguments.get(name) is not None for name in ("lband", "uband"))
        if declared or self._problem.jacobian.evaluate is None:
            return super()._restore(problem, saved)
        require_same({**problem, "bands": np.zeros(0)}, {**self._description, "bands": np.zeros(0)})
        return self._load(saved, Saved(problem))

    def _load(self, saved: Saved, described: Saved | None = None) -> None:
        t = saved.floats("t")
        steps = saved.count("steps")
        y = saved.floats("y", len(self._problem.y0))
        history = checked_history(saved, self._integrator, t, described)
        present_args = self._problem.args[:]
        self._problem.args[:] = [
            self._checked_argument(k, saved.numbers(f"args/{k}")) if f"args/{k}" in saved else first
            for k, first in enumerate(self._first_args)
        ]
        try:
            if "bands" not in saved:
                renew_if_cut(history, self._problem, t, y)
        except BaseException:
            self._problem.args[:] = present_args
            raise
        self._integrator.resume(t, steps, y, history)
        self._refresh()

    def _refresh(self) -> None:
        if self._watched is not None:
            self._integrator.refresh()

    def _checked_state(self, y: Any) -> Floats:
        state = np.array(numbers("y", y, self._problem.is_complex), self._dtype, ndmin=1)
        if state.ndim != 1 or state.nbytes != self._problem.y0.nbytes:
            raise InputError(f"y must have shape {self.y.shape}, as y0 has, not {state.shape}")
        return within("y", state.view(float))

    def _checked_argument(self, k: int, given: Any) -> Any:
        """In the form in which a checkpoint would give it back."""
        if given is self._first_args[k] or (type(given) is float and math.isfinite(given)):
            return given
        if isinstance(array := _numeric(given), str) or not np.isfinite(array).all():
            raise InputError(f"args[{k}] can be changed only to finite numbers, not to {given!r}")
        return array if array.ndim else array.item()


def _numeric(value: Any) -> Any:
    """A copy as an array, if it is a number or an array of them."""
    try:
        array = np.array(value if isinstance(value, _PLAIN) else None)
    except ValueError:  # ragged
        return "object"
    return array if array.dtype.kind in "biufc" else "object"


def _described(method: Method) -> dict[str, Any]:
    """A method of the catalogue by its name, and any other by its coefficients."""
    if _catalogue.is_named(method):
        return {"method": method.name}
    parts = ("a", "b", "c", "embedded", "alpha", "beta")
    return {"method": "custom"} | {f"method/{part}": getattr(method, part, None) for part in parts}
