from quincunx._core.waves.nodes cimport End

cdef struct Node:
    double head        # as the iteration has it
    double admittance
    double surplus     # of flow, by the tangents
    double balance     # the same, by the flows as they are
    double stiffness   # how fast that falls as the head rises, the branches apart
    double rise
    bint pinned

cdef struct Branch:
    Py_ssize_t kind
    Node *start
    Node *end
    double *edge       # NULL unless both nodes are free
    const double *constants
    double impedance
    bint one_way

    double setting     # these four as the step begins
    double second_setting
    double flow
    double memory[2]
    double fixed       # what its law holds constant over the step
    double least
    bint shut

    bint held
    double q
    double excess      # of head over its loss
    double slope
    double least_slope
    double last_change
    double wear

cdef struct Lone:
    Py_ssize_t node
    Py_ssize_t orifice
    Py_ssize_t first   # of its `node_ends`
    Py_ssize_t last
    double elevation   # of the orifice
    double floor


cdef class CircuitSolver:
    cdef readonly object readings, settings
    cdef object circuit, pending
    cdef list memory
    cdef bint calls_python
    cdef double time_step, t
    cdef Py_ssize_t node_count, branch_count, lone_count, cluster_count, timed_count

    cdef Node *nodes
    cdef Branch *branches
    cdef Lone *lone
    cdef double *edges
    cdef double *ease      # by end: the flow that a unit of head holds back; at a lone node, along the line
    cdef double *drive     # and the head that holds all back
    cdef double *setting
    cdef double *head      # and the other readings
    cdef double *cavity
    cdef double *flow
    cdef double *end_flow

    cdef const Py_ssize_t[::1] timed, fixed, first_end, node_ends, order, first_node, members, first_branch
    cdef const Py_ssize_t[::1] neighbour, first_edge, mesh, first_mesh
    cdef const double[::1] floor, storage
    cdef const double[:, ::1] curves

    cdef void *allocate(self, Py_ssize_t size) except NULL
    cdef Py_ssize_t solve(self, End *ends, const double *values, double t) except -2 nogil
    cdef int solve_cluster(self, Py_ssize_t cluster, End *ends) except -1 nogil
    cdef void begin(self, Py_ssize_t cluster) noexcept nogil
    cdef int linearise(self, Py_ssize_t cluster, const End *ends) except -1 nogil
    cdef call_custom(self, const Branch *branch)
    cdef void eliminate(self, Py_ssize_t cluster) noexcept nogil
    cdef double move(self, Py_ssize_t cluster, End *ends, bint hasty) noexcept nogil
    cdef bint correct(self, Py_ssize_t cluster, double tolerance, bint every, bint opening) noexcept nogil
    cdef void accept(self, End *ends) noexcept nogil
