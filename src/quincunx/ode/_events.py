"""Finding every zero of an event function along a step.

A step is as long as y allows, which says nothing about the event function. So that is sampled on Chebyshev panels,
halved until its interpolant is either accurate or clear of zero, and then at the interpolant's turning points.
"""

import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from quincunx._errors import InputError, SolverError
from quincunx._inputs.chebyshev import NODES, to_terms
from quincunx._inputs.checks import number, real_array
from quincunx._inputs.signatures import check_ufunc, explain_arguments
from quincunx._types import Floats

_FINEST = 2.0**-24  # of a step
_MAX_PANELS = 50_000


@dataclass
class _Event:
    name: str
    function: Callable[..., Any]
    direction: float
    terminal: int  # the count of zeros that ends the run, or 0
    value: float = math.nan  # at the end of the last step
    always_zero: bool = True  # from the start of the run to the end of the last step
    undefined: float = math.inf  # the fraction of this step at which it is first NaN
    times: list[float] = field(default_factory=list)
    states: list[Any] = field(default_factory=list)


class Events:
    """Event functions of (t, y, *args), with the attributes `terminal` and `direction` that SciPy's take."""

    def __init__(self, given: Any, args: list[Any], dtype: Any) -> None:
        functions = list(given) if np.iterable(given) else [given]
        self._args = args
        self._dtype = dtype
        self._events = []
        for k, function in enumerate(functions):
            terminal = getattr(function, "terminal", 0) or 0
            if (
                not callable(function)
                or not isinstance(terminal, numbers.Real | np.bool_)
                or terminal % 1
                or terminal < 0
            ):
                raise InputError(f"event {k} must be a function of (t, y), whose `terminal` is True, False or a count")
            check_ufunc(f"event {k}", function, "t, y", len(args))
            direction = number(f"the direction of event {k}", float(getattr(function, "direction", 0)))
            self._events.append(_Event(f"event {k}", function, direction, int(float(terminal))))

    def found(self) -> tuple[list[Floats], list[Any]]:
        states = [np.array(event.states, self._dtype) for event in self._events]
        return [np.array(event.times) for event in self._events], states

    def scan(self, t_old: float, t: float, polynomial: Floats, y: Floats) -> tuple[float, Floats] | None:
        """Note the zeros within a step that ends at y. Returns the time and the state of a terminal one."""
        powers = np.arange(len(polynomial))

        def at(theta: Floats) -> tuple[Floats, Floats]:
            states = theta[:, None] ** powers @ polynomial
            states[theta == 1] = y
            return np.where(theta == 1, t, t_old + theta * (t - t_old)), states

        zeros = [(theta, k) for k, event in enumerate(self._events) for theta in self._zeros(event, at)]
        zeros += [(event.undefined, k) for k, event in enumerate(self._events) if event.undefined <= 1]
        stop = None
        for theta, k in sorted(zeros):
            (time,), (state,) = at(np.array([theta]))
            if stop is not None and time != stop[0]:
                break
            event = self._events[k]
            if theta >= event.undefined:
                raise SolverError(f"{event.name} is not a number at t = {time:.9g}")
            event.times.append(float(time))
            event.states.append(state.view(self._dtype))
            if len(event.times) == event.terminal:
                stop = float(time), state
        return stop

    def _zeros(self, event: _Event, at: Callable[[Floats], tuple[Floats, Floats]]) -> Iterator[float]:
        def g(theta: Floats, scale: Any = 1) -> Floats:
            times, states = at(theta)
            states *= scale
            points = zip(times.tolist(), states.view(self._dtype), strict=True)
            try:
                results = [event.function(t, y, *self._args) for t, y in points]
            except TypeError as error:
                explain_arguments(error, event.name, event.function, "t, y", len(self._args))
                raise
            values = real_array(f"the result of {event.name}", results)
            if values.size != len(theta):
                raise InputError(f"{event.name} must return one number, not {results[0]!r}")
            if all(map(_is_truth_value, results)):  # as 0 and 1, they would never change sign
                return 2 * values.ravel() - 1
            return values.ravel().clip(-1e150, 1e150)

        def noise() -> float:
            """How much rounding in the state moves g."""
            middle = np.array([0.5])
            components = at(NODES)[1].shape[1]
            nudges = 1e-15 * np.random.default_rng(0).uniform(-1, 1, (4, components))
            return float(np.nan_to_num(4 * np.ptp([g(middle, 1 + nudge) for nudge in nudges])))

        thetas, values = _resolve(g, cache(noise), event.name)
        if (undefined := np.isnan(values)).any():  # which matters only if the run gets that far
            first = int(undefined.argmax())
            event.undefined = thetas[first]
            thetas = thetas[:first]
            values = values[:first]
            if not first:
                return
        if not math.isnan(event.value):
            values[0] = event.value
        zero_until = int(np.append(values != 0, True).argmax()) if event.always_zero else 0
        event.always_zero = zero_until == len(values)
        event.value = values[-1]
        signs = np.sign(values)
        for k in np.flatnonzero(signs[:-1] != signs[1:]).tolist():
            if (signs[k + 1] - signs[k]) * event.direction < 0:
                continue
            if signs[k + 1] == 0:
                yield thetas[k + 1]
            elif signs[k] != 0:
                yield _root(g, thetas[k : k + 2], values[k : k + 2])
            elif k + 1 == zero_until:  # leaving a zero counts only if the run began on it: elsewhere, reaching it did
                yield thetas[k]


