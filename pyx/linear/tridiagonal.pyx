"""Tridiagonal systems: Thomas elimination where it is safe, and partial pivoting where it is not.

Row i is  a[i - 1] x[i - 1] + b[i] x[i] + c[i] x[i + 1] = d[i].  Thomas's method is Gaussian elimination, with

    pivot[i] = b[i] - a[i - 1] c[i - 1] / pivot[i - 1].

The reference twin documents the interface.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stddef cimport ptrdiff_t

cimport cython

import numpy as np

cdef extern from "linear/thomas.h" nogil:
    ctypedef struct qx_system:
        const double *a
        const double *b
        const double *c
        const double *d
        double *x
        double *ratios
        bint safe

    const double QX_SINGULAR
    bint qx_is_safe(double pivot, double diagonal)
    void qx_solve_one(qx_system *system, ptrdiff_t n)
    void qx_solve_two(qx_system *pair, ptrdiff_t n, const qx_system *next)

cdef enum:  # a row of Thomas factors
    RECIPROCAL
    LOWER
    UPPER

cdef enum:  # a row of the band: columns i - 2 .. i + 4, then the row's scale. The multipliers replace the first two
    DIAGONAL = 2
    ROW_SCALE = 7


cdef inline Py_ssize_t folded(Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    """The place of i in the order 0, n - 1, 1, n - 2 ..., in which a cyclic matrix has five diagonals."""
    return 2 * i if 2 * i < n else 2 * (n - i) - 1


cdef inline double coupling(const Lu *lu, Py_ssize_t i) noexcept nogil:
    return sqrt(fabs(lu.rows[i][LOWER] * lu.rows[i - 1][UPPER]))


@cython.final
cdef class Factors:
    def __init__(self, const double[::1] lower, const double[::1] diagonal, const double[::1] upper):
        cdef Py_ssize_t n = diagonal.shape[0]
        self.lu.n = n
        self.lu.cyclic = lower.shape[0] == n
        cdef const double *a = NULL
        cdef const double *b = &diagonal[0]
        cdef const double *c = NULL
        cdef double[::1] scratch = np.empty(n)
        cdef bint safe
        if lower.shape[0]:
            a = &lower[0] + self.lu.cyclic
            c = &upper[0]
        if not self.lu.cyclic:
            self.memory = np.empty(3 * n)
            with nogil:
                safe = factor_without_pivots(&self.lu, a, b, c, &self.memory[0], &scratch[0])
            if safe:
                return
        self.memory = np.zeros(band_size(n))
        with nogil:
            self.singular = not factor_with_pivots(&self.lu, a, b, c, &self.memory[0], &scratch[0])

    def solve(self, double[:, ::1] x):
        cdef double[::1] work = np.empty(self.lu.n if self.lu.pivoted else 1)
        cdef Py_ssize_t k
        with nogil:
            for k in range(x.shape[0]):
                substitute(&self.lu, &x[k, 0], &work[0])


cdef bint factor_without_pivots(Lu *lu, const double *a, const double *b, const double *c, double *memory,
                                double *scratch) noexcept nogil:
    """Into 3 n numbers of memory. False if that is not safe."""
    lu.pivoted = False
    lu.rows = <double (*)[3]>memory
    return factor_thomas(lu, a, b, c) and is_well_conditioned(lu, b, scratch)


cdef bint factor_with_pivots(Lu *lu, const double *a, const double *b, const double *c, double *memory,
                             double *scratch) noexcept nogil:
    """Into `band_size` zeros. False if the matrix is singular."""
    lu.pivoted = True
    lu.band = <double (*)[8]>memory
    lu.column_scale = memory + 8 * (lu.n + 2)
    lu.swaps = <unsigned char *>(lu.column_scale + lu.n)
    fill_band(lu, a, b, c)
    return factor_band(lu) and is_well_conditioned(lu, b, scratch)


cdef bint factor_thomas(Lu *lu, const double *a, const double *b, const double *c) noexcept nogil:
    cdef Py_ssize_t i
    cdef double behind, pivot
    cdef double ratio = 0
    for i in range(lu.n):
        behind = a[i - 1] if i else 0
        pivot = b[i] - behind * ratio
        if not qx_is_safe(pivot, b[i]):
            return False
        ratio = c[i] / pivot if i + 1 < lu.n else 0
        lu.rows[i][RECIPROCAL] = 1 / pivot
        lu.rows[i][LOWER] = behind / pivot
        lu.rows[i][UPPER] = ratio
    return True


cdef void fill_band(Lu *lu, const double *a, const double *b, const double *c) noexcept nogil:
    """Scale the rows and then the columns to a largest entry of 1, so that pivots are compared fairly."""
    cdef Py_ssize_t i, j, k, row, column
    cdef Py_ssize_t n = lu.n
    cdef double entries[3]
    cdef double size
    for i in range(n):
        entries[:] = [a[i - 1] if i or lu.cyclic else 0, b[i], c[i] if i + 1 < n or lu.cyclic else 0]
        size = max(fabs(entries[0]), fabs(entries[1]), fabs(entries[2]))
        row = folded(i, n) if lu.cyclic else i
        lu.band[row][ROW_SCALE] = 1 / size
        for k in range(3):
            if entries[k] != 0:
                j = i + k - 1
                j = n - 1 if j < 0 else 0 if j == n else j
                column = folded(j, n) if lu.cyclic else j
                lu.band[row][DIAGONAL + column - row] += entries[k] / size
                lu.column_scale[column] = max(lu.column_scale[column], fabs(entries[k]) / size)
    for i in range(n):
        lu.column_scale[i] = 1 / lu.column_scale[i]
        for row in range(max(i - 2, 0), min(i + 3, n)):
            lu.band[row][DIAGONAL + i - row] *= lu.column_scale[i]


cdef bint factor_band(Lu *lu) noexcept nogil:
    """Each row of U is left divided by its pivot, with the pivot's reciprocal on the diagonal."""
    cdef Py_ssize_t i, k, below, best
    cdef double *top
    cdef double *other
    for i in range(lu.n):
        top = &lu.band[i][DIAGONAL]
        best = 0
        for below in range(1, 3):
            if fabs(lu.band[i + below][DIAGONAL - below]) > fabs(lu.band[i + best][DIAGONAL - best]):
                best = below
        lu.swaps[i] = best
        other = &lu.band[i + best][DIAGONAL - best]
        for k in range(5):
            top[k], other[k] = other[k], top[k]
        if not fabs(top[0]) > 0:
            return False
        top[0] = 1 / top[0]
        for k in range(1, 5):
            top[k] *= top[0]
        for below in range(1, 3):
            other = &lu.band[i + below][DIAGONAL - below]
            for k in range(1, 5):
                other[k] -= other[0] * top[k]
    return True


