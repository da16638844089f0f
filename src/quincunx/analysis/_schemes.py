"""The analysis of the linear transport and heat schemes, from the steps that the solvers themselves take.

`courant` is ``speed dt / dx``, with its sign; for heat it is ``diffusivity dt / dx^2``. A mode is
``exp(i theta j)`` at node j. Both equations have a "crank-nicolson" and an "ftcs": `equation` ("transport" or "heat")
tells them apart, and by default is the first that has the scheme.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quincunx._driver import drawing
from quincunx._driver.rows import present_row, updatable_kernel
from quincunx._errors import InputError
from quincunx._inputs.checks import Range, choice, number, real_array, whole_number, within
from quincunx._inputs.conditions import Dirichlet
from quincunx._inputs.limits import require_memory
from quincunx._kernel_data.rows import LIMITERS, ExplicitStep, ImplicitStep
from quincunx._types import Floats
from quincunx.heat._problem import ALIASES as HEAT_ALIASES
from quincunx.heat._problem import THETA, Problem
from quincunx.transport._schemes import ALIASES, SCHEMES, Flow

_TRANSPORT = {name: ("transport", name) for name in SCHEMES}
_HEAT = {name: ("heat", name) for name in THETA}
_EQUATIONS = {"transport": (_TRANSPORT, ALIASES), "heat": (_HEAT, HEAT_ALIASES)}
_EITHER = (_TRANSPORT | _HEAT | _TRANSPORT, HEAT_ALIASES | ALIASES)  # transport is listed first, and wins
_SLIGHT = 1e-5  # a Courant number at which growth as its square is lost in rounding


def _courant(given: Any, allowed: Range = "finite") -> float:
    if abs(courant := number("courant", given, allowed)) > 1e100:
        raise InputError(f"courant = {courant:g} is too large for double precision: it must be within 1e100")
    return courant


def _named(scheme: str, equation: str | None) -> tuple[str, str]:
    """The equation, and the scheme's own name in it."""
    return choice("scheme", scheme, *(_EITHER if equation is None else choice("equation", equation, _EQUATIONS)))


def _step(scheme: str, courant: float, equation: str | None, nodes: int = 3) -> ExplicitStep | ImplicitStep:
    """One step on unit cells, with zero at any end that takes a value."""
    equation, name = _named(scheme, equation)
    if name in LIMITERS:
        raise InputError(f"{name} is not linear, so Fourier modes tell nothing about it")
    if equation == "transport":
        step = SCHEMES[name].step(Flow(np.array([_courant(courant)]), None, nodes, periodic=False))
    else:
        rod = Problem(1, range(nodes), 0, Dirichlet(), Dirichlet(), None, name, False, allow_unstable=True)
        step = rod.step(0, _courant(courant, "non-negative"), THETA[name], None)
    assert isinstance(step, ExplicitStep | ImplicitStep)
    return step


def _factors(step: ExplicitStep | ImplicitStep, theta: Any) -> list[Any]:
    """Every factor by which a step can multiply the mode: the true one first."""
    change = step.before[0] * np.expm1(-1j * theta) + step.after[0] * np.expm1(1j * theta)
    if isinstance(step, ImplicitStep):
        return [1 + change / (1 - change) / step.theta]
    if step.leaps:  # g^2 = 1 + change g, where change is imaginary
        root = np.sqrt(1 + (change**2).real / 4 + 0j)
        root = np.where(change.imag < 0, root.conj(), root)
        return [change / 2 + root, change / 2 - root]
    return [1 + change]


def amplification(scheme: str, courant: float, theta: ArrayLike, *, equation: str | None = None) -> Any:
    """The complex factor by which one step multiplies the mode. For leapfrog it is the physical one of two.

    Examples
    --------
    >>> import numpy as np
    >>> print(f"{amplification('upwind', 0.5, np.pi / 2):.2f}")
    0.50-0.50j
    """
    return _factors(_step(scheme, courant, equation), within("theta", real_array("theta", theta)))[0][()]


def amplification_matrix(scheme: str, courant: float, nodes: int, *, equation: str | None = None) -> Floats:
    """The matrix that takes a row of values to the next: with zero inflow and the outflow closure, or zero ends.

    Leapfrog's is twice the size, and acts on the present row followed by the one before.
    """
    nodes = whole_number("nodes", nodes, 3)
    require_memory(64.0 * nodes**2, f"a matrix for {nodes} nodes", "Use fewer")
    step = _step(scheme, courant, equation, nodes)
    columns = []
    for unit in np.eye(nodes):
        kernel = updatable_kernel(step, unit, "fast")
        kernel.advance(1)
        columns.append(present_row(kernel, nodes))
    matrix = np.column_stack(columns)
    if isinstance(step, ExplicitStep) and step.leaps:
        interior = np.diag(np.pad(np.ones(nodes - 2), 1))
        return np.block([[matrix, interior], [np.eye(nodes), np.zeros((nodes, nodes))]])
    return matrix


