"""The nodes where lines end: each joins the waves that arrive to its own equation."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

cimport cython

import numpy as np

cdef enum:  # quincunx._discrete.Law
    LINEAR
    ORIFICE
    OUTLET
    PERIODIC
    EQUATION

cdef enum:
    MAX_ITERATIONS = 200

cdef struct Tangent:  # a u + b q = w, for the flow q out of the line
    double a
    double b
    double w


cdef inline double outward(Py_ssize_t end) noexcept nogil:
    return 1.0 if end & 1 else -1.0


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


cdef inline State meet_orifice(Tangent line, double coefficient, double outside, bint one_way) noexcept nogil:
    """(u, q) where q = coefficient s and u = outside + s|s|: a quadratic in s."""
    if line.a < 0 or line.b < 0:
        line = Tangent(-line.a, -line.b, -line.w)
    cdef double drive = line.w - line.a * outside
    if drive == 0:
        return State(outside, 0)
    if coefficient == 0 or (one_way and drive < 0):
        return State(line.w / line.a, 0)
    cdef double half = line.b * coefficient / 2
    cdef double s = drive / (half + sqrt(half * half + line.a * fabs(drive)))
    return State(outside + s * fabs(s), coefficient * s)


cdef inline State meet_other_end(Tangent line, Tangent other) noexcept nogil:
    """(u, q) where the flow out of this end goes into the other."""
    return meet_linear(line, other.a, -other.b, other.w)


@cython.final
cdef class NodeSolver:
    """Solves the `Nodes` of a network. The ends and their state belong to the caller."""

    def __init__(self, nodes):
        self.nodes = nodes
        self.law, self.first, self.ends, self.timed = nodes.law, nodes.first, nodes.ends, nodes.timed
        self.a, self.b, self.value = nodes.a, nodes.b, np.array(nodes.value)
        self.calls_python = bool(nodes.equations)

    cdef void set_values(self, const double *values) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.timed.shape[0]):
            self.value[self.timed[k]] = values[k]

    cdef Py_ssize_t solve(self, End *ends, double t) except -2 nogil:
        """Set the state of every end. Returns the first node that has no finite solution, or -1."""
        cdef Py_ssize_t node
        for node in range(self.law.shape[0]):
            if self.law[node] == EQUATION:
                with gil:
                    self.call_equation(node, &ends[self.ends[self.first[node]]], t)
            elif not self.solve_node(node, ends):
                ends[self.ends[self.first[node]]].state = State(INFINITY, INFINITY)
                return node
        return -1

    cdef bint solve_node(self, Py_ssize_t node, End *ends) noexcept nogil:
        """Newton's method on the flows. Drag is the only term linearised, so without it one pass does."""
        cdef const Py_ssize_t *mine = &self.ends[self.first[node]]
        cdef Py_ssize_t k, count = self.first[node + 1] - self.first[node], law = self.law[node]
        cdef Tangent line, total
        cdef State found
        cdef bint settled

        for _ in range(MAX_ITERATIONS):
            if count == 1 or law == PERIODIC:
                total = tangent(&ends[mine[0]], outward(mine[0]))
            else:  # the ends share u, and their flows add
                total = Tangent(0, 1, 0)
                for k in range(count):
                    line = tangent(&ends[mine[k]], outward(mine[k]))
                    total.a += line.a / line.b
                    total.w += line.w / line.b

            if law == LINEAR:
                found = meet_linear(total, self.a[node], self.b[node], self.value[node])
            elif law == PERIODIC:
                found = meet_other_end(total, tangent(&ends[mine[1]], outward(mine[1])))
            else:
                found = meet_orifice(total, self.value[node], self.b[node], law == OUTLET)
            if not (isfinite(found.u) and isfinite(found.v)):
                return False

            settled = True
            for k in range(count):
                if count == 1 or law == PERIODIC:
                    settled &= settle(&ends[mine[k]], found.u, outward(mine[0]) * found.v)
                else:
                    line = tangent(&ends[mine[k]], outward(mine[k]))
                    settled &= settle(
                        &ends[mine[k]], found.u, outward(mine[k]) * (line.w - line.a * found.u) / line.b
                    )
            if settled:
                return True
        return False

    cdef int call_equation(self, Py_ssize_t node, End *end, double t) except -1:
        relation = (end.relation.a, end.relation.b, end.relation.r)
        u, v = self.nodes.equations[node](t, relation, end.w, end.state.u, end.state.v)
        end.state = State(u, v)
        return 0
