"""A cubic interpolant that does not overshoot at a front. The reference twin explains it.

In a cell scaled to 0..1, the value is ``y0 + z (y1 - y0) + z (z - 1) bend``. That is Newton's form of the cubic,
where the bend is a blend of two second divided differences.
"""

from libc.math cimport isfinite


cdef enum:
    WIDTH = 6

cdef struct Stencil:  # what depends on the nodes and the sample, and not on the values
    double per_gap[WIDTH - 1]
    double per_span[WIDTH - 2]
    Py_ssize_t cell
    Py_ssize_t lower  # the first of the two curvatures that make the cubic
    double weight     # of the second
    double from_left
    double from_right


cdef inline Stencil stencil(const double *z, Py_ssize_t cell, double at) noexcept nogil:
    cdef Stencil found
    cdef Py_ssize_t k
    cdef double gap = z[cell + 1] - z[cell]  # the unit of length, so that no scale of z can overflow
    for k in range(WIDTH - 1):
        found.per_gap[k] = gap / (z[k + 1] - z[k])
    for k in range(WIDTH - 2):
        found.per_span[k] = gap / (z[k + 2] - z[k])
    found.cell = cell
    found.lower = min(max(cell - 1, 0), WIDTH - 4)
    k = found.lower
    found.weight = ((z[cell] - z[k]) + (z[cell + 1] - z[k + 1]) + (at - z[k + 2])) / (z[k + 3] - z[k])
    found.from_left = (at - z[cell]) / gap
    found.from_right = (at - z[cell + 1]) / gap
    return found


cdef inline double limited_cubic(const Stencil *s, const double *y) noexcept nogil:
    cdef double slope[WIDTH - 1]
    cdef double curvature[WIDTH - 2]
    cdef Py_ssize_t k
    cdef Py_ssize_t cell = s.cell
    for k in range(WIDTH - 1):
        slope[k] = (y[k + 1] - y[k]) * s.per_gap[k]
    for k in range(WIDTH - 2):
        curvature[k] = (slope[k + 1] - slope[k]) * s.per_span[k]

    cdef double least = min(curvature[0], curvature[1], curvature[2], curvature[3])
    cdef double most = max(curvature[0], curvature[1], curvature[2], curvature[3])
    cdef double bend = curvature[s.lower] + s.weight * (curvature[s.lower + 1] - curvature[s.lower])
    bend = min(max(bend, 2 * min(most, 0.0)), 2 * max(least, 0.0))
    cdef double value = y[cell] + s.from_left * (slope[cell] + s.from_right * bend)
    if most <= 2 * least or least >= 2 * most:  # the curvatures are alike: a peak here is a real one
        return value
    return min(max(value, min(y[cell], y[cell + 1])), max(y[cell], y[cell + 1]))


def interpolate(const double[::1] z, const double[:, :] y, const Py_ssize_t[::1] first, const Py_ssize_t[::1] left,
                const double[:] at, bint cubic, double[:, :] out):
    cdef Py_ssize_t i, j, k, row
    cdef double window[WIDTH]
    cdef double weight, value
    cdef Stencil s
    with nogil:
        for i in range(out.shape[0]):
            row = left[i]
            if at[i] == z[row]:
                for j in range(out.shape[1]):
                    out[i, j] = y[row, j]
            elif cubic:
                s = stencil(&z[first[i]], row - first[i], at[i])
                for j in range(out.shape[1]):
                    for k in range(WIDTH):
                        window[k] = y[first[i] + k, j]
                    value = limited_cubic(&s, window)
                    if not isfinite(value):  # differences of the very largest numbers overflow
                        for k in range(WIDTH):
                            window[k] /= 256
                        value = 256 * limited_cubic(&s, window)
                    out[i, j] = value
            else:
                weight = (at[i] - z[row]) / (z[row + 1] - z[row])
                for j in range(out.shape[1]):
                    out[i, j] = y[row, j] + weight * (y[row + 1, j] - y[row, j])
