"""A step of the theta method with a constant matrix that needs no pivoting, tuned.

    w[i] - before[i] (w[i - 1] - w[i]) - after[i] (w[i + 1] - w[i]) = u[i],
    U = (w - (1 - theta) u) / theta.

That is the step of implicit.pyx, with the same twin and source.

This is Thomas's substitution, in which each unknown waits for the one before. To hide that wait the row is cut
into sixteen parts that run side by side. The value that enters a part is found first: it is linear in the one
that entered the part before, and usually depends on only the last few dozen entries there. Entries with the
same factors share one line of a table, so that a uniform rod needs hardly any.
"""

from libc.math cimport fabs
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t
from libc.string cimport memcmp, memcpy, memset

cimport cython

from quincunx._core.rows.stepper cimport Stepper, aligned, end_value

import numpy as np

from quincunx._core.cpu import AVX2

cdef extern from * nogil:
    """
    #define QX_PARTS 16
    #define QX_LOOPS "rows/partitioned_loops.h"
    #include "each_isa.h"
    #define qx_down(avx2, ...) QX_CHOOSE(down, avx2)(__VA_ARGS__)
    #define qx_up(avx2, ...) QX_CHOOSE(up, avx2)(__VA_ARGS__)
    """
    enum:
        PARTS "QX_PARTS"
    void qx_down(bint avx2, const double *table, const int32_t *index, const double *u, double *y, ptrdiff_t start,
                 ptrdiff_t stop, double *carry)
    void qx_up(bint avx2, const double *table, const int32_t *index, const double *y, double *u, ptrdiff_t stop,
               double *carry, double gain)

cdef double NEGLIGIBLE = 1e-20  # the influence of an entry on the next part

cdef enum:
    DOWN
    UP


@cython.final
cdef class Partitioned(Stepper):
    """Needs at least 256 nodes, two ends and no source."""

    cdef const double[::1] before, after
    cdef const double[:, :] end_rows
    cdef double gain
    cdef bint prescribed[2]
    cdef bint avx2
    cdef double[::1] y_memory, table_memory
    cdef int32_t[::1] index
    cdef double *y
    cdef double *table
    cdef Py_ssize_t reach[2]       # how many entries decide the value that leaves a part
    cdef double passed[2][PARTS]   # how much of the value that enters a part leaves it

    def __init__(self, step, u):
        self.bind(step)
        self.before = step.before
        self.after = step.after
        self.end_rows = step.end_rows
        self.gain = 1 / step.theta
        self.prescribed = step.prescribed
        self.avx2 = AVX2
        self.interleave(u, PARTS, 0)
        self.y_memory = np.ones(self.length * PARTS + 8)
        self.index = np.empty(self.length, np.int32)
        self.y = aligned(self.y_memory)
        self.find_pivots()
        self.table_memory = np.empty(self.tabulate() * 3 * PARTS + 8)
        self.table = aligned(self.table_memory)
        self.tabulate()
        self.measure_influence(DOWN)
        self.measure_influence(UP)

    cdef inline (double, double, double) matrix_row(self, Py_ssize_t i) noexcept nogil:
        if i == 0:
            return 0, self.end_rows[0, 0], self.end_rows[0, 1]
        if i == self.n - 1:
            return self.end_rows[1, 1], self.end_rows[1, 0], 0
        if i >= self.n:
            return 0, 1, 0
        i = min(i, self.before.shape[0] - 1)
        return -self.before[i], 1 + self.before[i] + self.after[i], -self.after[i]

    cdef void find_pivots(self) noexcept:
        """Their reciprocals go to y, which is free until the first step."""
        cdef Py_ssize_t j, part
        cdef double a, b, c
        cdef double ratio = 0
        for part in range(PARTS):
            for j in range(self.length):
                a, b, c = self.matrix_row(part * self.length + j)
                self.y[j * PARTS + part] = 1 / (b - a * ratio)
                ratio = c / (b - a * ratio)

    cdef Py_ssize_t tabulate(self) noexcept:
        """Fill the table, if there is one yet, and return the number of its lines."""
        cdef double line[3][PARTS]
        cdef double last[3][PARTS]
        cdef Py_ssize_t j, part
        cdef Py_ssize_t count = 0
        cdef double a, _b, c, reciprocal
        for j in range(self.length):
            for part in range(PARTS):
                a, _b, c = self.matrix_row(part * self.length + j)
                reciprocal = self.y[j * PARTS + part]
                line[0][part] = reciprocal
                line[1][part] = a * reciprocal
                line[2][part] = c * reciprocal
            if j == 0 or memcmp(line, last, sizeof(line)):
                memcpy(last, line, sizeof(line))
                if self.table:
                    memcpy(self.table + count * 3 * PARTS, line, sizeof(line))
                count += 1
            self.index[j] = <int32_t>(count - 1)
        return count

    cdef void measure_influence(self, int way) noexcept:
        cdef Py_ssize_t k, j, part
        cdef double product
        for part in range(PARTS):
            product = 1
            for k in range(self.length):
                j = self.length - 1 - k if way == DOWN else k
                product *= -self.table[(<Py_ssize_t>self.index[j] * 3 + 1 + way) * PARTS + part]
                self.reach[way] = max(self.reach[way], k + 1)
                if fabs(product) < NEGLIGIBLE:
                    product = 0
                    break
            self.passed[way][part] = product

    cdef inline void hand_on(self, int way, double *carry) noexcept nogil:
        """From what would leave each part if nothing entered it, to what does enter."""
        cdef double entering = 0
        cdef int k, part
        for k in range(PARTS):
            part = k if way == DOWN else PARTS - 1 - k
            carry[part], entering = entering, carry[part] + self.passed[way][part] * entering

    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil:
        cdef double carry[PARTS]
        cdef double old[2]
        cdef Py_ssize_t at[2][3]
        cdef double *u = self.row
        cdef const int32_t *index = &self.index[0]
        cdef int side, k
        for k in range(3):
            at[0][k] = self.place(k)
            at[1][k] = self.place(self.n - 1 - k)

        for _ in range(count):
            for side in range(2):  # on the way down, an end holds its right side
                old[side] = u[at[side][0]]
                u[at[side][0]] = end_value(&self.ends, side, old[side], u[at[side][1]], u[at[side][2]], values)

            memset(carry, 0, sizeof(carry))
            qx_down(self.avx2, self.table, index, u, NULL, self.length - self.reach[DOWN], self.length, carry)
            self.hand_on(DOWN, carry)
            qx_down(self.avx2, self.table, index, u, self.y, 0, self.length, carry)
            u[at[0][0]] = old[0]
            u[at[1][0]] = old[1]
            memset(carry, 0, sizeof(carry))
            qx_up(self.avx2, self.table, index, self.y, NULL, self.reach[UP], carry, self.gain)
            self.hand_on(UP, carry)
            qx_up(self.avx2, self.table, index, self.y, u, self.length, carry, self.gain)

            for side in range(2):
                if self.prescribed[side]:
                    u[at[side][0]] = values[side]
            values += stride
