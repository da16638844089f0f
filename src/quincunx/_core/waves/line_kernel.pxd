from quincunx._core.waves.nodes cimport NodeSolver


cdef class LineKernel:
    cdef readonly NodeSolver nodes
    cdef Py_ssize_t points
    cdef double[:, ::1] shown  # the host's view of u and v
    cdef bint is_shown

    # Each kernel has its own. `run` is for one that calls no Python, and tells whether it took all the steps.
    cdef bint run(self, Py_ssize_t count) noexcept nogil
    cdef void write(self, double *u, double *v) noexcept nogil
    cdef double now(self) noexcept nogil
    cdef double coming_step(self) noexcept nogil

    cdef bint read(self, double *u, double *v) noexcept nogil
    cdef bint show(self) noexcept nogil
