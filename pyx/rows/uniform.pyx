"""An explicit three-point step whose weights are the same at every node, tuned.

    U[i] = u[i] + before (u[i - 1] - u[i]) + after (u[i + 1] - u[i]),

which is the step of explicit.pyx, with the same twin and source.

The row is cut into four segments that lie side by side, so that a node's neighbours are whole, aligned vectors.
A block of steps starts by copying a margin from each segment to the next. It then passes tile after tile
through all its steps, several at a time in registers and the rest in the cache. What an end of the row can
reach within the block is computed apart, and written over the result.
"""

from libc.stddef cimport ptrdiff_t
from libc.string cimport memset

cimport cython

from quincunx._core.rows.stepper cimport Stepper, end_value

from quincunx._core.cpu import AVX2

cdef extern from * nogil:
    """
    #define QX_SEGMENTS 4
    #define QX_FUSED 4
    #define QX_LOOPS "rows/uniform_loops.h"
    #include "each_isa.h"
    #define qx_filter(avx2, ...) QX_CHOOSE(filter, avx2)(__VA_ARGS__)
    #define qx_short_step(avx2, ...) QX_CHOOSE(short_step, avx2)(__VA_ARGS__)
    """
    enum:
        SEGMENTS "QX_SEGMENTS"
        FUSED "QX_FUSED"
    void qx_filter(bint avx2, int levels, double *row, ptrdiff_t start, ptrdiff_t stop, double before, double after,
                   double *memory)
    void qx_short_step(bint avx2, const double *u, double *next, ptrdiff_t count, double before, double after)

cdef enum:
    LONGEST_BLOCK = 48  # steps
    TILE = 512          # entries of each segment that fit the first-level cache
    WINDOW = 2 * LONGEST_BLOCK + 2


@cython.final
cdef class Uniform(Stepper):
    """Needs at least 128 nodes, and a step that neither leaps nor has a source."""

    cdef double before, after
    cdef Py_ssize_t block
    cdef bint avx2

    def __init__(self, step, u):
        self.bind(step)
        self.before = step.before[0]
        self.after = step.after[0]
        self.avx2 = AVX2
        self.interleave(u, SEGMENTS, LONGEST_BLOCK + FUSED)
        # Margins and ends cost more in a longer block, and traffic to memory less.
        self.block = 2 * FUSED if self.length < 2000 else 4 * FUSED if self.length < 100_000 else LONGEST_BLOCK

    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil:
        cdef double left[WINDOW]
        cdef double right[WINDOW]
        cdef Py_ssize_t i, steps, width
        cdef double *tail
        while count:
            steps = min(count, self.block)
            width = 2 * steps + 2
            tail = self.row + self.place(self.n - width)
            if not self.ends.periodic:
                for i in range(width):
                    left[i] = self.row[i * SEGMENTS]
                    right[i] = tail[i * SEGMENTS]
                self.step_ends(left, right, steps, values, stride)
            self.fill_margins(steps)
            self.step_segments(steps)
            if not self.ends.periodic:
                for i in range(steps):
                    self.row[i * SEGMENTS] = left[i]
                    tail[(width - 1 - i) * SEGMENTS] = right[width - 1 - i]
            count = count - steps
            values = values + steps * stride

    cdef void fill_margins(self, Py_ssize_t width) noexcept nogil:
        """As if the row were periodic. The last segment may be a little short."""
        cdef Py_ssize_t j, lane
        cdef Py_ssize_t last = SEGMENTS - 1
        cdef Py_ssize_t length = self.length
        cdef Py_ssize_t short = self.n - last * length
        for j in range(width):
            for lane in range(last):
                self.row[(-1 - j) * SEGMENTS + lane + 1] = self.row[(length - 1 - j) * SEGMENTS + lane]
                self.row[(length + j) * SEGMENTS + lane] = self.row[j * SEGMENTS + lane + 1]
            self.row[(-1 - j) * SEGMENTS] = self.row[(short - 1 - j) * SEGMENTS + last]
        for j in range(length + width - short):
            self.row[(short + j) * SEGMENTS + last] = self.row[j * SEGMENTS]

    cdef void step_segments(self, Py_ssize_t steps) noexcept nogil:
        cdef double memory[LONGEST_BLOCK][2 * SEGMENTS]
        cdef Py_ssize_t done, stop
        cdef Py_ssize_t start = -steps
        cdef Py_ssize_t end = self.length + steps
        cdef int levels
        memset(memory, 0, steps * sizeof(memory[0]))
        while start < end:
            stop = end if end - start < 3 * TILE // 2 else start + TILE
            done = 0
            while done < steps:  # each step has used up one entry of either margin
                levels = FUSED if steps - done >= FUSED else 1
                qx_filter(self.avx2, levels, self.row, max(start - done, done - steps), stop - done,
                          self.before, self.after, memory[done])
                done += levels
            start = stop

    cdef void step_ends(self, double *left, double *right, Py_ssize_t steps, const double *values,
                        Py_ssize_t stride) noexcept nogil:
        """Advance the 2 steps + 2 nodes at each end. One fewer of them is right after each step."""
        cdef double spare[2][WINDOW]
        cdef Py_ssize_t i, s
        cdef Py_ssize_t last = 2 * steps + 1
        cdef double *u = left
        cdef double *v = right
        cdef double *new_u = spare[0]
        cdef double *new_v = spare[1]
        for s in range(steps):
            qx_short_step(self.avx2, u, new_u, last + 1 - s, self.before, self.after)
            qx_short_step(self.avx2, v + s, new_v + s, last + 1 - s, self.before, self.after)
            new_u[0] = end_value(&self.ends, 0, u[0], u[1], u[2], values + s * stride)
            new_v[last] = end_value(&self.ends, 1, v[last], v[last - 1], v[last - 2], values + s * stride)
            u, new_u, v, new_v = new_u, u, new_v, v
        for i in range(steps):
            left[i] = u[i]
            right[last - i] = v[last - i]
