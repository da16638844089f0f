# The two points at each end of a row, whose stencils are uneven. general.h describes how they are gathered.

cdef struct Edges:
    Py_ssize_t points[EDGES]     # in the new row; on a very short one, some are the same
    Py_ssize_t below[4][EDGES]   # in the old row: a, left, right, b
    double stencils[MEASURES][EDGES]


cdef void plan_edges(Edges *edges, int parity, Py_ssize_t reaches) noexcept:
    cdef Py_ssize_t left, first, a, b
    cdef Py_ssize_t last = reaches // 2 + parity
    cdef Py_ssize_t size = reaches // 2 + 2 - parity
    cdef int k
    cdef double origin, gap, za, zb
    edges.points[:] = [0, 1, last - 1, last]
    for k in range(EDGES):
        left = min(max(edges.points[k] - parity, 0), size - 2)
        first = max(min(left - 1, size - 4), 0)
        a = first if first < left else min(left + 2, size - 1)
        b = min(first + 3, size - 1) if left + 2 < size else min(a + 1, left - 1) if left else a
        edges.below[0][k] = a
        edges.below[1][k] = left
        edges.below[2][k] = left + 1
        edges.below[3][k] = b

        origin = column_of(left, 1 - parity, reaches)
        gap = column_of(left + 1, 1 - parity, reaches) - origin
        za = (column_of(a, 1 - parity, reaches) - origin) / gap
        zb = (column_of(b, 1 - parity, reaches) - origin) / gap
        edges.stencils[PLACE][k] = (column_of(edges.points[k], parity, reaches) - origin) / gap
        edges.stencils[REACH][k] = 1 / gap
        edges.stencils[ZA][k] = za
        edges.stencils[ZB][k] = zb
        edges.stencils[PER_A][k] = 1 / (za * (za - 1)) if size > 2 else 0
        edges.stencils[PER_B][k] = 1 / (zb * (zb - 1)) if size > 2 else 0
        edges.stencils[PER_SPAN][k] = 1 / (zb - za) if size > 3 else 0


cdef inline void gather(double *into, const double *row, Py_ssize_t pitch, const Py_ssize_t *points,
                        int entries) noexcept nogil:
    cdef int entry, k
    for entry in range(entries):
        for k in range(EDGES):
            into[entry * EDGE_PITCH + k] = row[entry * pitch + points[k]]


cdef inline State meet(State guess, Wave one, Wave other) noexcept nogil:
    cdef double per = 1 / (one.a * other.b - other.a * one.b)
    return State(
        guess.u + (other.b * one.w - one.b * other.w) * per, guess.v + (one.a * other.w - other.a * one.w) * per
    )


cdef inline Wave unchanged(const double *old, const double *new, int direction) noexcept nogil:
    """The relation that keeps a wave the same from one gathered point to another."""
    cdef Wave wave = wave_of(
        (old[P * EDGE_PITCH] + new[P * EDGE_PITCH]) / 2,
        (old[Q * EDGE_PITCH] + new[Q * EDGE_PITCH]) / 2,
        (old[R * EDGE_PITCH] + new[R * EDGE_PITCH]) / 2,
        direction,
    )
    wave.w = wave.a * (old[U * EDGE_PITCH] - new[U * EDGE_PITCH]) + wave.b * (old[V * EDGE_PITCH] - new[V * EDGE_PITCH])
    return wave
