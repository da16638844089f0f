cdef struct Lu:  # the factors of one matrix, in memory that belongs to the caller
    Py_ssize_t n
    bint pivoted, cyclic
    double (*rows)[3]  # if not pivoted
    double (*band)[8]
    double *column_scale
    unsigned char *swaps


cdef class Factors:
    cdef readonly bint singular
    cdef Lu lu
    cdef double[::1] memory


cdef bint solve_once(Py_ssize_t n, const double *a, const double *b, const double *c, const double *d, double *x,
                     double *scratch) noexcept nogil
cdef bint factor_without_pivots(Lu *lu, const double *a, const double *b, const double *c, double *memory,
                                double *scratch) noexcept nogil
cdef bint factor_with_pivots(Lu *lu, const double *a, const double *b, const double *c, double *memory,
                             double *scratch) noexcept nogil
cdef void substitute(const Lu *lu, double *x, double *work) noexcept nogil


cdef inline Py_ssize_t band_size(Py_ssize_t n) noexcept nogil:
    """The doubles that pivoted factors take: the band, the columns' scales, and a byte a row for the swaps."""
    return 8 * (n + 2) + n + n // 8 + 1
