# The C-level interface of quincunx. See docs/embedding.md.
#
# It holds only plain C functions and constants, so the module that cimports it may be built by any Cython 3.
# Each keeps its name, signature and meaning in later releases.

cdef enum:
    SOLVED = 0
    SINGULAR = 1    # to working precision
    NOT_FINITE = 2  # an input, or the solution
    BAD_SIZE = 3

# How many doubles of work space `tridiagonal_solve` needs.
cdef Py_ssize_t tridiagonal_work_size(Py_ssize_t n) noexcept nogil

# Solves  lower[i - 1] x[i - 1] + diagonal[i] x[i] + upper[i] x[i + 1] = rhs[i]  as `quincunx.tridiagonal.solve` does,
# and returns one of the constants above. lower and upper have n - 1 entries, and the rest n. x may be rhs itself, and
# holds no answer unless the result is SOLVED. It never allocates or takes the GIL.
cdef int tridiagonal_solve(Py_ssize_t n, const double *lower, const double *diagonal, const double *upper,
                           const double *rhs, double *x, double *work) noexcept nogil
