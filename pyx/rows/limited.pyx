"""Upwind transport of limited slopes.

For a Courant number c > 0, and mirrored for c < 0,

    U[i] = u[i] - c (u[i] - u[i - 1] + (1 - c) / 2 (s[i] - s[i - 1])) + source[i],

where the limiter makes the slope s[i] from the differences on either side of node i. This is the form of
Sweby, SIAM Journal on Numerical Analysis 21 (1984), 995-1011.
"""

from libc.stddef cimport ptrdiff_t

cimport cython

from quincunx._core.rows.stepper cimport Stepper, end_value

import numpy as np

from quincunx._core.cpu import AVX2

cdef extern from * nogil:
    """
    #define QX_LOOPS "limiters.h"
    #include "each_isa.h"
    """
    void qx_limit(bint avx2, int limiter, const double *u, double *slope, ptrdiff_t n)


cdef inline double carried(double courant, const double *u, const double *slope) noexcept nogil:
    """The new value of the middle one of three nodes."""
    cdef double forward = max(courant, 0.0), backward = max(-courant, 0.0)
    return (
        u[1]
        - forward * (u[1] - u[0] + (1 - forward) / 2 * (slope[1] - slope[0]))
        + backward * (u[2] - u[1] - (1 - backward) / 2 * (slope[2] - slope[1]))
    )


@cython.final
cdef class Limited(Stepper):
    cdef const double[::1] courant
    cdef int limiter
    cdef bint avx2
    cdef double[:, ::1] scratch
    cdef double *spare

    def __init__(self, step, u):
        self.interleave(u, 1, 1)
        self.scratch = np.zeros((2, self.n + 2))
        self.spare = &self.scratch[0, 1]
        self.avx2 = AVX2
        self.update(step)

    def update(self, step):
        self.bind(step)
        self.courant = step.courant
        self.limiter = step.limiter

    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef Py_ssize_t n = self.n
        cdef const double *courant = &self.courant[0]
        cdef double uniform = courant[0]
        cdef double *slope = &self.scratch[1, 1]
        cdef double *u
        cdef double *new
        for s in range(count):
            u = self.row
            new = self.spare
            if self.ends.periodic:
                (u - 1)[0], u[n] = u[n - 1], u[0]
            else:
                (u - 1)[0], u[n] = 2 * u[0] - u[1], 2 * u[n - 1] - u[n - 2]
            qx_limit(self.avx2, self.limiter, u, slope, n)
            (slope - 1)[0], slope[n] = slope[n - 1], slope[0]

            if self.courant.shape[0] > 1:
                for i in range(n):
                    new[i] = carried(courant[i], u + i - 1, slope + i - 1)
            else:
                for i in range(n):
                    new[i] = carried(uniform, u + i - 1, slope + i - 1)
            if not self.ends.periodic:
                new[0] = end_value(&self.ends, 0, u[0], u[1], u[2], values + s * stride)
                new[n - 1] = end_value(&self.ends, 1, u[n - 1], u[n - 2], u[n - 3], values + s * stride)
            if self.has_source:
                for i in range(n):
                    new[i] += self.source[i]
            self.row = new
            self.spare = u
