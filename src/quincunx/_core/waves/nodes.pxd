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


cdef struct Node:  # see quincunx._kernel_data.lines.Node
    int kind
    double a
    double b
    bint timed
    bint settable


cdef class NodeSolver:
    cdef readonly object nodes, values
    cdef Node node[2]
    cdef double *value  # the memory of `values`
    cdef Py_ssize_t timed
    cdef bint calls_python

    cdef void set_values(self, const double *values) noexcept nogil
    cdef bint hold(self, int end, double value) noexcept nogil
    cdef Py_ssize_t solve(self, End *ends, const double *value, double t) except -2 nogil
    cdef bint solve_node(self, int end, End *ends, double value) noexcept nogil
    cdef int call_equation(self, int end, End *ends, double t) except -1
