cdef class Factors:
    cdef readonly bint singular
    cdef Py_ssize_t n
    cdef bint pivoted, cyclic
    cdef double[:, ::1] rows
    cdef unsigned char[::1] swaps
    cdef double[::1] column_scale

    cdef bint factor_thomas(self, const double *a, const double *b, const double *c) noexcept nogil
    cdef void fill_band(self, const double *a, const double *b, const double *c) noexcept nogil
    cdef bint factor_band(self) noexcept nogil
    cdef bint is_well_conditioned(self, const double *b, double *x) noexcept nogil
    cdef void substitute_balanced(self, const double *b, double *x) noexcept nogil
    cdef void substitute_thomas(self, double *x) noexcept nogil
    cdef void substitute_band(self, double *x) noexcept nogil
    cdef void substitute(self, double *x, double *work) noexcept nogil
