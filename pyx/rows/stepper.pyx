"""What the kernels that step a row of nodes share: their ends, the layout of the row, and recording."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from quincunx._core.cpu cimport qx_flush_subnormals, qx_restore_mode

cimport numpy as cnp

cnp.import_array()

cdef enum:
    TILE = 128


cdef inline uint64_t carry_of_exponent(double value) noexcept nogil:
    """Its top bit is set if the value is not finite. Unlike a comparison, this compiles to vector code everywhere."""
    cdef uint64_t bits
    cdef uint64_t unit = <uint64_t>1 << 52
    memcpy(&bits, &value, sizeof(bits))
    return (bits & 0x7FF * unit) + unit


cdef class Stepper:
    cdef int bind(self, step) except -1:
        self.ends.periodic = step.ends is None
        self.ends.forcing = step.forcing
        self.ends.value = step.value
        if not self.ends.periodic:
            self.ends.weights = step.ends.tolist()
        self.source = step.source
        self.has_source = step.source is not None
        return 0

    cdef double *interleave(self, const double[:] u, Py_ssize_t lanes, Py_ssize_t margin) except NULL:
        """Make `row` from u, with `margin` spare entries before and after each segment."""
        cdef Py_ssize_t j, lane
        self.n = u.shape[0]
        self.lanes = lanes
        self.length = (u.shape[0] + lanes - 1) // lanes
        cdef cnp.npy_intp size = (self.length + 2 * margin) * lanes + 8
        self.memory = cnp.PyArray_ZEROS(1, &size, cnp.NPY_DOUBLE, 0)
        self.row = first_cache_line(cnp.PyArray_DATA(<cnp.ndarray>self.memory)) + margin * lanes
        cdef double *row = self.row
        cdef Py_ssize_t length = self.length
        cdef Py_ssize_t start = 0
        with nogil:
            while start < length:  # a tile at a time, so that the row is written to memory once
                for lane in range(lanes):
                    for j in range(start, min(start + TILE, length, u.shape[0] - lane * length)):
                        row[j * lanes + lane] = u[lane * length + j]
                start += TILE
        return row

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, tape=None):
        cdef const Py_ssize_t[::1] slots, points
        cdef double[:, :, ::1] out
        cdef bint taped = tape is not None
        cdef Py_ssize_t stop
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t stride = 0
        cdef const double *given = self.ends.value
        cdef unsigned int mode
        if taped:
            slots = tape.slots
            points = tape.points
            out = tape.out
        if values is not None and count:
            given = &values[0, 0]
            stride = 2
        with nogil:
            mode = qx_flush_subnormals()
            while True:
                if taped and slots[done] >= 0:
                    self.gather(points, &out[0, slots[done], 0])
                if done == count:
                    break
                stop = done + 1 if taped else count
                while stop < count and slots[stop] < 0:
                    stop += 1
                self.run(stop - done, given + done * stride, stride)
                done = stop
            qx_restore_mode(mode)
        self.steps += count

    def hold(self, int side, double value):
        self.ends.value[side] = value

    def watch(self, out):
        self.watched = out

    def refresh(self):
        cdef Py_ssize_t j, lane
        cdef Py_ssize_t start = 0
        cdef Py_ssize_t lanes = self.lanes
        cdef Py_ssize_t length = self.length
        cdef const double *row = self.row
        cdef double *out = &self.watched[0, 0]
        cdef uint64_t flags = 0
        with nogil:
            while start < length:  # a tile at a time, so that the row is read from memory once
                for lane in range(lanes):
                    for j in range(start, min(start + TILE, length, self.n - lane * length)):
                        out[lane * length + j] = row[j * lanes + lane]
                        flags |= carry_of_exponent(row[j * lanes + lane])
                start += TILE
        return not flags >> 63

    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil:
        """Take `count` steps. The two ends' values for step s are at values[s * stride]."""

    cdef void gather(self, const Py_ssize_t[::1] points, double *out) noexcept nogil:
        cdef Py_ssize_t k
        cdef Py_ssize_t lane = 0
        cdef Py_ssize_t first = 0
        for k in range(points.shape[0]):
            if not first <= points[k] < first + self.length:
                lane = points[k] // self.length
                first = lane * self.length
            out[k] = self.row[(points[k] - first) * self.lanes + lane]