def _is_truth_value(result: Any) -> bool:
    return not isinstance(result, float) and np.asarray(result).dtype == bool


def _root(g: Callable[[Floats], Floats], ends: Floats, values: Floats) -> float:
    """The values at the ends are taken as given: rounding could change their signs in a second call."""
    from scipy.optimize import brentq

    known = dict(zip(ends.tolist(), values.tolist(), strict=True))
    return brentq(lambda at: known.get(at) or float(g(np.array([at]))[0]), ends[0], ends[1], xtol=1e-300, disp=False)


def _resolve(g: Callable[[Floats], Floats], noise: Callable[[], float], name: str) -> tuple[Floats, Floats]:
    """Fractions of the step, in order, between which g is monotonic or clear of zero; and g there."""
    chebyshev = np.polynomial.chebyshev
    panels = [(0.0, 1.0)]
    thetas = []
    values = []
    while panels:
        left, width = panels.pop()
        thetas.append(left + width * NODES)
        values.append(g(thetas[-1]))
        terms = to_terms() @ values[-1]
        tail = abs(terms[-3:]).sum()
        swing = abs(terms[1:]).sum()
        if math.isnan(swing):
            if width > _FINEST and not math.isnan(values[-1][0]):
                panels += [(left + width / 2, width / 2), (left, width / 2)]
            continue
        level = abs(terms[0])
        doubt = (10 if tail <= 0.01 * swing else 1000) * tail
        clear_of_zero = level > swing + doubt or swing <= 1e-14 * level
        unresolved = tail > 1e-6 * swing
        if clear_of_zero or (unresolved and tail <= noise()):
            continue
        if unresolved and width > _FINEST:
            if len(thetas) > _MAX_PANELS:
                raise SolverError(
                    f"{name} is too rough, or has too many zeros, to follow within one step: give max_step"
                )
            panels += [(left + width / 2, width / 2), (left, width / 2)]
            continue
        turns = chebyshev.chebroots(chebyshev.chebtrim(chebyshev.chebder(terms), 1e-14 * swing))
        if (inside := turns.real[(abs(turns.imag) < 1e-6) & (abs(turns.real) < 1)]).size:
            thetas.append(left + width * (1 + inside) / 2)
            values.append(g(thetas[-1]))
    if len(thetas) == 1:
        return thetas[0], values[0]
    distinct, first = np.unique(np.concatenate(thetas), return_index=True)
    return distinct, np.concatenate(values)[first]
