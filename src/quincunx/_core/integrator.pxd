from quincunx._core.function cimport Function


cdef class Integrator:
    cdef readonly Function function
    cdef readonly double t
    cdef readonly long long steps
    cdef readonly Py_ssize_t degree, sampled
    cdef Py_ssize_t n
    cdef double t0, t_old, t_end, dt
    cdef double *y
    cdef double[:, ::1] scratch

    cdef int step(self) except -1 nogil
    cdef int polynomial(self, double *q) except -1 nogil
    cdef double next_fixed_time(self) noexcept nogil
    cdef int run(self, Py_ssize_t count, double *times, double *states, double *polynomials,
                 const double[::1] t_eval) except -1 nogil


cdef inline void combine(double *out, const double *base, double h, const double *weights, double **rows,
                         Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """out = base + h sum(weights[j] rows[j]). The base may be NULL, or out itself."""
    cdef Py_ssize_t i, j, second, third, width, start = 0
    cdef double total[256]
    cdef double x, y, z, weight
    cdef const double *row
    cdef const double *so_far
    if n < 16:  # three sums side by side, the last of them repeated if n runs out
        for i in range(0, n, 3):
            second, third = min(i + 1, n - 1), min(i + 2, n - 1)
            x = y = z = 0
            for j in range(count):
                weight, row = h * weights[j], rows[j]
                x, y, z = x + weight * row[i], y + weight * row[second], z + weight * row[third]
            if base:
                x, y, z = base[i] + x, base[second] + y, base[third] + z
            out[i], out[second], out[third] = x, y, z
        return
    while start < n:  # a tile at a time, so that each row is read from memory once
        width, so_far = min(256, n - start), NULL
        for j in range(count):
            weight, row = h * weights[j], rows[j] + start
            if weight != 0:
                for i in range(width):
                    total[i] = (so_far[i] if so_far else 0) + weight * row[i]
                so_far = total
        for i in range(width):
            out[start + i] = (base[start + i] if base else 0) + (so_far[i] if so_far else 0)
        start += width


cdef inline bint all_finite(const double *y, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint bad = False
    for i in range(n):
        bad |= y[i] - y[i] != 0
    return not bad


cdef inline double stage_time(double t, double t_new, double c) noexcept nogil:
    """Never past the step's end by rounding."""
    return t_new if c == 1 else t + c * (t_new - t)