def stability_limit(scheme: str, *, equation: str | None = None) -> float:
    """The Courant number beyond which some mode grows: inf if none ever does, and 0 if one always does.

    Examples
    --------
    >>> stability_limit("lax-wendroff"), stability_limit("explicit"), stability_limit("crank-nicolson")
    (1.0, 0.5, inf)
    """
    theta = np.linspace(0, np.pi, 65)

    def grows(courant: float) -> bool:
        return bool(abs(np.array(_factors(_step(scheme, courant, equation), theta))).max() > 1 + 1e-12)

    stable = 0.0
    unstable = 1024.0
    if not grows(unstable):
        return math.inf
    if grows(_SLIGHT):
        return 0.0
    while unstable - stable > 1e-11:
        middle = (stable + unstable) / 2
        stable, unstable = (stable, middle) if grows(middle) else (middle, unstable)
    return round(stable, 10)


def numerical_diffusion(scheme: str, courant: float, *, equation: str | None = None) -> float:
    """The coefficient of u_xx in the equation that the scheme really solves, in units of dx^2 / dt.

    It is half the variance that a step adds to a pulse. A heat scheme's includes the true diffusivity.
    """
    step = _step(scheme, courant, equation)
    mean = float(step.before[0] - step.after[0])
    square = float(step.before[0] + step.after[0])
    if isinstance(step, ImplicitStep):
        return ((square + 2 * mean**2) / step.theta - (mean / step.theta) ** 2) / 2
    return square / 4 if step.leaps else (square - mean**2) / 2


def phase_error(scheme: str, courant: float, theta: ArrayLike) -> Any:
    """A transport scheme's speed for the mode over the true speed, less 1. It is negative where the mode lags."""
    angle = within("theta", real_array("theta", theta))
    if abs(courant := _courant(courant)) < 1e-100:
        raise InputError("courant must not be zero, or all but zero: nothing moves")
    turned = -np.angle(amplification(scheme, courant, angle, equation="transport"))
    flat = abs(angle) < 1e-150
    return np.where(flat, 0, turned / (courant * np.where(flat, 1, angle)) - 1)[()]


@dataclass(frozen=True)
class Domain:
    """What a node depends on `steps` steps earlier: (left, right), in cells from it."""

    steps: int
    numerical: tuple[float, float]
    true: tuple[float, float]

    @property
    def contains_true(self) -> bool:
        """The condition of Courant, Friedrichs and Lewy. An explicit heat scheme meets it only in the limit."""
        return self.numerical[0] <= self.true[0] and self.true[1] <= self.numerical[1]

    def plot(self) -> Any:
        """Draw both in the x-t plane. Returns the figure."""
        ax = drawing.axes()
        edge = 1.3 * max(self.steps, *(abs(x) for x in self.true if math.isfinite(x)), 1)
        for (left, right), label in ((self.numerical, "numerical"), (self.true, "true")):
            corners = np.clip([left, 0, right], -1e3 * edge, 1e3 * edge)
            (outline,) = ax.plot(corners, [0, self.steps, 0], label=label)
            ax.fill(corners, [0, self.steps, 0], color=outline.get_color(), alpha=0.2)
        ax.set(xlabel="cells", ylabel="steps", xlim=(-edge, edge))
        ax.legend()
        return ax.figure


def domain_of_dependence(scheme: str, courant: float, steps: int = 1, *, equation: str | None = None) -> Domain:
    """The numerical domain of dependence, beside the true one.

    Examples
    --------
    >>> domain_of_dependence("upwind", 0.5, steps=4)
    Domain(steps=4, numerical=(-4.0, 0.0), true=(-2.0, -2.0))
    """
    step = _step(scheme, courant, equation)
    steps = whole_number("steps", steps, 1)
    reach = math.inf if isinstance(step, ImplicitStep) else float(steps)
    is_heat = _named(scheme, equation)[0] == "heat" and step.before[0] > 0
    true = (-math.inf, math.inf) if is_heat else (0.0 - _courant(courant) * steps,) * 2
    return Domain(steps, (-reach if step.before[0] else 0.0, reach if step.after[0] else 0.0), true)
