cdef extern from "network/points.h" nogil:
    enum: QX_PADDING

    ctypedef struct qx_records:
        double *highest
        double *lowest
        double *step_of_highest
        double *step_of_lowest
        double tolerance

    ctypedef struct qx_friction:
        const double *knots
        const double *linear
        const double *square
        const double *decay
        const double *gain
        const double *total_gain
        ptrdiff_t segments
        ptrdiff_t terms

    ctypedef struct qx_points:
        qx_records records
        double *floor
        double *cavity
        double *largest_cavity
        double *drag
        qx_friction friction
        const ptrdiff_t *pipe
        double *impedance
        double *share
        double *least_drive
        double *most_drive
        double *half_stiffness
        double *square
        double *flow
        double *last_flow
        double *memories
        double *history

    ctypedef struct qx_waves:
        const double *p
        const double *m
        double *new_p
        double *new_m

    ctypedef struct qx_network_loops:
        int (*meet)(const qx_points *, ptrdiff_t, ptrdiff_t, qx_waves, double, int) noexcept nogil
        int (*meet_varying)(const qx_points *, ptrdiff_t, ptrdiff_t, qx_waves, double, int) noexcept nogil
        void (*remember)(const qx_points *, ptrdiff_t, ptrdiff_t, int) noexcept nogil
        void (*interpolate)(double **, const double *, const double *, double *, ptrdiff_t) noexcept nogil
        void (*reflect)(const double *, const double *, const double *, double *, ptrdiff_t) noexcept nogil
        void (*track)(const qx_records *, const double *, ptrdiff_t, double) noexcept nogil

    qx_network_loops qx_choose_network_loops(int avx2)


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + QX_PADDING - 1) // QX_PADDING * QX_PADDING


cdef double *address(list owner, array) except? NULL:
    """Of an array of float64 in one piece, which `owner` then keeps."""
    cdef const double[::1] flat = array.reshape(-1)
    owner.append(flat)
    return <double *>&flat[0] if flat.shape[0] else NULL


cdef aligned_rows(Py_ssize_t rows, Py_ssize_t columns):
    """Zeros, with each row on a vector's boundary if `columns` is padded."""
    whole = np.zeros(rows * columns + 8)
    cdef double[::1] flat = whole
    cdef Py_ssize_t skip = (-<size_t>&flat[0] & 63) // sizeof(double)
    return whole[skip:skip + rows * columns].reshape(rows, columns)


cdef qx_records bind_records(list owner, table, places, values, double tolerance) except *:
    """In the first four rows of a table. The other places get records that never fall."""
    table[0] = INFINITY
    table[1] = -INFINITY
    table[:2, places] = values
    cdef double *first = address(owner, table)
    cdef Py_ssize_t pitch = table.shape[1]
    return qx_records(first, first + pitch, first + 2 * pitch, first + 3 * pitch, tolerance)
