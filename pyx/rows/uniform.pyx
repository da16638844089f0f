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
    """
    enum:
        SEGMENTS "QX_SEGMENTS"
        FUSED "QX_FUSED"
    void qx_filter(bint avx2, int levels, double *row, ptrdiff_t start, ptrdiff_t stop, double before, double after,
                   double *memory)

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
        self.before = step.before.item()
        self.after = step.after.item()
        self.avx2 = AVX2
        self.interleave(u, SEGMENTS, LONGEST_BLOCK + FUSED)
        # Margins and ends cost more in a longer block, and traffic to memory less.
        self.block = LONGEST_BLOCK
        if self.length < 100_000:
            self.block = FUSED if self.length < 1000 else 2 * FUSED if self.length < 2000 else 4 * FUSED

    cdef void run(self, Py_ssize_t count, const double *values, Py_ssize_t stride) noexcept nogil:
        cdef double ends[WINDOW + 1][SEGMENTS]  # a spare entry, then the left end's nodes beside the right's
        cdef Py_ssize_t i, steps, width
        cdef double *tail
        cdef double *after_last = self.row + self.place(self.n - 1) + SEGMENTS
        if not self.ends.periodic:
            memset(ends, 0, (2 * min(count, self.block) + 3) * sizeof(ends[0]))
        while count:
            steps = min(count, self.block)
            width = 2 * steps + 2
            tail = after_last - width * SEGMENTS
            if not self.ends.periodic:
                for i in range(width):
                    ends[i + 1][0] = self.row[i * SEGMENTS]
                    ends[i + 1][1] = tail[i * SEGMENTS]
                self.step_ends(ends[1], steps, values, stride)
            self.fill_margins(steps)
            self.step_segments(steps)
            if not self.ends.periodic:
                for i in range(steps):
                    self.row[i * SEGMENTS] = ends[i + 1][0]
                    tail[(width - 1 - i) * SEGMENTS] = ends[width - i][1]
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

    cdef void step_ends(self, double *nodes, Py_ssize_t steps, const double *values, Py_ssize_t stride) noexcept nogil:
        """Advance the 2 steps + 2 nodes at each end, as two segments. One fewer of them is right after each step."""
        cdef double memory[2 * SEGMENTS]
        cdef double new_left, new_right
        cdef Py_ssize_t s
        cdef Py_ssize_t width = 2 * steps + 2
        cdef double *left = nodes
        cdef double *right = nodes + (width - 1) * SEGMENTS + 1
        memset(memory, 0, sizeof(memory))
        for s in range(steps):
            new_left = end_value(&self.ends, 0, left[0], left[SEGMENTS], left[2 * SEGMENTS], values + s * stride)
            new_right = end_value(&self.ends, 1, right[0], right[-SEGMENTS], right[-2 * SEGMENTS], values + s * stride)
            qx_filter(self.avx2, 1, nodes, 0, width, self.before, self.after, memory)
            left[0] = new_left
            right[0] = new_right
