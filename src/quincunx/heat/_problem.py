"""A heat problem: checked, and turned into steps.

Each node owns the stretch between the midpoints on either side, and gains what flows in across them. An end node
owns half a cell, and its condition gives the outer flux. That is second order on any nodes.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver.marching import Marcher
from quincunx._driver.rows import RowState, VaryingKernel, as_signal, fastest_kernel, present_row, updatable_kernel
from quincunx._errors import InputError, StabilityError
from quincunx._inputs.checks import choice, extremes, flag
from quincunx._inputs.conditions import Condition, as_robin
from quincunx._inputs.mesh import Mesh, in_space_and_time, initial_row, on_nodes
from quincunx._kernel_data.rows import ExplicitStep, ImplicitStep, Step
from quincunx._types import Backend, Floats, Given, Signal
from quincunx.heat._ringing import RingingCheck, RingingMarcher

#: The weight of the new row in each scheme.
THETA = {"explicit": 0.0, "implicit": 1.0, "crank-nicolson": 0.5}
ALIASES = {
    **dict.fromkeys(("ftcs", "forward-euler", "explicit-euler"), "explicit"),
    **dict.fromkeys(("btcs", "backward-euler", "implicit-euler"), "implicit"),
    "crank-nicholson": "crank-nicolson",
}
_DAMPED_STEPS = 2


@dataclass
class End:
    """Where ``a u + b u_x = c``, the end node follows ``u_t = coupling (next - u) + flux u_x``."""

    side: str
    coupling: float
    flux: float
    a: float | Signal
    b: float | Signal
    c: float | Signal

    def values(self, t: Floats, lag: float) -> Floats:
        """For steps that end at t: u itself if it is prescribed, and otherwise c / b, `lag` earlier."""
        prescribed = as_signal(self.b)(t - lag) == 0
        a, b, c = (as_signal(each)(np.where(prescribed, t, t - lag)) for each in (self.a, self.b, self.c))
        if (empty := prescribed & (a == 0)).any():
            raise InputError(f"a and b at the {self.side} end are both zero at t = {t[empty.argmax()]:.6g}")
        return c / np.where(prescribed, a, b)

    def value(self, t: float, lag: float) -> float:
        """`values` for one step."""
        if callable(self.a) or callable(self.b) or callable(self.c):
            return float(self.values(np.array([t], float), lag)[0])
        return self.c / (self.b or self.a)

    def loss(self, t: float) -> float | None:
        """The rate at which the end's own u drains through it, or None if u is prescribed."""
        a = _at(self.a, t)
        b = _at(self.b, t)
        if not b:
            return None
        if not math.isfinite(loss := float(self.flux) * (a / b)):
            raise InputError(f"a / b at the {self.side} end overflows double precision. To prescribe u, make b zero")
        return loss


def _at(coefficient: float | Signal, t: float) -> float:
    return float(coefficient(np.array([t], float))[0]) if callable(coefficient) else coefficient


