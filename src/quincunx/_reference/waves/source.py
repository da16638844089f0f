"""The method of characteristics on one line whose source term is a Python function.

Along each characteristic the trapezoidal rule gives, for the state w = (u, v) at the new point,

    (a, b) . (w + h f(w)) = (a, b) . (old - h f(old)),

where h is half the signed distance travelled. Newton's method solves a whole row at once. Where a step
overshoots, that point bisects along it.

The relation is from Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, section 8.
"""

import numpy as np

from quincunx._kernel_data.lines import BACKWARD, FORWARD, Nodes, Reaches, Source
from quincunx._reference.stepper import Stepper
from quincunx._reference.waves.nodes import NodeSolver
from quincunx._reference.waves.transit import meet
from quincunx._types import Floats

MAX_EVALUATIONS = 1000
TOLERANCE = 1e-12  # of the residual, before a last correction
NOISE = 1e-7  # accepted once the residual stops falling: f may be rounded more coarsely
MIN_BRACKET = 1e-15  # bracket along a step
PERTURBATION = 1e-8  # for the Jacobian by differences


def _along(waves: Floats, pairs: Floats) -> Floats:
    """(a, b) . pair, for each direction and point."""
    return np.asarray((waves * pairs).sum(axis=-2))


class SourceKernel(Stepper):
    """Advances one line with a `Source` from the state (u, v). The interface is that of `TransitKernel`."""

    def __init__(self, reaches: Reaches, nodes: Nodes, source: Source, u: Floats, v: Floats) -> None:
        self._time_step = reaches.time_step
        self.nodes = NodeSolver(nodes)
        self._source = source
        self._waves = np.broadcast_to(reaches.arrive[:, :, :2], (len(source.x) - 1, 2, 2))
        self._state = np.array([u, v])
        self._row_source = source.rows[0](0.0, u, v)
        finite = np.isfinite(self._row_source).all(axis=0)
        if not finite.all():
            raise source.failure(2 * int(finite.argmin()), 0.0)

    def memories(self) -> dict[str, Floats]:
        """f at the present row. The last correction moved it along its tangent, so a new call would differ."""
        return {"source": self._row_source.copy()}

    def resume(self, steps: int, state: Floats, memories: dict[str, Floats]) -> None:
        self.steps = steps
        self._state = state
        self._row_source = memories["source"]

    def _step(self, values: Floats) -> None:
        self.nodes.set_values(values)
        with np.errstate(all="ignore"):
            odd = self._next_row(self._state, self._row_source, parity=1)
            self._state, self._row_source = self._next_row(*odd, parity=0)

    def _next_row(self, old: Floats, old_source: Floats, parity: int) -> tuple[Floats, Floats]:
        x = self._source.x
        t = (self.steps + 1 - parity / 2) * self._time_step
        columns = np.arange(parity, len(x), 2)
        end = len(x) - 1

        # The two paths into each point, indexed [direction, (a, b), point]. At an end one has h = 0.
        origins = np.clip([columns - 1, columns + 1], 0, end)
        reaches = np.clip([columns - 1, columns], 0, end - 1)
        waves = self._waves[reaches, [[FORWARD], [BACKWARD]]].transpose(0, 2, 1)
        h = (x[columns] - x[origins]) / 2
        below = np.minimum(origins // 2, old.shape[1] - 1)
        start = old[:, below].swapaxes(0, 1)
        start_source = old_source[:, below].swapaxes(0, 1)
        known = _along(waves, start) - h * _along(waves, start_source)

        w = start.mean(axis=0)
        size = np.max(abs(known) + _along(abs(waves), abs(w)), axis=1, keepdims=True, initial=1e-300)
        # The last Newton step, the miss at its origin, and a bracket on the part of it to take.
        origin = w
        step = 0 * w
        origin_miss = 0 * w
        (low, part, high) = np.ones((3, len(columns)))
        corrections = 0
        last = np.inf
        for _ in range(MAX_EVALUATIONS):
            f = self._source.rows[parity](t, w[0], w[1])
            term = _along(waves, w)
            size = np.maximum(size, np.where(np.isfinite(term), abs(term), 0).max(axis=1, keepdims=True))
            miss = np.where(h != 0, term + h * _along(waves, f) - known, 0)
            residual = np.nan_to_num((abs(miss) / size).sum(axis=0), nan=np.inf, posinf=np.inf)

            # An end's first step must stand: only it brings in the end's own equation.
            stands = (residual <= TOLERANCE) | ((corrections < 2) & (h == 0).any(axis=0))
            share = ((origin_miss / size) * (miss / size)).sum(axis=0) / ((origin_miss / size) ** 2).sum(axis=0)
            share = np.where(np.isinf(residual), -np.inf, np.where(stands, 0, share))
            open_bracket = high - low > MIN_BRACKET * high
            reverses = open_bracket & (share < -0.5)
            short = open_bracket & (share > 0.5) & (part < 1)
            if (reverses | short).any():
                low, high = np.where(short, part, low), np.where(reverses, part, high)
                part = np.where(reverses | short, (low + high) / 2, part)
                w = np.where(reverses | short, origin + part * step, w)
                continue
            if np.isinf(residual).any():
                break

            converged = corrections and (residual.max() <= TOLERANCE or last / 2 < residual.max() <= NOISE)
            if not converged and (corrections == 0 or residual.max() > 1e-3 * last):
                jacobian = self._jacobian(parity, t, w, f, waves, size)
            slopes = h[:, None] * np.einsum("dep,eup->dup", waves, jacobian)
            new = self._meet(waves + slopes, known - h * _along(waves, f) + _along(slopes, w), w, t, parity)
            if converged:
                return new, f + _along(jacobian, new - w)
            w, origin, step, origin_miss = new, w, new - w, miss
            low, part, high = np.outer([0, 1, 1], np.ones(len(columns)))
            corrections = corrections + 1
            last = float(residual.max())
        raise self._source.failure(columns[residual.argmax()], t)

    def _jacobian(self, parity: int, t: float, w: Floats, f: Floats, waves: Floats, size: Floats) -> Floats:
        """df/dw, indexed [equation, unknown, point]."""
        (a1, b1), (a2, b2) = waves
        # How large u and v could be, given the size of the waves.
        could = (abs(np.array([b2, a2])) * size[0] + abs(np.array([b1, a1])) * size[1]) / abs(a1 * b2 - a2 * b1)
        du, dv = PERTURBATION * np.maximum(could, abs(w)).max(axis=1)
        by_u = (self._source.rows[parity](t, w[0] + du, w[1]) - f) / du
        by_v = (self._source.rows[parity](t, w[0], w[1] + dv) - f) / dv
        jacobian = np.stack((by_u, by_v), axis=1)
        return np.where(np.isfinite(jacobian), jacobian, 0)

    def _meet(self, waves: Floats, arriving: Floats, guess: Floats, t: float, parity: int) -> Floats:
        """Solve two linear relations at each point. At an end, the node's equation replaces one."""
        forward, backward = np.pad(waves, ((0, 0), (0, 1), (0, 0))).transpose(0, 2, 1)
        w = meet(forward, arriving[FORWARD], backward, arriving[BACKWARD])
        if parity == 0:
            ends = [0, -1]
            relations = np.array([backward[0], forward[-1]])
            waves = arriving[[BACKWARD, FORWARD], ends]
            w[:, ends] = self.nodes.solve(relations, waves, guess[:, ends], self.nodes.values, t)
        return w
