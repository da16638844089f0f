r"""The method of characteristics on the staggered points of a line.

Across a reach, each characteristic keeps its compatibility relation, with the loss taken by the trapezoidal rule:

    a u + b v + r v|v|  at its arrival  =  a' u + b' v + r' v|v|  at its departure.

A point follows from its two diagonal neighbours in the row below. The grid and the relations are those of
Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, sections 6 to 8.

The state is the pair of waves that arrive at each point of an even row. A step scatters them there and
again on the odd row. The forward waves then belong one point further right and the backward waves one
further left, so their two buffers slide past each other and no data moves.

A long line is advanced a block of steps at a time. The triangles that its ends depend on go first, in step
with the nodes; the rest follows in leaning tiles that stay in the cache. The order never changes a result.

    step ^   |\     \     \     \     \       /|
         |   | \  1  \  2  \  3  \  4  \  5  / |
         |   |__\_____\_____\_____\_____\___/__|
"""

from libc.string cimport memcpy, memmove

cimport cython

from quincunx._core.cpu cimport qx_flush_subnormals, qx_restore_mode
from quincunx._core.memory cimport allocate
from quincunx._core.waves.line_kernel cimport LineKernel
from quincunx._core.waves.nodes cimport NodeSolver

import numpy as np

from quincunx._core.cpu import AVX2

include "line.pxi"

cdef enum:
    BLOCK = 64            # steps
    LONG = 1200           # cells; a shorter line takes whole rows
    TILE = 1024           # cells whose waves fit the first-level cache
    CROWDED_TILE = 320    # the same beside the coefficients of a graded line


