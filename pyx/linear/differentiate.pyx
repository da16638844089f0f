"""Derivatives of sampled data.

The m-th derivative at x is ``sum(L[j]^(m)(x) f[j])``, where L[j] is Lagrange's polynomial for node j of a window.
The compiled kernel finds these weights by the recurrence of Fornberg, Mathematics of Computation 51 (1988), 699-706.
"""

import numpy as np


cdef void weights(const double *x, Py_ssize_t width, double at, double scale, double[:, ::1] c) noexcept nogil:
    """c[k, j] becomes the weight of x[j] in derivative k at `at`, with lengths in units of `scale`."""
    cdef Py_ssize_t i, j, k
    cdef Py_ssize_t top = c.shape[0] - 1
    cdef double ratio, gap, offset, last_offset
    c[:, :] = 0
    c[0, 0] = 1
    for i in range(1, width):
        offset = (x[i] - at) / scale
        last_offset = (x[i - 1] - at) / scale
        ratio = scale / (x[i] - x[i - 1])
        for j in range(i - 1):
            ratio *= (x[i - 1] - x[j]) / (x[i] - x[j])
        for k in range(top, -1, -1):
            c[k, i] = ratio * ((k * c[k - 1, i - 1] if k else 0) - last_offset * c[k, i - 1])
        for j in range(i):
            gap = scale / (x[i] - x[j])
            for k in range(top, -1, -1):
                c[k, j] = (offset * c[k, j] - (k * c[k - 1, j] if k else 0)) * gap


def differentiate(const double[::1] x, const double[:, :] values, Py_ssize_t derivative, Py_ssize_t width,
                  bint even, double[:, ::1] out):
    cdef Py_ssize_t i, j, row, first
    cdef Py_ssize_t offset = -1
    cdef Py_ssize_t n = x.shape[0]
    cdef double[:, ::1] c = np.empty((derivative + 1, width))
    cdef double total, scale
    cdef double per_scale = 0
    with nogil:
        for i in range(n):
            first = min(max(i - (width - 1) // 2, 0), n - width)
            if not even or i - first != offset:
                offset = i - first
                scale = (x[first + width - 1] - x[first]) / (width - 1)
                weights(&x[first], width, x[i], scale, c)
                per_scale = scale ** -<double>derivative
            for row in range(values.shape[0]):
                total = 0
                for j in range(width):  # the weights sum to zero, so a constant can be taken out first
                    total += c[derivative, j] * (values[row, first + j] - values[row, i])
                out[row, i] = total * per_scale