cdef bint is_well_conditioned(const Lu *lu, const double *b, double *x) noexcept nogil:
    """Two steps of inverse iteration on the scaled matrix, from a vector with no pattern."""
    cdef Py_ssize_t i
    cdef double size = 1
    for i in range(lu.n):
        x[i] = 0.5 + (<unsigned int>(i * i + i + 1) * 2654435761U) / 8589934592.0
    for _ in range(2):
        for i in range(lu.n):
            x[i] /= size
        if lu.pivoted:
            substitute_band(lu, x)
        else:
            substitute_balanced(lu, b, x)
        size = 0
        for i in range(lu.n):
            size = max(size, fabs(x[i])) if x[i] == x[i] else INFINITY
        if not size < QX_SINGULAR:
            return False
    return True


cdef void substitute_balanced(const Lu *lu, const double *b, double *x) noexcept nogil:
    """For the similar matrix whose opposite entries are equal in size. It is singular only if this one is."""
    cdef Py_ssize_t i
    cdef double last = 0
    for i in range(lu.n):
        last *= copysign(coupling(lu, i), lu.rows[i][LOWER]) if i else 0
        x[i] = last = x[i] * b[i] * lu.rows[i][RECIPROCAL] - last
    for i in range(lu.n - 2, -1, -1):
        x[i] = last = x[i] - copysign(coupling(lu, i + 1), lu.rows[i][UPPER]) * last