class Problem:
    """The arguments of `solve`, less the times and the sampling."""

    leaps = False

    def __init__(
        self,
        diffusivity: Given,
        x: ArrayLike,
        initial: Given,
        left: Condition,
        right: Condition,
        source: Given | None,
        scheme: str,
        damped_start: bool,
        allow_unstable: bool,
    ) -> None:
        self._theta = choice("scheme", scheme, THETA, ALIASES)
        self._initial = initial
        self._checked = not flag("allow_unstable", allow_unstable)
        self._damped = flag("damped_start", damped_start) and self._theta == 0.5
        mesh = Mesh("x", x, least=3)
        self.x = mesh.x
        gaps = np.diff(mesh.x) if mesh.spacing is None else np.array([mesh.spacing])
        between, at_ends = _diffusivity(diffusivity, mesh.x)

        # The rates at which each node exchanges with the one before it and the one after.
        with np.errstate(all="ignore"):
            conductance = between / gaps
            share = gaps if len(gaps) == 1 else (gaps[:-1] + gaps[1:]) / 2
            self._before = self._after = conductance / gaps
            if len(conductance) > 1:
                self._before, self._after = (np.pad(each / share, 1) for each in (conductance[:-1], conductance[1:]))
            self._ends = [
                End(side, 2 * conductance[k] / gaps[k], sign * 2 * at_ends[k] / gaps[k], *as_robin(side, condition))
                for side, k, sign, condition in (("left", 0, -1, left), ("right", -1, 1, right))
            ]
            self._fastest = extremes(self._before + self._after)[1]
        self._source = None if source is None else in_space_and_time("source", source, mesh.x)
        self._varies = callable(source) or any(callable(end.a) or callable(end.b) for end in self._ends)

    def start(self, dt: float, backend: Backend, state: RowState | None = None) -> Marcher:
        insulated = all(end.loss(0) == 0 for end in self._ends)  # then only the 1 on the diagonal sets the mean
        if not dt * self._fastest < (1e14 if insulated else 1e100):
            raise InputError(
                f"dt = {dt:g} is {dt * self._fastest:.3g} times the time that heat takes to cross a cell, which "
                "double precision cannot resolve. Check the units, or use a shorter dt"
            )
        state = state or RowState(0, self._first_row())
        n = len(self.x)
        theta = self._theta
        u = state.u
        may_ring = theta == 0.5 and (self._varies or dt > self._quiet_step(0))
        watch = RingingCheck(self.x, dt, self._quiet_step) if may_ring else None
        if watch and not (self._damped or state.steps) and (not self._varies or dt > self._quiet_step(dt / 2)):
            watch.open_at_start(u)

        def plan(k: int, values: Floats | None) -> list[Step]:
            if self._damped and k < _DAMPED_STEPS:
                return [self.step((k + half) * dt, dt / 2, 1.0, None) for half in (0.5, 1)]
            step = self.step((k + 1) * dt, dt, theta, values)
            if watch and not watch.has_warned:
                watch.before_planned(stepper.kernel, k, _forcing_numbers(step))
            return [step]

        def settle(so_far: Any) -> Any:
            return fastest_kernel(self.step(dt, dt, theta, None), present_row(so_far, n), backend)

        first = self.step(dt, dt, theta, None)
        if self._varies or (self._damped and state.steps < _DAMPED_STEPS):
            until = np.inf if self._varies else _DAMPED_STEPS
            stepper = VaryingKernel(updatable_kernel(first, u, backend), plan, until, settle)
        else:
            stepper = fastest_kernel(first, u, backend)
        stepper.steps = state.steps
        timed = self._varies or any(callable(end.c) for end in self._ends)
        signals = [partial(end.values, lag=(1 - theta) * dt) for end in self._ends] if timed else []
        if watch:
            marcher = RingingMarcher(stepper, dt, n, signals, watch, planned=self._varies)
            marcher.note_held(self.held(0), self.held(1))
            return marcher
        return Marcher(stepper, dt, n, signals)

    def held(self, side: int) -> float | None:
        c = self._ends[side].c
        return None if callable(c) else c

    def hold(self, side: int, value: float) -> float:
        end = self._ends[side]
        end.c = value
        if callable(end.a) or callable(end.b):  # then every step is planned, and takes its value afresh
            return 0.0
        return value / (end.b or end.a)

    def description(self) -> dict[str, Any]:
        scheme = next(name for name, theta in THETA.items() if theta == self._theta)
        ends = {f"{end.side}/{name}": getattr(end, name) for end in self._ends for name in "abc"}
        return {"scheme": scheme, "damped_start": bool(self._damped), "x": self.x, **ends}

    def _quiet_step(self, t: float) -> float:
        """The longest step at which Crank-Nicolson gives no node a negative weight, and so cannot ring."""
        rates = [end.coupling + loss for end in self._ends if (loss := end.loss(t)) is not None]
        return 2 / float(max([self._fastest, *rates, 1e-300]))

    def _first_row(self) -> Floats:
        u = np.array(initial_row(self._initial, self.x))
        for k, end in zip((0, -1), self._ends, strict=True):
            if end.loss(0) is None:  # else the first step would feel only part of a sudden change
                u[k] = end.value(0, 0)
        return u

    def step(self, t: float, dt: float, theta: float, values: Floats | None) -> Step:
        """The step that ends at t."""
        lag = (1 - theta) * dt
        losses = [end.loss(t - lag) for end in self._ends]
        left, right = [end.value(t, lag) for end in self._ends] if values is None else values
        prescribed = (losses[0] is None, losses[1] is None)
        part = (theta or 1) * dt
        source = None if self._source is None else np.full(len(self.x), part * self._source(t - lag))
        if source is not None:
            source[[0, -1]] *= np.logical_not(prescribed)
        before = part * self._before
        shared: dict[str, Any] = {
            "before": before,
            "after": before if self._after is self._before else part * self._after,
            "forcing": tuple(
                (theta or 1) if fixed else part * end.flux for fixed, end in zip(prescribed, self._ends, strict=True)
            ),
            "value": (left, right),
            "source": source,
        }
        # What each end node exchanges with its neighbour, and all that it loses, in this part of a step.
        exchange = [0 if loss is None else part * end.coupling for loss, end in zip(losses, self._ends, strict=True)]
        total = [each + part * (loss or 0) for each, loss in zip(exchange, losses, strict=True)]
        if theta:
            step = ImplicitStep(
                theta=theta,
                end_rows=np.array([(1 + total[k], -exchange[k]) for k in (0, 1)], float),
                ends=np.array([(1 - theta * fixed, 0, 0) for fixed in prescribed], float),
                prescribed=prescribed,
                needs_no_pivoting=bool(total[0] >= exchange[0] and total[1] >= exchange[1]),
                **shared,
            )
            if self._checked and not step.needs_no_pivoting:
                _check_growth(step, len(self.x), dt)
            return step

        # The ratio of dt to the stable step, by Gershgorin's discs.
        excess = max(dt * self._fastest, (total[0] + exchange[0]) / 2, (total[1] + exchange[1]) / 2)
        if self._checked and excess > 1 + 1e-9:
            raise StabilityError(
                f"dt = {dt:.6g} makes the explicit scheme unstable: the largest stable step is {dt / excess:.6g}. "
                "Use that or an implicit scheme, or pass allow_unstable=True"
            )
        ends = [(0 if prescribed[k] else 1 - total[k], exchange[k], 0) for k in (0, 1)]
        return ExplicitStep(ends=np.array(ends, float), **shared)


