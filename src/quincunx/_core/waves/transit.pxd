from libc.stddef cimport ptrdiff_t

from quincunx._core.waves.line_kernel cimport LineKernel
from quincunx._core.waves.nodes cimport End, Relation

cdef extern from "waves/scatter.h" nogil:
    ctypedef enum qx_law:
        QX_SHORT_SERIES
        QX_LONG_SERIES
        QX_ROOT
        QX_REFLECTION
        QX_LINEAR
        QX_QUADRATIC
        QX_CAVITIES

    ctypedef struct qx_row:
        qx_law law
        const double *coefficients
        ptrdiff_t pitch
        double *extremes
        ptrdiff_t extremes_pitch
        double step
        double *cavities

    ctypedef void (*qx_scatter)(const qx_row *, double *, double *, ptrdiff_t) noexcept nogil
    qx_scatter qx_choose_scatter(int avx2)
    void qx_drag_terms(double k, double *c)

    enum:
        QX_MARGIN
        QX_COEFFICIENTS

    const double QX_SHORT_SERIES_LIMIT, QX_LONG_SERIES_LIMIT, QX_EXTREME_TOLERANCE

cdef enum:
    FORWARD = 0
    BACKWARD = 1

cdef struct Jump:
    Py_ssize_t reach
    double through[2]
    double echo[2]

cdef struct Line:
    Py_ssize_t first         # point
    Py_ssize_t cells
    Py_ssize_t stride        # from one reach's relations to the next; 0 on a uniform line
    const Relation *depart
    const Relation *arrive
    End *ends
    qx_scatter scatter
    qx_row rows[2]           # even and odd
    double uniform[QX_COEFFICIENTS]

    Py_ssize_t jump_count
    const Jump *jumps
    double *last_wave        # to set out across each jump

    # With drag alone a scattered wave lies between the two that met. So the range of the waves that have
    # entered bounds p - m and tells which series is exact, at no cost in the loop.
    double least
    double most
    long long inexact[2]     # the step from which the short and the long series no longer are

    # The same range bounds u, and so tells from which step a pipe needs the rows that let its column part.
    double floor             # the highest along it
    long long parts
    qx_row parting[2]

    # Nor can a point set a new extreme while all the waves lie between those of every point.
    double calm[2]
    long long tracks         # the step from which one may


cdef class TransitKernel(LineKernel):
    cdef readonly long long steps
    cdef double time_step
    cdef Py_ssize_t timed  # the values that a step takes
    cdef bint calls_python, whole_rows
    cdef object error      # the node, once a step has failed
    cdef list memory       # owns what the pointers below refer to

    cdef Line *lines
    cdef End *ends
    cdef Py_ssize_t line_count

    # All that a step changes lies in `state`: the two buffers, the ends, the last wave at each jump, and any more.
    cdef double *state
    cdef double *backup
    cdef double *forward
    cdef double *backward
    cdef Py_ssize_t state_size, slack, slid

    # The tape, during a call. Line k has the points probes[first_probe[k]:first_probe[k + 1]].
    cdef const Py_ssize_t *slots
    cdef const Py_ssize_t[::1] probes
    cdef Py_ssize_t *first_probe
    cdef double[:, :, :] out

    cdef double *bind(self, lines, const double[:] u, const double[:] v, Py_ssize_t more) except NULL
    cdef Py_ssize_t advance_alone(self, Py_ssize_t count, const double *values) except -2 nogil
    cdef Py_ssize_t advance_block(self, Py_ssize_t count, const double *values) except -2 nogil
    cdef void step_line(self, Py_ssize_t k, Py_ssize_t s, Py_ssize_t count) noexcept nogil

    # What a network does its own way.
    cdef void step_lines(self, Py_ssize_t s, Py_ssize_t count) noexcept nogil
    cdef Py_ssize_t join(self, const double *values, long long step) except -2 nogil
    cdef void find_probes(self) noexcept
    cdef void record_row(self, Py_ssize_t s) noexcept nogil
    cdef failure(self, Py_ssize_t item, double t)


cdef inline double *forward_waves(TransitKernel kernel, Py_ssize_t k, Py_ssize_t ahead) noexcept nogil:
    return kernel.forward + kernel.lines[k].first - (kernel.slid + ahead)


cdef inline double *backward_waves(TransitKernel kernel, Py_ssize_t k, Py_ssize_t ahead) noexcept nogil:
    return kernel.backward + kernel.lines[k].first + (kernel.slid + ahead)
