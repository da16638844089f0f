"""The nodes at the ends of a line: each joins the wave that arrives to its own equation.

The wave gives ``a u + b q + r q|q| = w``, for the flow q out of the line, and `EndKind` lists the second equation.
Newton's method linearises q|q|. The boundary equation takes the place of the relation that an end lacks, as in
Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, section 8.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

cimport cython

import numpy as np

cdef enum:  # quincunx._kernel_data.lines.EndKind
    LINEAR
    ORIFICE
    ABSORBING
    PERIODIC
    EQUATION
    FREE

cdef enum:
    MAX_ITERATIONS = 200

cdef struct Tangent:  # a u + b q = w, for the flow q out of the line
    double a
    double b
    double w


cdef inline double outward(Py_ssize_t end) noexcept nogil:
    return 1.0 if end else -1.0


cdef inline Tangent tangent(const End *end, double sign) noexcept nogil:
    """The arriving wave's relation, with its drag linearised about the present flow."""
    cdef double slope = end.relation.r * fabs(end.state.v)
    return Tangent(end.relation.a, sign * (end.relation.b + 2 * slope), end.w + slope * end.state.v)


cdef inline bint settle(End *end, double u, double v) noexcept nogil:
    """Move to (u, v), and tell whether the tangent was exact to rounding there."""
    cdef double change = v - end.state.v
    end.state = State(u, v)
    return fabs(end.relation.r) * change * change <= DBL_EPSILON * (fabs(end.w) + fabs(u))


cdef inline State meet_linear(Tangent line, double a, double b, double c) noexcept nogil:
    """(u, q) where a u + b q = c. A prescribed u or q comes out exactly."""
    if b == 0:
        return State(c / a, (line.w - line.a * (c / a)) / line.b)
    if a == 0:
        return State((line.w - line.b * (c / b)) / line.a, c / b)
    cdef double determinant = a * line.b - b * line.a
    return State((c * line.b - b * line.w) / determinant, (a * line.w - c * line.a) / determinant)


cdef inline State meet_orifice(Tangent line, double coefficient, double outside) noexcept nogil:
    """(u, q) where q = coefficient s and u = outside + s|s|: a quadratic in s."""
    if line.a < 0 or line.b < 0:
        line = Tangent(-line.a, -line.b, -line.w)
    cdef double drive = line.w - line.a * outside
    if drive == 0:
        return State(outside, 0)
    if coefficient == 0:
        return State(line.w / line.a, 0)
    cdef double half = line.b * coefficient / 2
    cdef double s = drive / (half + sqrt(half * half + line.a * fabs(drive)))
    return State(outside + s * fabs(s), coefficient * s)


cdef inline State meet_other_end(Tangent line, Tangent other) noexcept nogil:
    """(u, q) where the flow out of this end goes into the other."""
    return meet_linear(line, other.a, -other.b, other.w)


@cython.final
cdef class NodeSolver:
    """Solves the `Nodes` of a line. The ends and their state belong to the caller."""

    def __init__(self, nodes):
        self.nodes = nodes
        self.values = np.array([0.0 if callable(node.value) else node.value for node in nodes])
        cdef double[::1] values = self.values
        self.value = &values[0]
        self.timed = len(nodes.signals)
        for end, node in enumerate(nodes):
            self.node[end] = Node(node.kind, node.a, node.b, callable(node.value), node.settable)
            self.calls_python |= node.equation is not None

    cdef void set_values(self, const double *values) noexcept nogil:
        if self.node[0].timed:
            self.value[0] = values[0]
        if self.node[1].timed:
            self.value[1] = values[self.timed - 1]

    cdef bint hold(self, int end, double value) noexcept nogil:
        """Change an end's value, if that is allowed."""
        if not (0 <= end <= 1 and self.node[end].settable and isfinite(value)):
            return False
        if self.node[end].kind == ORIFICE and value < 0:
            return False
        self.value[end] = value
        return True

    cdef Py_ssize_t solve(self, End *ends, const double *value, double t) except -2 nogil:
        """Set the state of both ends, given the value at each. Returns the first that has no finite solution, or -1."""
        cdef int end
        for end in range(1 if self.node[0].kind == PERIODIC else 2):
            if self.node[end].kind == EQUATION:
                with gil:
                    self.call_equation(end, ends, t)
            elif self.node[end].kind != FREE and not self.solve_node(end, ends, value[end]):
                ends[end].state = State(INFINITY, INFINITY)
                return end
        return -1

    cdef bint solve_node(self, int end, End *ends, double value) noexcept nogil:
        """Newton's method on the flow. Drag is the only term linearised, so without it one pass does."""
        cdef const Node *node = &self.node[end]
        cdef Tangent line
        cdef State found
        cdef bint settled
        for _ in range(MAX_ITERATIONS):
            line = tangent(&ends[end], outward(end))
            if node.kind == ORIFICE:
                found = meet_orifice(line, value, node.b)
            elif node.kind == PERIODIC:
                found = meet_other_end(line, tangent(&ends[1], outward(1)))
            else:
                found = meet_linear(line, node.a, node.b, value)
            if not (isfinite(found.u) and isfinite(found.v)):
                return False

            settled = settle(&ends[end], found.u, outward(end) * found.v)
            if node.kind == PERIODIC:
                settled &= settle(&ends[1], found.u, ends[0].state.v)
            if settled:
                return True
        return False

    cdef int call_equation(self, int end, End *ends, double t) except -1:
        cdef End *at = &ends[end]
        relation = (at.relation.a, at.relation.b, at.relation.r)
        u, v = self.nodes[end].equation(t, relation, at.w, at.state.u, at.state.v)
        at.state = State(u, v)
        return 0
