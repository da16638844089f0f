from cpython.ref cimport PyObject

cdef extern from "network/node_blocks.h" nogil:
    enum: QX_BLOCK

    ctypedef struct qx_node_block:
        double admittance[4]
        double elevation[4]
        double floor[4]
        int node[4]
        int size[4]
        int orifice[4]
        int ends

    ctypedef struct qx_node_arrays:
        const double *wave
        const double *admittance
        const double *setting
        double *head
        double *cavity
        double *flow
        double *end_flow
        double time_step

    ctypedef ptrdiff_t (*qx_block_solver)(const qx_node_block *, ptrdiff_t, qx_node_arrays) noexcept nogil

cdef struct Node:
    # A law may read these two.
    double head        # as the iteration has it
    double last_head

    double admittance
    double surplus     # of flow, by the tangents
    double balance     # the same, by the flows as they are
    double stiffness   # how fast that falls as the head rises, the branches apart
    double rise
    double floor
    double storage     # over the time step
    double drawn       # by its demand, and to fill its cavity
    int first_end
    int last_end
    bint pinned

cdef struct Branch:
    # A law may read these. The ground is a node whose head is 0.
    Node *start
    Node *end
    double t           # at the end of the step
    double dt
    double impedance   # of the pipes beside it
    double last_flow
    double flow        # as the iteration has it

    # As a step begins, a law may set these.
    double least_flow  # 0 if the branch is one-way, and otherwise -inf
    bint shut

    PyObject *law
    PyObject *check_valve  # NULL if it has none
    double *edge       # NULL unless both nodes are free
    bint one_way
    bint held
    double excess      # of head over its loss
    double slope
    double least_slope
    double last_change
    double damping_decay

cdef struct Loss:
    double head
    double slope
    double drag        # the factor of q|q| in it, which gives a slope where the true one vanishes

cdef struct SimpleNode:
    int node
    int orifice        # the place of its flow, or a spare one
    int size           # the place of the orifice's size among the settings, or of a zero
    int first          # of its ends
    int last
    bint has_friction  # at one of those
    double admittance  # of them all, if not
    double elevation   # of the orifice
    double floor


cdef class CircuitSolver:
    cdef readonly object readings, settings
    cdef object circuit
    cdef list memory, laws
    cdef bint calls_python, regulates
    cdef double time_step
    cdef Py_ssize_t node_count, simple_count, block_count, cluster_count, timed_count

    cdef Node *nodes  # those of the clusters, in their order; then the fixed ones, and the ground
    cdef Branch *branches  # those of the clusters, in their order
    cdef qx_node_block *blocks
    cdef qx_block_solver solve_blocks
    cdef SimpleNode *simple
    cdef double *edges

    # By end of a pipe. The caller writes the wave, and if friction varies, the next two.
    cdef double *wave
    cdef double *end_impedance
    cdef double *end_drag
    cdef double *outward
    cdef double *admittance  # the flow that a unit of head holds back, by the tangent. In a block it has a sign
    cdef double *drive       # and the head that holds all back
    cdef double *outflow     # as a cluster's iteration has it

    cdef double *setting
    cdef double *head        # and the other readings
    cdef double *cavity
    cdef double *flow
    cdef double *end_flow

    cdef const Py_ssize_t[::1] timed, fixed, first_end, last_end, order, first_node, members, first_branch
    cdef const Py_ssize_t[::1] neighbour, first_edge, mesh, first_mesh

    cdef Py_ssize_t solve(self, const double *values, double t) except -2 nogil
