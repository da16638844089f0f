"""The method of characteristics on one line whose speeds are unequal, or change with the solution.

For the state w = (u, v), the equations are ``w_t + M (w_x + (shift z_x, 0)) + f = 0``. With (a, b) a left eigenvector
of M and c its eigenvalue,

    (a, b) . (dw + (shift dz, 0) + f dt) = 0   along   dx = c dt.

The mesh is that of Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339,
who announces this case and gives no method for it.

A new point lies midway between two of the row below. It starts as their mean. Its two characteristics are traced
back, and it moves to where their relations meet. The equations are evaluated there, and that is done once more,
which makes it second order. The source is linearised each time, so it may be stiff. If it is,
the corrections go on until they settle.

The step keeps the fastest wave at about COURANT reaches a row. It changes only when it is off by more than
STEP_TOLERANCE, so the times of many rows are known ahead. A step that fails is tried again, shorter.
"""

import math

import numpy as np

from quincunx._kernel_data.general import (
    BASE,
    DT,
    ENTRIES,
    FIRST_DT,
    JACOBIAN,
    PROJECTOR,
    SHIFT,
    SINCE,
    SLACK,
    SOURCE,
    SPEEDS,
    STATE,
    STEPS,
    Fault,
    MediumKind,
    Physics,
    U,
    Z,
    columns,
    waves_of,
)
from quincunx._kernel_data.lines import BACKWARD, FORWARD, EndKind, Nodes
from quincunx._reference.stepper import whole_step
from quincunx._reference.waves.crossing import follow
from quincunx._reference.waves.media import FaultError, complete, invariant, refuse
from quincunx._reference.waves.nodes import NodeSolver
from quincunx._reference.waves.paths import arriving
from quincunx._types import Flags, Floats, Indices

COURANT = 0.9
STEP_TOLERANCE = 1.07
MAX_STEP_GROWTH = 1.25
MIN_COURANT = 0.06  # Courant number at which a fault is believed
MAX_CORRECTIONS = 30
MAX_TRIALS = 32
SUDDEN = 0.06  # change of a speed across the last cell, against the gap between the two


def row_at(physics: Physics, t: float, u: Floats, v: Floats) -> Floats:
    """The even row that has this state, indexed [entry, point]."""
    row = np.zeros((ENTRIES, len(u)))
    row[STATE] = (u, v)
    row[Z] = physics.z[::2]
    row[SLACK] = physics.slack[::2]
    try:
        with np.errstate(all="ignore"):
            complete(physics, row, 0, t, True)
    except FaultError as error:
        raise physics.failure(error.fault, 2 * error.point, t) from None
    return row


