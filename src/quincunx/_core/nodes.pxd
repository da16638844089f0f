cdef struct Relation:  # the left side of  a u + b v + r v|v| = w
    double a
    double b
    double r

cdef struct State:
    double u
    double v

cdef struct End:
    Relation relation  # of the wave that arrives here
    double w
    State state        # the first guess on the way in, the answer on the way out


cdef inline double wave(const Relation *relation, State state) noexcept nogil:
    return relation.a * state.u + (relation.b + relation.r * abs(state.v)) * state.v


cdef class NodeSolver:
    cdef readonly bint calls_python
    cdef const Py_ssize_t[::1] law, first, ends, timed
    cdef const double[::1] a, b
    cdef double[::1] value
    cdef object nodes

    cdef void set_values(self, const double *values) noexcept nogil
    cdef Py_ssize_t solve(self, End *ends, double t) except -2 nogil
    cdef bint solve_node(self, Py_ssize_t node, End *ends) noexcept nogil
    cdef int call_equation(self, Py_ssize_t node, End *end, double t) except -1
