"""Someone else's extension, which calls the tridiagonal solver without the GIL."""

from libc.stdlib cimport free, malloc

from quincunx cimport capi

STATUS = {capi.SOLVED: "solved", capi.SINGULAR: "singular", capi.NOT_FINITE: "not finite", capi.BAD_SIZE: "bad size"}


def solve(Py_ssize_t n, size_t lower, size_t diagonal, size_t upper, size_t rhs, size_t x):
    """The arrays come as addresses. The work space starts dirty, and has a guard at its end."""
    cdef Py_ssize_t i, size = capi.tridiagonal_work_size(n)
    cdef double *work = <double *>malloc((size + 1) * sizeof(double))
    cdef int status
    with nogil:
        for i in range(size + 1):
            work[i] = 12345
        status = capi.tridiagonal_solve(
            n, <double *>lower, <double *>diagonal, <double *>upper, <double *>rhs, <double *>x, work
        )
    overran = work[size] != 12345
    free(work)
    return "overran" if overran else STATUS[status]
