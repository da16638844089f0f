"""The nodes at the ends of a line: each joins the wave that arrives to its own equation.

The wave gives ``a u + b q + r q|q| = w``, for the flow q out of the line, and `EndKind` lists the second equation.
Newton's method linearises q|q|. The boundary equation takes the place of the relation that an end lacks, as in
Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, section 8.
"""

import numpy as np

from quincunx._kernel_data.lines import EndKind, Node, Nodes
from quincunx._types import Floats

MAX_ITERATIONS = 200
EPSILON = np.finfo(float).eps


class NodeSolver:
    """Solves the `Nodes` of a line. The ends and their state belong to the caller, who may also change `values`."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.values = np.array([0.0 if callable(node.value) else node.value for node in nodes])

    def set_values(self, values: Floats) -> None:
        """Those of the nodes that have a signal."""
        self.values[[callable(node.value) for node in self.nodes]] = values

    def solve(self, relations: Floats, w: Floats, guess: Floats, values: Floats, t: float) -> Floats:
        """(u, v) at both ends, indexed [field, end], given the relation, the arriving wave and the value at each."""
        state = np.array(guess)
        for ends in [[0, 1]] if self.nodes.left.kind == EndKind.PERIODIC else [[0], [1]]:
            node = self.nodes[end := ends[0]]
            outward = 2.0 * np.array(ends) - 1
            if node.equation is not None:
                a, b, r = relations[end].tolist()
                state[:, end] = node.equation(t, (a, b, r), float(w[end]), *guess[:, end].tolist())
            elif node.kind != EndKind.FREE:
                a, b, r = relations[ends].T
                with np.errstate(all="ignore"):
                    u, q = _newton(node, values[end], a, outward * b, outward * r, w[ends], outward * guess[1, ends])
                if not np.isfinite([u, *q]).all():
                    raise node.failure(t)
                state[0, ends] = u
                state[1, ends] = outward * q
        return state


def _newton(node: Node, value: float, a: Floats, b: Floats, r: Floats, w: Floats, q: Floats) -> tuple[float, Floats]:
    """Solve a u + b q + r q|q| = w with the node's equation, by linearising q|q|."""
    for _ in range(MAX_ITERATIONS):
        last = q
        u, q = _meet_tangents(node, value, a, b + 2 * r * abs(q), w + r * q * abs(q))
        if (abs(r) * (q - last) ** 2 <= EPSILON * (abs(w) + abs(u))).all():
            return u, q
    return np.nan, q


def _meet_tangents(node: Node, value: float, a: Floats, b: Floats, w: Floats) -> tuple[float, Floats]:
    if node.kind == EndKind.PERIODIC:
        u, q = _meet_linear(a[0], b[0], w[0], a[1], -b[1], w[1])
        return u, np.array([q, -q])
    u, q = _meet_equation(node, value, a[0], b[0], w[0])
    return u, np.array([q])


def _meet_equation(node: Node, value: float, a: float, b: float, w: float) -> tuple[float, float]:
    """(u, q) where the node's equation meets a u + b q = w."""
    if node.kind != EndKind.ORIFICE:
        return _meet_linear(a, b, w, node.a, node.b, value)

    # With q = value s and u = outside + s|s|, the relation is a quadratic in s.
    outside = node.b
    if a < 0 or b < 0:
        a = -a
        b = -b
        w = -w
    drive = w - a * outside
    if drive == 0:
        return outside, 0.0
    if value == 0:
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