@cython.final
cdef class TransitKernel(LineKernel):
    """Advances one line between its `Nodes`, as the reference twin documents."""

    cdef readonly long long steps
    cdef double time_step
    cdef Line line
    cdef bint is_blocked
    cdef Py_ssize_t failed_end  # -1 until a step fails
    cdef list memory            # owns what the pointers refer to

    # `waves` holds the two buffers and the last wave at each jump. A step that calls Python copies it to `backup`.
    cdef double *waves
    cdef double *backup
    cdef Py_ssize_t wave_bytes

    # The buffers began at `forward` and `backward`. They have slid `slid` places since, and have room for `slack`.
    cdef double *forward
    cdef double *backward
    cdef Py_ssize_t slid, slack

    # The `Tape`, during a call.
    cdef const Py_ssize_t *slots
    cdef const Py_ssize_t[::1] probes
    cdef double[:, :, :] out

    def __init__(self, reaches, nodes, const double[:] u, const double[:] v):
        self.nodes = NodeSolver(nodes)
        self.time_step = reaches.time_step
        self.points = u.shape[0]
        self.line.cells = self.points - 1
        self.is_blocked = self.line.cells >= LONG and not self.nodes.calls_python
        self.failed_end = -1
        self.memory = []
        bind_relations(&self.line, reaches, self.memory)
        bind_jumps(&self.line, reaches.jumps, self.memory)

        self.slack = 4 * BLOCK + self.points // 16
        cdef Py_ssize_t buffer = self.points + self.slack + 2 * QX_MARGIN
        self.wave_bytes = (2 * buffer + self.line.jump_count) * sizeof(double)
        self.waves = <double *>allocate(self.memory, self.wave_bytes)
        self.forward = self.waves + QX_MARGIN + self.slack
        self.backward = self.waves + buffer + QX_MARGIN
        self.line.last_wave = self.waves + 2 * buffer
        if self.nodes.calls_python:
            self.backup = <double *>allocate(self.memory, self.wave_bytes)
        start_line(&self.line, self.forward, self.backward, u, v)

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, tape=None):
        cdef const double *first_values = &values[0, 0] if self.nodes.timed and count else NULL
        cdef const Py_ssize_t[::1] slots
        self.raise_if_failed()
        self.slots = NULL
        if tape is not None:
            slots = tape.slots
            self.slots = &slots[0]
            self.probes = tape.points
            self.out = tape.out
        try:
            if self.nodes.calls_python:
                self.failed_end = self.advance_with_python(count, first_values)
            else:
                with nogil:
                    self.failed_end = self.advance_alone(count, first_values)
            self.raise_if_failed()
            self.record(0, 0, self.points)
        finally:
            if tape is not None:
                self.probes = None
                self.out = None

    def memories(self):
        cdef const Line *line = &self.line
        cdef Py_ssize_t j
        cdef double[:, ::1] arriving = np.empty((2, line.cells - 1))
        for j in range(1, line.cells):
            arriving[FORWARD, j - 1] = self.forward_waves(0)[j]
            arriving[BACKWARD, j - 1] = self.backward_waves(0)[j]
        return {
            "arriving": arriving.base,
            "crossing": np.array([line.last_wave[j] for j in range(line.jump_count)], float),
            "wave_range": np.array([line.least, line.most]),
        }

    def resume(self, long long steps, const double[:, :] state, memories):
        cdef const double[:, :] arriving = memories["arriving"]
        cdef const double[:] crossing = memories["crossing"]
        cdef const double[:] bounds = memories["wave_range"]
        cdef Line *line = &self.line
        cdef Py_ssize_t j
        self.steps = steps
        self.failed_end = -1
        for j in range(1, line.cells):
            self.forward_waves(0)[j] = arriving[FORWARD, j - 1]
            self.backward_waves(0)[j] = arriving[BACKWARD, j - 1]
        for j in range(2):
            line.ends[j].state = State(state[0, j * line.cells], state[1, j * line.cells])
        for j in range(line.jump_count):
            line.last_wave[j] = crossing[j]
        start_range(line, bounds[0])
        admit(line, bounds[1], 0)
        line.most = bounds[1]

    cdef bint run(self, Py_ssize_t count) noexcept nogil:
        self.slots = NULL
        return self.advance_alone(count, NULL) < 0

    cdef void write(self, double *u, double *v) noexcept nogil:
        cdef const double *p = self.forward_waves(0)
        cdef const double *m = self.backward_waves(0)
        cdef Py_ssize_t j
        cdef State state
        for j in range(self.points):
            state = state_at(&self.line, p, m, j)
            u[j] = state.u
            v[j] = state.v

    cdef double now(self) noexcept nogil:
        return self.steps * self.time_step

    cdef double coming_step(self) noexcept nogil:
        return self.time_step

    cdef int raise_if_failed(self) except -1:
        if self.failed_end >= 0:
            raise self.nodes.nodes[self.failed_end].failure((self.steps + 1) * self.time_step)
        return 0

    # The next three take `count` steps, with the nodes' timed `values` for each in turn, or NULL if there are none.
    # They return the end that stopped them, or -1.

    cdef Py_ssize_t advance_alone(self, Py_ssize_t count, const double *values) except -2 nogil:
        """Steps that call no Python, a block at a time."""
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t failed = -1
        cdef unsigned int mode = qx_flush_subnormals()
        while done < count and failed < 0:
            failed = self.advance_block(min(BLOCK, count - done), self.values_after(values, done))
            done += BLOCK
        qx_restore_mode(mode)
        return failed

    cdef Py_ssize_t advance_with_python(self, Py_ssize_t count, const double *values) except -2:
        """One step at a time, so that a step in which Python raises can be undone."""
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t failed = -1
        cdef End ends[2]
        while done < count and failed < 0:
            self.make_room(1)
            memcpy(self.backup, self.waves, self.wave_bytes)
            memcpy(ends, self.line.ends, sizeof(ends))
            try:
                failed = self.advance_block(1, self.values_after(values, done))
            except BaseException:
                memcpy(self.waves, self.backup, self.wave_bytes)
                memcpy(self.line.ends, ends, sizeof(ends))
                raise
            done += 1
        return failed

    cdef Py_ssize_t advance_block(self, Py_ssize_t count, const double *values) except -2 nogil:
        cdef Py_ssize_t s = 0
        cdef Py_ssize_t failed = -1
        self.make_room(count)
        while s < count and failed < 0:
            self.step_towards_ends(s, count)
            if values:
                self.nodes.set_values(self.values_after(values, s))
            s += 1
            failed = self.nodes.solve(self.line.ends, self.nodes.value, (self.steps + s) * self.time_step)

        if self.is_blocked:
            self.fill_between_triangles(count, s)
        self.slid += s
        self.steps += s - (failed >= 0)
        if self.slots:
            self.slots += s
        return failed

    cdef inline void step_towards_ends(self, Py_ssize_t s, Py_ssize_t block) noexcept nogil:
        """Step s of a block: on the whole row, or on a blocked line only in the two triangles."""
        cdef Line *line = &self.line
        cdef Py_ssize_t width = 2 * (block - s) + 1
        cdef Py_ssize_t columns = 2 * line.cells + 1
        send_back(line, self.forward_waves(s), self.backward_waves(s), self.steps + s)
        if self.is_blocked:
            self.stretch(s, 0, width)
            self.stretch(s, columns - width, columns)
        else:
            self.stretch(s, 0, columns)
        line.ends[0].w = self.backward_waves(s + 1)[0]
        line.ends[1].w = self.forward_waves(s + 1)[line.cells]

    cdef void fill_between_triangles(self, Py_ssize_t block, Py_ssize_t count) noexcept nogil:
        """The rest of the first `count` steps of a block, tile by tile."""
        cdef Py_ssize_t tile = 2 * (CROWDED_TILE if self.line.stride else TILE)
        cdef Py_ssize_t s
        cdef Py_ssize_t start = 2 * block + 1
        cdef Py_ssize_t last = 2 * (self.line.cells - block)
        while start + tile < last:
            for s in range(count):
                self.stretch(s, start - 2 * s, start + tile - 2 * s)
            start += tile
        for s in range(count):
            self.stretch(s, start - 2 * s, last + 2 * s)

    cdef inline void stretch(self, Py_ssize_t s, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Record and then advance the columns [start, stop), s steps into the block."""
        self.record(s, (start + 1) >> 1, (stop + 1) >> 1)
        step_columns(&self.line, self.forward_waves(s), self.backward_waves(s), start, stop, self.steps + s)

    cdef inline void record(self, Py_ssize_t s, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Write what the tape wants of the points [start, stop), s steps into the block."""
        if not self.slots or self.slots[s] < 0:
            return
        cdef const double *p = self.forward_waves(s)
        cdef const double *m = self.backward_waves(s)
        cdef Py_ssize_t i
        cdef Py_ssize_t slot = self.slots[s]
        cdef State state
        for i in range(self.first_probe_from(start), self.probes.shape[0]):
            if self.probes[i] >= stop:
                break
            state = state_at(&self.line, p, m, self.probes[i])
            self.out[0, slot, i] = state.u
            self.out[1, slot, i] = state.v

    cdef inline Py_ssize_t first_probe_from(self, Py_ssize_t point) noexcept nogil:
        cdef Py_ssize_t low = 0
        cdef Py_ssize_t high = self.probes.shape[0]
        cdef Py_ssize_t middle
        while low < high:
            middle = (low + high) >> 1
            if self.probes[middle] < point:
                low = middle + 1
            else:
                high = middle
        return low

    cdef inline const double *values_after(self, const double *values, Py_ssize_t steps) noexcept nogil:
        return values + steps * self.nodes.timed if values else NULL

    cdef inline double *forward_waves(self, Py_ssize_t s) noexcept nogil:
        """p, s steps into the block."""
        return self.forward - (self.slid + s)

    cdef inline double *backward_waves(self, Py_ssize_t s) noexcept nogil:
        """m, s steps into the block."""
        return self.backward + (self.slid + s)

    cdef void make_room(self, Py_ssize_t count) noexcept nogil:
        """Move the buffers back to where they began, if they cannot slide for `count` more steps."""
        if self.slid + count > self.slack:
            memmove(self.forward, self.forward_waves(0), self.points * sizeof(double))
            memmove(self.backward, self.backward_waves(0), self.points * sizeof(double))
            self.slid = 0


cdef int bind_relations(Line *line, reaches, list memory) except -1:
    """The relations along each reach, and the law and coefficients of the scattering that follow from them."""
    cdef const double[:, :, ::1] depart = reaches.depart
    cdef const double[:, :, ::1] arrive = reaches.arrive
    memory += [depart, arrive]
    line.depart = <const Relation *>&depart[0, 0, 0]
    line.arrive = <const Relation *>&arrive[0, 0, 0]
    line.stride = 2 if reaches.graded else 0
    line.scatter = qx_choose_scatter(AVX2)
    if line.stride:
        derive_graded(line, memory)
    else:
        derive_uniform(line)
    return 0


cdef int derive_graded(Line *line, list memory) except -1:
    """Tabulate the coefficients at every point."""
    cdef qx_law law = simplest_law(line)
    cdef int parity
    cdef int count = 1 if law == QX_REFLECTION else 4 if law == QX_LINEAR else QX_COEFFICIENTS
    cdef Py_ssize_t j
    cdef Py_ssize_t pitch = line.cells + 2 * QX_MARGIN
    cdef double *table
    for parity in range(2):
        table = <double *>allocate(memory, count * pitch * sizeof(double)) + QX_MARGIN
        line.rows[parity] = qx_row(law, table, pitch)
        for j in range(1 - parity, line.cells):
            derive(line, 2 * j + parity, table + j, pitch, count)
    return 0


cdef int bind_jumps(Line *line, jumps, list memory) except -1:
    cdef Py_ssize_t k
    cdef Py_ssize_t count = len(jumps.reach)
    cdef Jump *table = <Jump *>allocate(memory, count * sizeof(Jump))
    for k in range(count):
        table[k].reach = jumps.reach[k]
        table[k].through = jumps.through[k]
        table[k].echo = jumps.echo[k]
    line.jump_count = count
    line.jumps = table
    return 0
