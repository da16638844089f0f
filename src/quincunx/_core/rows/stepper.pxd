cdef struct Ends:  # see quincunx._kernel_data.rows.Step
    bint periodic
    double weights[2][3]
    double forcing[2]
    double value[2]


cdef class Stepper:
    cdef public long long steps
    cdef Py_ssize_t n
    cdef Ends ends
    cdef const double[:] source
    cdef bint has_source

    # The row is cut into `lanes` segments that lie side by side. Node i is entry i % length of segment i // length.
    cdef double *row
    cdef Py_ssize_t lanes, length
    cdef object memory
    cdef double[:, ::1] watched

    cdef int bind(self, step) except -1
    cdef double *interleave(self, const double[:] u, Py_ssize_t lanes, Py_ssize_t margin) except NULL
    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil
    cdef void gather(self, const Py_ssize_t[::1] points, double *out) noexcept nogil

    cdef inline Py_ssize_t place(self, Py_ssize_t node) noexcept nogil:
        return node % self.length * self.lanes + node // self.length


cdef inline double end_value(const Ends *ends, int side, double end, double next, double beyond,
                             const double *values) noexcept nogil:
    cdef const double *w = ends.weights[side]
    return w[0] * end + w[1] * next + w[2] * beyond + ends.forcing[side] * values[side]


cdef inline double *first_cache_line(void *memory) noexcept:
    return <double *>((<size_t>memory + 63) & ~<size_t>63)


cdef inline double *aligned(double[::1] memory) noexcept:
    """The first cache line of an array that has eight numbers to spare."""
    return first_cache_line(&memory[0])
