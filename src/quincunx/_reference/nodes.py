"""The nodes where lines end: each joins the waves that arrive to its own equation."""

import numpy as np

from quincunx._discrete import Law, Nodes
from quincunx._types import Floats

MAX_ITERATIONS = 200
EPSILON = np.finfo(float).eps


class NodeSolver:
    """Solves the `Nodes` of a network. The ends and their state belong to the caller."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.value = np.array(nodes.value)

    def set_values(self, values: Floats) -> None:
        self.value[self.nodes.timed] = values

    def solve(self, relations: Floats, w: Floats, guess: Floats, t: float) -> Floats:
        """(u, v) at every end, shape (2, ends), given the relation and the wave that arrive there."""
        nodes, state = self.nodes, np.array(guess)
        for node, law in enumerate(nodes.law):
            ends = nodes.ends[nodes.first[node] : nodes.first[node + 1]]
            if law == Law.EQUATION:
                (end,) = ends
                a, b, r = relations[end].tolist()
                state[:, end] = nodes.equations[node](t, (a, b, r), float(w[end]), *guess[:, end].tolist())
                continue
            outward = np.where(ends % 2, 1.0, -1.0)
            a, b, r = relations[ends].T
            with np.errstate(all="ignore"):
                u, q = self._newton(node, a, outward * b, outward * r, w[ends], outward * guess[1, ends])
            if not np.isfinite([u, *q]).all():
                raise nodes.failure(node, t)
            state[0, ends], state[1, ends] = u, outward * q
        return state

    def _newton(self, node: int, a: Floats, b: Floats, r: Floats, w: Floats, q: Floats) -> tuple[float, Floats]:
        """Solve a u + b q + r q|q| = w at each end, with the node's law, by linearising q|q|."""
        for _ in range(MAX_ITERATIONS):
            last = q
            u, q = self._meet_tangents(node, a, b + 2 * r * abs(q), w + r * q * abs(q))
            if (abs(r) * (q - last) ** 2 <= EPSILON * (abs(w) + abs(u))).all():
                return u, q
        return np.nan, q

    def _meet_tangents(self, node: int, a: Floats, b: Floats, w: Floats) -> tuple[float, Floats]:
        if self.nodes.law[node] == Law.PERIODIC:
            u, q = _meet_linear(a[0], b[0], w[0], a[1], -b[1], w[1])
            return u, np.array([q, -q])
        if len(w) == 1:
            u, q = self._meet_law(node, a[0], b[0], w[0])
            return u, np.array([q])
        u, _ = self._meet_law(node, np.sum(a / b), 1.0, np.sum(w / b))  # the ends share u; their flows add
        return u, (w - a * u) / b

    def _meet_law(self, node: int, a: float, b: float, w: float) -> tuple[float, float]:
        """(u, q) where the node's law meets a u + b q = w."""
        law, value = self.nodes.law[node], self.value[node]
        if law == Law.LINEAR:
            return _meet_linear(a, b, w, self.nodes.a[node], self.nodes.b[node], value)

        # With q = value s and u = outside + s|s|, the relation is a quadratic in s.
        outside = self.nodes.b[node]
        if a < 0 or b < 0:
            a, b, w = -a, -b, -w
        drive = w - a * outside
        if drive == 0:
            return outside, 0.0
        if value == 0 or (law == Law.OUTLET and drive < 0):
            return w / a, 0.0
        half = b * value / 2
        s = drive / (half + np.sqrt(half**2 + a * abs(drive)))
        return outside + s * abs(s), value * s


def _meet_linear(a: float, b: float, w: float, c: float, d: float, z: float) -> tuple[float, float]:
    """(u, q) with a u + b q = w and c u + d q = z. A prescribed u or q comes out exactly."""
    determinant = a * d - b * c
    u = z / c if d == 0 else (w * d - b * z) / determinant
    q = z / d if c == 0 else (a * z - w * c) / determinant
    return u, q
