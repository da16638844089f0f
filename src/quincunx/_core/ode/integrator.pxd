from quincunx._core.ode.function cimport Function


cdef class Integrator:
    cdef readonly Function function
    cdef readonly object rule
    cdef readonly double t
    cdef readonly long long steps
    cdef readonly Py_ssize_t degree, sampled
    cdef Py_ssize_t n
    cdef double t0, t_old, t_end, dt
    cdef double *y
    cdef double[:, ::1] scratch
    cdef double[::1] watched

    cdef int step(self) except -1 nogil
    cdef int polynomial(self, double *q) except -1 nogil
    cdef double next_fixed_time(self) noexcept nogil
    cdef int run(self, Py_ssize_t count, double *times, double *states, double *polynomials,
                 const double[::1] t_eval) except -1 nogil


cdef void combine_tiles(double *out, const double *base, double h, const double *weights, double **rows,
                        Py_ssize_t count, Py_ssize_t n) noexcept nogil


cdef inline void combine(double *out, const double *base, double h, const double *weights, double **rows,
                         Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """out = base + h sum(weights[j] rows[j]). The base may be NULL, or out itself."""
    cdef Py_ssize_t i, j
    cdef double total, last
    if n >= 12 or count == 0:
        combine_tiles(out, base, h, weights, rows, count, n)
        return
    last = h * weights[count - 1]  # its row may only just have been computed, so it is added last
    for i in range(n):
        total = 0
        for j in range(count - 1):
            total += weights[j] * rows[j][i]
        out[i] = ((base[i] if base else 0) + h * total) + last * rows[count - 1][i]


cdef inline bint all_finite(const double *y, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint bad = False
    for i in range(n):
        bad |= y[i] - y[i] != 0
    return not bad


cdef inline double stage_time(double t, double t_new, double c) noexcept nogil:
    """Never past the step's end by rounding."""
    return t_new if c == 1 else t + c * (t_new - t)