class GeneralKernel:
    """Advances the `row_at` t = 0. An end whose node is FREE absorbs.

    All that changes is in the arrays ``row``, ``clock``, ``markers`` and ``reached``, and only once a step has
    succeeded. The last holds the nodes' values at the present row.
    """

    def __init__(self, physics: Physics, nodes: Nodes, row: Floats) -> None:
        self._physics = physics
        self.nodes = NodeSolver(nodes)
        self._reaches = len(physics.x) - 1
        self._absorbing = np.flatnonzero([node.kind == EndKind.FREE for node in nodes])
        self._ring = nodes.left.kind == EndKind.PERIODIC
        self.reached = self.nodes.values.copy()
        self._dx = physics.x[-1] / self._reaches
        self._linear = physics.kind == MediumKind.LINEAR
        self._courant = 1 if self._linear else COURANT
        self.row = np.array(row)
        self.markers = np.zeros((2, self._reaches // 2, 3))
        self.markers[..., 0] = np.arange(self._reaches // 2) + 0.5
        dt = self._courant * self._dx / self._fastest()
        self.clock = np.array([0, 0, dt, dt, 0])

    def advance(
        self,
        count: int,
        values: Floats | None = None,
        until: float = math.inf,
        points: Indices | None = None,
        log: Floats | None = None,
    ) -> None:
        """Take `count` steps, or stop on reaching the time `until`.

        `values` holds the signals for each coming row, so with them it also stops when the step changes. Each
        step writes a line of the `log`: t, then u and then v at the `points`.
        """
        done = 0
        dt = self.clock[DT]
        while done < count and self._after(0) < until and (values is None or self.clock[DT] == dt):
            with whole_step():
                try:
                    with np.errstate(all="ignore"):
                        self._attempt(np.zeros((2, 0)) if values is None else values[2 * done : 2 * done + 2])
                except FaultError as error:
                    self._shorten_step(error)
                    continue
            if log is not None:
                log[done] = self._after(0), *self.row[STATE, points].ravel()
            done += 1

    def watch(self, out: Floats) -> None:
        self._watched = out

    def refresh(self) -> bool:
        self._watched[:] = self.row[STATE]
        return bool(np.isfinite(self._watched).all())

    def _after(self, rows: int) -> float:
        return float(self.clock[BASE] + (2 * self.clock[SINCE] + rows) * self.clock[DT])

    def _set_dt(self, dt: float) -> None:
        self.clock[[BASE, SINCE, DT]] = self._after(0), 0, dt

    def _fastest(self) -> float:
        return float(abs(self.row[SPEEDS]).max())

    def _attempt(self, values: Floats) -> None:
        old = self.row
        dt = self.clock[DT]
        new = self._next_row(self._next_row(old, 1, values[0]), 0, values[1])
        if not self._linear:
            self.markers[:] = follow(self.markers, old, new, dt, self._dx, self._ring, self._physics.kind)
        self.row[:] = new
        self.reached[:] = self.nodes.values
        self.clock[[SINCE, STEPS]] += 1

        wanted = self.clock[FIRST_DT] if self._linear else self._courant * self._dx / self._fastest()
        # However slow the waves become, the step stays a small part of the run so far.
        wanted = min(wanted, self.clock[FIRST_DT] + 8 * self._after(0) / self._reaches)
        if not dt / STEP_TOLERANCE <= wanted <= dt * STEP_TOLERANCE:
            self._set_dt(min(wanted, MAX_STEP_GROWTH * dt))

    def _shorten_step(self, error: FaultError) -> None:
        """Shorten the step for another attempt, or give up if that cannot help."""
        dt = self.clock[DT]
        if (
            error.fault == Fault.SHOCK
            or dt < 1e-13 * self._after(0) + 1e-60 * self.clock[FIRST_DT]
            or (error.fault != Fault.RUNAWAY and self._fastest() * dt < MIN_COURANT * self._dx)
        ):
            column = columns(self._reaches, self._parity)[error.point]
            raise self._physics.failure(error.fault, column, self._after(2 - self._parity), self.row) from None
        self._set_dt(error.cut * dt)

    def _next_row(self, old: Floats, parity: int, values: Floats) -> Floats:
        self._parity = parity
        t = self._after(2 - parity)
        dt = self.clock[DT]
        self.nodes.set_values(values)
        halfway = [parity and node.settable for node in self.nodes.nodes]  # to a value that the host has changed
        self._values = np.where(halfway, self.reached / 2 + self.nodes.values / 2, self.nodes.values)
        self._sudden: Flags = np.zeros(2, bool)
        means = (old[:, :-1] + old[:, 1:]) / 2
        new = np.column_stack((old[:, 0], means if parity else means[:, 1:-1], old[:, -1]))
        at = columns(self._reaches, parity)
        new[Z] = self._physics.z[at]
        new[SLACK] = self._physics.slack[at]

        self._improve(old, new, parity, t, True)
        for k in range(MAX_CORRECTIONS):
            if k:
                complete(self._physics, new, parity, t, True)
            last = self._improve(old, new, parity, t, False)
            grows, unsolved = _judge_source(last, new, dt / 2, first=k == 0)
            point = (grows | unsolved).argmax()
            if grows[point] or not unsolved[point]:
                break
        refuse((Fault.RUNAWAY, grows | unsolved))

        courant = abs(new[SPEEDS]).max(axis=0) * dt / self._dx
        if courant.max() > 1 + 1e-9:
            raise FaultError(Fault.RUNAWAY, int(courant.argmax()), max(self._courant / courant.max(), 0.25))
        return new

    def _improve(self, old: Floats, new: Floats, parity: int, t: float, differentiate: bool) -> Floats:
        """Correct the row and complete it. Returns the guess from which that succeeded.

        A sudden change at an end is no smaller in a shorter step, and a correction can overshoot it into a state
        that is not valid. Then the end is drawn back towards its guess until it is. Such an end is corrected until
        it settles. If it cannot, the fault is the one met nearest to a valid state.
        """
        failed = nearest = None
        for _ in range(MAX_TRIALS):
            if failed is None:
                last = new.copy()
                self._correct(old, new, parity, t)
            try:
                complete(self._physics, new, parity, t, differentiate)
            except FaultError as error:
                if 0 < (end := error.point) < new.shape[1] - 1:
                    raise
                new[STATE, end] = (new[STATE, end] + last[STATE, end]) / 2
                failed = error
                continue
            self._sudden |= [self._is_sudden(old, new, side) for side in range(2)]
            entering, before = (row[SPEEDS][[0, 1], [0, -1]] for row in (new, last))
            moving = (abs(entering - before) > 1e-4 * abs(before)) & (self._sudden | (nearest is not None))
            if failed is None and not moving.any():
                return last
            failed, nearest = None, failed or nearest
        if fault := nearest or failed:
            raise fault
        return last

    def _is_sudden(self, old: Floats, new: Floats, end: int) -> bool:
        """Does the last cell of a built-in medium hold a great change that neither its shape nor friction explains?"""
        kind = self._physics.kind
        point = new[:, -end]
        inner = old[:, 1 - 3 * end]
        return bool(
            abs(point - inner)[SPEEDS][end] > SUDDEN * np.ptp(point[SPEEDS])
            and kind > MediumKind.QUASILINEAR
            and not (self._ring or end in self._absorbing)
            and abs(point - inner)[Z] < 0.05 * (point[U] - point[Z] if kind == MediumKind.CHANNEL else point[Z])
            and self.clock[DT] * point[JACOBIAN][3] < 0.2
        )

    def _correct(self, old: Floats, new: Floats, parity: int, t: float) -> None:
        """Move each point to where its two relations meet. At an end, the node's equation replaces one."""
        below = columns(self._reaches, 1 - parity)
        at = columns(self._reaches, parity)
        relations = np.array([arriving(old, below, new, at, way, self.clock[DT], self._dx) for way in range(2)])
        ends = [0, -1]
        guess = new[STATE][:, [0, -1]]
        leaving = relations[[BACKWARD, FORWARD], :, ends]
        for side in np.flatnonzero(self._sudden).tolist():
            leaving[side] = self._across_fan(old, new, parity, side)
        for end in self._absorbing:  # the entering wave does not change
            wave = waves_of((old[PROJECTOR, -end] + new[PROJECTOR, -end]) / 2)[end]
            relations[end, :, -end] = *wave, wave @ (old[STATE, -end] - new[STATE, -end])

        (a1, b1, w1), (a2, b2, w2) = relations
        new[STATE] += np.array([b2 * w1 - b1 * w2, a1 * w2 - a2 * w1]) / (a1 * b2 - a2 * b1)
        w = leaving[:, 2] + (leaving[:, :2] * guess.T).sum(axis=1)
        guess[:, self._absorbing] = new[STATE][:, -self._absorbing]
        new[STATE][:, ends] = self.nodes.solve(leaving * [1, 1, 0], w, guess, self._values, t)

    def _across_fan(self, old: Floats, new: Floats, parity: int, end: int) -> tuple[float, float, float]:
        """The relation that leaves at an end, where the last cell holds too great a change for the trapezoidal rule."""
        dt = self.clock[DT]
        sign = 2 * end - 1
        point = new[:, -end]
        cell = old[:, [-end, 1 - 3 * end]]
        carried = cell[STATE] - dt * cell[SOURCE] + np.outer([1, 0], cell[SHIFT] * (cell[Z] - point[Z]))
        (here, inner), _ = invariant(self._physics, carried, point[Z], sign)
        guess, mass = invariant(self._physics, point[STATE], point[Z], sign)
        part = min(abs(point[SPEEDS][1 - end]) * dt / ((1 + parity) * self._dx), 1)
        (p, q, _) = point[PROJECTOR]
        miss = here + part * (inner - here) - guess
        return (p - 1 + end) / q, 1, float(mass * miss) if np.isfinite(miss) else 0


def _judge_source(last: Floats, new: Floats, h: float, first: bool) -> tuple[Flags, Flags]:
    """Where it grows too fast for the step, and where it is stiff and the last Newton step was not enough.

    The `first` never is: a stiff source makes the predictor lag, and with it the coefficients.
    """
    jacobian = h * new[JACOBIAN].reshape(2, 2, -1)
    (p, q), (r, s) = jacobian
    trace = p + s
    determinant = p * s - q * r
    grows = (trace < -0.25) | (1 + 4 * trace + 16 * determinant < 0)  # an eigenvalue below -1/4
    miss = h * (new - last)[SOURCE] - (jacobian * (new - last)[STATE]).sum(axis=1)
    allowed = 1e-4 * abs(new[STATE]).max(axis=1, keepdims=True) * (1 + abs(np.array([p, s])))
    return grows, ((trace > 0.1) | (determinant > 0.01)) & (first | (abs(miss) > allowed).any(axis=0))
