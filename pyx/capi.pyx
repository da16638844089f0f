"""The functions that other Cython modules can cimport. capi.pxd documents them."""

from libc.string cimport memcpy, memset

from quincunx._core.waves.line_kernel cimport LineKernel
from quincunx._core.ode.integrator cimport all_finite
from quincunx._core.linear.tridiagonal cimport (
    Lu, band_size, factor_with_pivots, factor_without_pivots, solve_once, substitute,
)


cdef Py_ssize_t tridiagonal_work_size(Py_ssize_t n) noexcept nogil:
    return 2 * n + band_size(n) if n > 0 else 0


cdef int tridiagonal_solve(Py_ssize_t n, const double *lower, const double *diagonal, const double *upper,
                           const double *rhs, double *x, double *work) noexcept nogil:
    if n < 1:
        return BAD_SIZE
    cdef double *scratch = work + n
    cdef double *memory = work + 2 * n
    cdef Lu lu
    if x == rhs:  # a second attempt would need it
        rhs = <const double *>memcpy(work, rhs, n * sizeof(double))
    if solve_once(n, lower, diagonal, upper, rhs, x, scratch):
        return SOLVED

    if not (all_finite(lower, n - 1) and all_finite(diagonal, n) and all_finite(upper, n - 1) and all_finite(rhs, n)):
        return NOT_FINITE
    lu.n = n
    lu.cyclic = False
    if not factor_without_pivots(&lu, lower, diagonal, upper, memory, scratch):
        memset(memory, 0, band_size(n) * sizeof(double))
        if not factor_with_pivots(&lu, lower, diagonal, upper, memory, scratch):
            return SINGULAR
    memcpy(x, rhs, n * sizeof(double))
    substitute(&lu, x, scratch)
    return SOLVED if all_finite(x, n) else NOT_FINITE


cdef void *wave_handle(object simulation) except NULL:
    from quincunx.waves._simulation import standalone_kernel

    cdef LineKernel kernel = standalone_kernel(simulation)
    return <void *>kernel


cdef Py_ssize_t wave_points(void *handle) noexcept nogil:
    return (<LineKernel>handle).points


cdef double wave_time(void *handle) noexcept nogil:
    return (<LineKernel>handle).now()


cdef double wave_time_step(void *handle) noexcept nogil:
    return (<LineKernel>handle).coming_step()


cdef int wave_set(void *handle, int end, double value) noexcept nogil:
    return SOLVED if (<LineKernel>handle).nodes.hold(end, value) else BAD_VALUE


cdef int wave_step(void *handle, Py_ssize_t n) noexcept nogil:
    if n < 0:
        return BAD_SIZE
    cdef bint whole = (<LineKernel>handle).run(n)
    cdef bint finite = (<LineKernel>handle).show()
    return STOPPED if not whole else SOLVED if finite else NOT_FINITE


cdef int wave_read(void *handle, double *u, double *v) noexcept nogil:
    return SOLVED if (<LineKernel>handle).read(u, v) else NOT_FINITE
