from quincunx._core.ode.integrator cimport Integrator
from quincunx._core.ode.newton cimport Newton


cdef class RungeKutta(Integrator):
    cdef readonly Newton newton
    cdef const double[:, ::1] a, dense, errors
    cdef const double[::1] b, c
    cdef const double[:] rtol, atol
    cdef const Py_ssize_t[::1] stop
    cdef Py_ssize_t closing, filter_stage
    cdef Py_ssize_t last_is_new  # the last stage, if it is explicit and is taken at the new y; or -1
    cdef bint opens, extrapolates, is_complex
    cdef double exponent, max_step, per_component

    cdef object memory
    cdef double **slopes
    cdef double *y_other  # the last y, or during a step the new one
    cdef double *stage
    cdef double[:, ::1] known, z, previous
    cdef Py_ssize_t stages_done
    cdef bint has_first_slope
    cdef double h, size, last_error

    cdef void restart(self, double t, const double *y) noexcept nogil
    cdef int find_stages(self, Py_ssize_t stop, double t, double t_new, const double *y) except -1 nogil
    cdef int attempt(self, double t_new, double h) except -1 nogil
    cdef void accept(self, double t_new) noexcept nogil
    cdef double norm(self, const double *values, const double *other) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef double first_size(self) except -1 nogil
    cdef int adapt(self) except -1 nogil
