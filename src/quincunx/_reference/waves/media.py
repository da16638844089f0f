"""The equations at each point of a row, from its state. `quincunx._kernel_data.general` describes the form."""

import numpy as np

from quincunx._kernel_data.general import (
    JACOBIAN,
    PROJECTOR,
    SHIFT,
    SOURCE,
    SPEEDS,
    STATE,
    Fault,
    MediumKind,
    Physics,
    Q,
    R,
    Z,
    columns,
)
from quincunx._types import Flags, Floats

ROUNDING = 1e-13  # a determinant this far below its terms is zero
PERTURBATION = 1e-8  # for the Jacobian by differences


class FaultError(Exception):
    """Ends an attempt at a step. The next may be `cut` times as long."""

    def __init__(self, fault: Fault, point: int, cut: float = 0.5) -> None:
        self.fault = fault
        self.point = point
        self.cut = cut


def refuse(*tests: tuple[Fault, Flags | np.bool_]) -> None:
    """Raise the first of the faults at the first point that has one."""
    faults = np.select([where for _, where in tests], [fault for fault, _ in tests])
    if faults.any():
        point = int(np.flatnonzero(faults)[0])
        raise FaultError(Fault(faults[point]), point)


def complete(physics: Physics, row: Floats, parity: int, t: float, differentiate: bool) -> None:
    """Fill in a row, indexed [entry, point]. The Jacobian of a user's b is renewed only on request."""
    if physics.kind == MediumKind.CHANNEL:
        _channel(row, physics.roughness[columns(len(physics.x) - 1, parity)], *physics.constants)
    elif physics.kind == MediumKind.GAS:
        _gas(row, *physics.constants)
    else:
        _call_user(physics, row, parity, t, differentiate)


def invariant(physics: Physics, state: Floats, z: float, sign: int) -> tuple[Floats, Floats]:
    """Riemann's, of the forward (+1) or backward (-1) wave in a built-in medium; and v for each unit of velocity."""
    u, v = state
    if physics.kind == MediumKind.CHANNEL:
        gravity, width, _ = physics.constants
        mass = width * (u - z)
        rise = 2 * np.sqrt(gravity * (u - z))
    else:
        gamma, at_pressure, its_density = physics.constants
        log = np.log(u / at_pressure) / gamma
        power = (gamma - 1) / 2  # the celerity goes as that power of the density
        mass = its_density * np.exp(log) * z
        rise = np.sqrt(gamma * at_pressure / its_density) * (np.expm1(power * log) / power if power else log)
    return v / mass + sign * rise, mass


def _channel(row: Floats, n: Floats, gravity: float, width: float, walls: float) -> None:
    level, flow = row[STATE]
    depth = level - row[Z]
    velocity = flow / (width * depth)
    perimeter = width + walls * depth
    _flowing(row, depth <= 0, velocity, np.sqrt(gravity * depth), capacity=width, push=width)
    drag = gravity * n**2 * abs(velocity) / (width * depth / perimeter) ** (4 / 3)  # Manning's law
    row[SOURCE][1] = drag * flow
    row[JACOBIAN][2:] = drag * flow * (4 * walls / perimeter - 7 / depth) / 3, 2 * drag


def _gas(row: Floats, gamma: float, at_pressure: float, its_density: float) -> None:
    (pressure, flow) = row[STATE]
    area = row[Z]
    density = its_density * (pressure / at_pressure) ** (1 / gamma)
    square = gamma * pressure / density
    _flowing(row, pressure <= 0, flow / (density * area), np.sqrt(square), capacity=area / square, push=-density)


def _flowing(
    row: Floats, empty: Flags, velocity: Floats, celerity: Floats, capacity: Floats | float, push: Floats | float
) -> None:
    """``capacity u_t + v_x = 0`` and ``v_t + 2 V v_x + capacity (c^2 - V^2) u_x + push V^2 z_x + f = 0``."""
    stiffness = capacity * (celerity - velocity) * (celerity + velocity)
    refuse((Fault.EMPTY, empty), (Fault.NOT_FINITE, ~np.isfinite(stiffness)), (Fault.SUPERCRITICAL, stiffness <= 0))
    row[SPEEDS] = velocity + celerity, velocity - celerity
    row[PROJECTOR] = 0.5 - velocity / (2 * celerity), 1 / (2 * celerity * capacity), stiffness / (2 * celerity)
    row[SHIFT] = push * velocity**2 / stiffness


def _call_user(physics: Physics, row: Floats, parity: int, t: float, differentiate: bool) -> None:
    assert physics.a is not None
    refuse((Fault.NOT_FINITE, ~np.isfinite(row[STATE]).all(axis=0)))
    u, v = row[STATE]
    inverse = _decompose(row, physics.a(parity, t, u, v))
    if physics.b is None:
        return
    b = physics.b(parity, t, u, v)
    row[SOURCE] = (inverse * b).sum(axis=1)
    refuse((Fault.NOT_FINITE, ~np.isfinite(row[SOURCE]).all(axis=0)))
    if differentiate:
        # Either unknown could be as large as the other makes it in a wave.
        coupled = (row[Q] != 0) & (row[R] != 0)
        impedance = np.sqrt(abs(row[Q] / row[R]))[coupled]
        du = PERTURBATION * max(abs(u).max(), np.max(abs(v[coupled]) * impedance, initial=1e-150))
        dv = PERTURBATION * max(abs(v).max(), np.max(abs(u[coupled]) / impedance, initial=1e-150))
        by_u = (inverse * (physics.b(parity, t, u + du, v) - b)).sum(axis=1) / du
        by_v = (inverse * (physics.b(parity, t, u, v + dv) - b)).sum(axis=1) / dv
        jacobian = np.stack((by_u, by_v), axis=1).reshape(4, -1)
        row[JACOBIAN] = np.where(np.isfinite(jacobian), jacobian, 0)


def _decompose(row: Floats, a: Floats) -> Floats:
    """Set the speeds and the projector, and return the matrix that turns b into f."""
    scale = np.ldexp(1.0, -np.frexp(abs(a).sum(axis=1))[1])  # a power of two, which adds no rounding
    a = a * scale[:, None]

    def minor(j: int, k: int) -> Floats:
        first = a[0, j] * a[1, k]
        second = a[1, j] * a[0, k]
        return np.where(abs(first - second) > ROUNDING * abs(first), first - second, 0.0)

    m11, m12, m21, m22, product = (minor(*pair) / minor(1, 3) for pair in ((0, 3), (2, 3), (1, 0), (1, 2), (0, 2)))
    mean = (m11 + m22) / 2
    root = np.sqrt(mean**2 - product)
    refuse(
        (Fault.NOT_FINITE, ~np.isfinite(a).all(axis=(0, 1))),
        (Fault.INFINITE_SPEED, minor(1, 3) == 0),
        (Fault.COMPLEX, ~(mean**2 > product)),
        (Fault.SUPERCRITICAL, product >= 0),
        (Fault.INFINITE_SPEED, ~np.isfinite(root)),
    )
    larger = mean + np.copysign(root, mean)
    row[SPEEDS] = np.sort([larger, product / larger], axis=0)[::-1]
    row[PROJECTOR] = 0.5 + (m11 - m22) / (4 * root), m12 / (2 * root), m21 / (2 * root)
    return np.asarray(np.array([[a[1, 3], -a[0, 3]], [-a[1, 1], a[0, 1]]]) * scale / minor(1, 3))