cdef void substitute_thomas(const Lu *lu, double *x) noexcept nogil:
    cdef Py_ssize_t i
    cdef double last = 0
    for i in range(lu.n):
        x[i] = last = x[i] * lu.rows[i][RECIPROCAL] - lu.rows[i][LOWER] * last
    for i in range(lu.n - 2, -1, -1):
        x[i] = last = x[i] - lu.rows[i][UPPER] * last


cdef void substitute_band(const Lu *lu, double *x) noexcept nogil:
    cdef Py_ssize_t i
    cdef Py_ssize_t n = lu.n
    cdef double x2, x3, x4
    cdef double x0 = x[0]
    cdef double x1 = x[1] if n > 1 else 0
    cdef const double *row
    for i in range(n):
        x2 = x[i + 2] if i + 2 < n else 0
        if lu.swaps[i] == 1:
            x0, x1 = x1, x0
        elif lu.swaps[i] == 2:
            x0, x2 = x2, x0
        x[i] = x0 = x0 * lu.band[i][DIAGONAL]
        x0, x1 = x1 - lu.band[i + 1][DIAGONAL - 1] * x0, x2 - lu.band[i + 2][DIAGONAL - 2] * x0
    x1 = x2 = x3 = x4 = 0
    for i in range(n - 1, -1, -1):
        row = &lu.band[i][DIAGONAL]
        x[i] = x0 = x[i] - row[4] * x4 - row[3] * x3 - row[2] * x2 - row[1] * x1
        x1, x2, x3, x4 = x0, x1, x2, x3


cdef void substitute(const Lu *lu, double *x, double *work) noexcept nogil:
    """Replace the right-hand side x by the solution. Pivoted factors need a row of `work`."""
    cdef Py_ssize_t i, k
    if not lu.pivoted:
        substitute_thomas(lu, x)
        return
    for i in range(lu.n):
        k = folded(i, lu.n) if lu.cyclic else i
        work[k] = x[i] * lu.band[k][ROW_SCALE]
    substitute_band(lu, work)
    for i in range(lu.n):
        k = folded(i, lu.n) if lu.cyclic else i
        x[i] = work[k] * lu.column_scale[k]


cdef bint solve_once(Py_ssize_t n, const double *a, const double *b, const double *c, const double *d, double *x,
                     double *scratch) noexcept nogil:
    """`thomas` for one system."""
    cdef qx_system system = qx_system(a, b, c, d, x, scratch, False)
    qx_solve_one(&system, n)
    return system.safe


def thomas(const double[:, :] lower, const double[:, :] diagonal, const double[:, :] upper, const double[:, :] rhs,
           double[:, ::1] x):
    cdef Py_ssize_t j
    cdef Py_ssize_t k = 0
    cdef Py_ssize_t count = x.shape[0]
    cdef Py_ssize_t n = x.shape[1]
    cdef double[:, ::1] ratios = np.empty((min(count, 2), n))
    cdef qx_system systems[4]  # this pair and the next
    safe = np.zeros(count, np.uint8)
    cdef unsigned char[::1] flags = safe
    with nogil:
        while k < count:
            for j in range(min(4, count - k)):
                systems[j].b = &diagonal[k + j, 0]
                systems[j].d = &rhs[k + j, 0]
                systems[j].x = &x[k + j, 0]
                systems[j].ratios = &ratios[j % 2, 0]
                if n > 1:
                    systems[j].a = &lower[k + j, 0]
                    systems[j].c = &upper[k + j, 0]
            if k + 1 == count:
                qx_solve_one(systems, n)
            elif k + 3 < count:
                qx_solve_two(systems, n, &systems[2])
            else:
                qx_solve_two(systems, n, NULL)
            for j in range(min(2, count - k)):
                flags[k + j] = systems[j].safe
            k += 2
    return safe.view(bool)