def _forcing_numbers(step: Step) -> list[float]:
    """Numbers that jump if an end or the source does."""
    assert isinstance(step, ImplicitStep)
    source = 0.0 if step.source is None else float(step.source @ _uneven_weights(len(step.source)))
    return [*map(float, step.value), *step.end_rows[:, 0].tolist(), source]


@lru_cache(maxsize=1)
def _uneven_weights(n: int) -> Floats:
    """For a mean in which no symmetry of the values cancels."""
    return np.exp(np.linspace(-1, 0, n)) / n


def _check_growth(step: ImplicitStep, n: int, dt: float) -> None:
    """An end that feeds heat makes a mode grow. An implicit step that outlasts its growth reverses its sign."""
    from scipy.linalg import eigvalsh_tridiagonal

    lower, diagonal, upper = step.bands(n)
    (least,) = eigvalsh_tridiagonal(
        diagonal, np.sqrt(abs(lower)) * np.sqrt(abs(upper)), select="i", select_range=(0, 0)
    )
    if least <= 0:
        raise StabilityError(
            f"a Robin end feeds heat into the rod faster than dt = {dt:.6g} can follow: the step must be well below "
            f"{dt / (1 - least):.6g}. Check the end's signs (du/dx is along x at both), or pass allow_unstable=True"
        )


def at_midpoints(diffusivity: Given, x: Floats) -> Floats:
    return on_nodes("diffusivity", diffusivity, (x[:-1] + x[1:]) / 2, "positive")


def _diffusivity(given: Given, x: Floats) -> tuple[Floats, Floats]:
    """Its values between the nodes, and at the two ends."""
    if callable(given):
        return at_midpoints(given, x), on_nodes("diffusivity", given, x[[0, -1]], "non-negative")
    values = on_nodes("diffusivity", given, x, "positive")
    return values if len(values) == 1 else 2 / (1 / values[:-1] + 1 / values[1:]), values[[0, -1]]
