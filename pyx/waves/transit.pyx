r"""The method of characteristics on the staggered points of lines joined at nodes.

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

from libc.math cimport INFINITY
from libc.string cimport memcpy, memmove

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
    CROWDED_TILE = 320    # the same beside coefficients or extremes


cdef class TransitKernel(LineKernel):
    """Advances one line between its `Nodes`, as the reference twin documents. A subclass may join many."""

    def __init__(self, lines, nodes, const double[:] u, const double[:] v):
        self.nodes = NodeSolver(nodes)
        self.timed = self.nodes.timed
        self.calls_python = self.nodes.calls_python
        self.bind(lines, u, v, 0)

    cdef double *bind(self, lines, const double[:] u, const double[:] v, Py_ssize_t more) except NULL:
        """Lay out and start the lines. Returns the place of `more` numbers of state."""
        cdef Py_ssize_t k
        cdef Py_ssize_t jump_count = len(lines.jumps.reach)
        self.time_step = lines.time_step
        self.line_count = len(lines.cells)
        self.points = u.shape[0]
        self.memory = []

        self.slack = 4 * BLOCK + self.points // 16
        cdef Py_ssize_t buffer = self.points + self.slack + 2 * QX_MARGIN
        self.state_size = (2 * buffer + jump_count + more) * sizeof(double) + 2 * self.line_count * sizeof(End)
        self.state = <double *>allocate(self.memory, self.state_size)
        self.forward = self.state + QX_MARGIN + self.slack
        self.backward = self.state + buffer + QX_MARGIN
        self.ends = <End *>(self.state + 2 * buffer + jump_count + more)
        if self.calls_python:
            self.backup = <double *>allocate(self.memory, self.state_size)
            self.whole_rows = True

        self.lines = <Line *>allocate(self.memory, self.line_count * sizeof(Line))
        self.first_probe = <Py_ssize_t *>allocate(self.memory, (self.line_count + 1) * sizeof(Py_ssize_t))
        bind_lines(self, lines)
        if jump_count:
            bind_jumps(self, lines.jumps, self.state + 2 * buffer)
        for k in range(self.line_count):
            start_line(&self.lines[k], forward_waves(self, k, 0), backward_waves(self, k, 0), u, v)
        return self.state + 2 * buffer + jump_count

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, tape=None):
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t failed = -1
        cdef const Py_ssize_t[::1] slots
        if self.error is not None:
            raise self.failure(self.error, (self.steps + 1) * self.time_step)
        self.slots = NULL
        if tape is not None:
            slots = tape.slots
            self.probes = tape.points
            self.out = tape.out
            self.slots = &slots[0]
            self.find_probes()
        try:
            if self.calls_python:
                while done < count and failed < 0:
                    failed = step_or_undo(self, &values[done, 0] if self.timed else NULL)
                    done += 1
            else:
                with nogil:
                    failed = self.advance_alone(count, &values[0, 0] if self.timed and count else NULL)
            if failed >= 0:
                self.error = failed
                raise self.failure(failed, (self.steps + 1) * self.time_step)
            self.record_row(0)
        finally:
            if tape is not None:
                self.probes = self.out = None

    def memories(self):
        cdef const Line *line = self.lines
        cdef Py_ssize_t j
        cdef double[:, ::1] arriving = np.empty((2, line.cells - 1))
        for j in range(1, line.cells):
            arriving[0, j - 1] = forward_waves(self, 0, 0)[j]
            arriving[1, j - 1] = backward_waves(self, 0, 0)[j]
        return {
            "arriving": arriving.base,
            "crossing": np.array([line.last_wave[j] for j in range(line.jump_count)], float),
            "wave_range": np.array([line.least, line.most]),
        }

    def resume(self, long long steps, const double[:, :] state, memories):
        cdef const double[:, :] arriving = memories["arriving"]
        cdef const double[:] crossing = memories["crossing"]
        cdef const double[:] bounds = memories["wave_range"]
        cdef Line *line = self.lines
        cdef Py_ssize_t j
        self.steps = steps
        self.error = None
        for j in range(1, line.cells):
            forward_waves(self, 0, 0)[j] = arriving[0, j - 1]
            backward_waves(self, 0, 0)[j] = arriving[1, j - 1]
        for j in range(2):
            line.ends[j].state = State(state[0, j * line.cells], state[1, j * line.cells])
        for j in range(line.jump_count):
            line.last_wave[j] = crossing[j]
        line.least = bounds[0]
        line.most = bounds[0]
        line.inexact[:] = [LLONG_MAX, LLONG_MAX]
        admit(line, bounds[1], 0)
        line.most = bounds[1]

    cdef bint run(self, Py_ssize_t count) noexcept nogil:
        self.slots = NULL
        return self.advance_alone(count, NULL) < 0

    cdef void write(self, double *u, double *v) noexcept nogil:
        cdef const double *p = forward_waves(self, 0, 0)
        cdef const double *m = backward_waves(self, 0, 0)
        cdef Py_ssize_t j
        cdef State state
        for j in range(self.lines.cells + 1):
            state = state_at(self.lines, p, m, j)
            u[j] = state.u
            v[j] = state.v

    cdef double now(self) noexcept nogil:
        return self.steps * self.time_step

    cdef double coming_step(self) noexcept nogil:
        return self.time_step

    cdef Py_ssize_t advance_alone(self, Py_ssize_t count, const double *values) except -2 nogil:
        """Steps that call no Python. Returns the node that stopped them, or -1."""
        cdef Py_ssize_t done = 0
        cdef Py_ssize_t failed = -1
        cdef unsigned int mode = qx_flush_subnormals()
        while done < count and failed < 0:
            failed = self.advance_block(min(BLOCK, count - done), values + done * self.timed if values else NULL)
            done += BLOCK
        qx_restore_mode(mode)
        return failed

    cdef Py_ssize_t advance_block(self, Py_ssize_t count, const double *values) except -2 nogil:
        """Returns the node that stopped the block, or -1."""
        cdef Py_ssize_t k
        cdef Py_ssize_t s = 0
        cdef Py_ssize_t failed = -1
        make_room(self, count)
        while s < count and failed < 0:
            self.step_lines(s, count)
            s += 1
            failed = self.join(values + (s - 1) * self.timed if values else NULL, self.steps + s)

        for k in range(self.line_count):
            if is_blocked(self, k):
                fill_between_triangles(self, k, count, s)
        self.slid += s
        self.steps += s - (failed >= 0)
        if self.slots:
            self.slots += s
        return failed

    cdef void step_lines(self, Py_ssize_t s, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.line_count):
            self.step_line(k, s, count)

    cdef void step_line(self, Py_ssize_t k, Py_ssize_t s, Py_ssize_t count) noexcept nogil:
        """As much of step s of a block as the ends of line k depend on."""
        cdef Line *line = &self.lines[k]
        cdef Py_ssize_t width = 2 * (count - s) + 1
        cdef Py_ssize_t columns = 2 * line.cells + 1
        send_back(line, forward_waves(self, k, s), backward_waves(self, k, s), self.steps + s)
        if is_blocked(self, k):
            stretch(self, k, s, 0, width)
            stretch(self, k, s, columns - width, columns)
        else:
            stretch(self, k, s, 0, columns)
        line.ends[0].w = backward_waves(self, k, s + 1)[0]
        line.ends[1].w = forward_waves(self, k, s + 1)[line.cells]

    cdef Py_ssize_t join(self, const double *values, long long step) except -2 nogil:
        if values:
            self.nodes.set_values(values)
        return self.nodes.solve(self.ends, self.nodes.value, step * self.time_step)

    cdef void find_probes(self) noexcept:
        cdef Py_ssize_t k
        for k in range(self.line_count):
            self.first_probe[k + 1] = find_probe(
                self, self.first_probe[k], self.probes.shape[0], self.lines[k].first + self.lines[k].cells + 1
            )

    cdef void record_row(self, Py_ssize_t s) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.line_count):
            record(self, k, s, 0, self.lines[k].cells + 1)

    cdef failure(self, Py_ssize_t item, double t):
        return self.nodes.nodes[item].failure(t)


cdef int bind_lines(TransitKernel self, lines) except -1:
    cdef const double[:, :, ::1] depart = lines.depart
    cdef const double[:, :, ::1] arrive = lines.arrive
    cdef const Py_ssize_t[::1] first = lines.first_point
    cdef Py_ssize_t k
    cdef Py_ssize_t stride = 2 * lines.graded
    cdef Line *line
    self.memory += [depart, arrive]
    for k in range(self.line_count):
        line = &self.lines[k]
        line.first = first[k]
        line.cells = first[k + 1] - first[k] - 1
        line.stride = stride
        line.depart = <const Relation *>&depart[k, 0, 0]
        line.arrive = <const Relation *>&arrive[k, 0, 0]
        line.ends = self.ends + 2 * k
        line.scatter = qx_choose_scatter(AVX2)
        line.inexact[:] = [LLONG_MAX, LLONG_MAX]
        line.parts = LLONG_MAX
        line.floor = -INFINITY
        if stride:
            bind_table(self, line)
        else:
            derive_uniform(line)
    return 0


cdef int bind_table(TransitKernel self, Line *line) except -1:
    """The coefficients at every point of a graded line."""
    cdef qx_law law = simplest_law(line)
    cdef int parity
    cdef int count = 1 if law == QX_REFLECTION else 4 if law == QX_LINEAR else QX_COEFFICIENTS
    cdef Py_ssize_t j
    cdef Py_ssize_t pitch = line.cells + 2 * QX_MARGIN
    cdef double *table
    for parity in range(2):
        table = <double *>allocate(self.memory, count * pitch * sizeof(double)) + QX_MARGIN
        line.rows[parity] = qx_row(law, table, pitch, NULL, 0, 0, NULL)
        for j in range(1 - parity, line.cells):
            derive(line, 2 * j + parity, table + j, pitch, count)
    return 0


cdef int bind_jumps(TransitKernel self, jumps, double *last_wave) except -1:
    cdef Py_ssize_t k
    cdef Py_ssize_t count = len(jumps.reach)
    cdef Jump *table = <Jump *>allocate(self.memory, count * sizeof(Jump))
    for k in range(count):
        table[k].reach = jumps.reach[k]
        table[k].through = jumps.through[k]
        table[k].echo = jumps.echo[k]
    self.lines[0].jump_count = count
    self.lines[0].jumps = table
    self.lines[0].last_wave = last_wave
    return 0


cdef Py_ssize_t step_or_undo(TransitKernel self, const double *values) except -2:
    """One step that may call Python, and leaves the state as it was if that raises."""
    make_room(self, 1)
    memcpy(self.backup, self.state, self.state_size)
    try:
        return self.advance_block(1, values)
    except BaseException:
        memcpy(self.state, self.backup, self.state_size)
        raise


cdef void make_room(TransitKernel self, Py_ssize_t count) noexcept nogil:
    if self.slid + count > self.slack:
        memmove(self.forward, self.forward - self.slid, self.points * sizeof(double))
        memmove(self.backward, self.backward + self.slid, self.points * sizeof(double))
        self.slid = 0


cdef inline bint is_blocked(TransitKernel self, Py_ssize_t k) noexcept nogil:
    return self.lines[k].cells >= LONG and not self.whole_rows


cdef void fill_between_triangles(TransitKernel self, Py_ssize_t k, Py_ssize_t block, Py_ssize_t count) noexcept nogil:
    cdef const Line *line = &self.lines[k]
    cdef Py_ssize_t tile = 2 * (CROWDED_TILE if line.rows[0].pitch or line.rows[0].extremes else TILE)
    cdef Py_ssize_t s
    cdef Py_ssize_t start = 2 * block + 1
    cdef Py_ssize_t last = 2 * (line.cells - block)
    while start + tile < last:
        for s in range(count):
            stretch(self, k, s, start - 2 * s, start + tile - 2 * s)
        start += tile
    for s in range(count):
        stretch(self, k, s, start - 2 * s, last + 2 * s)


cdef inline void stretch(TransitKernel self, Py_ssize_t k, Py_ssize_t s, Py_ssize_t start,
                         Py_ssize_t stop) noexcept nogil:
    """Record and then advance the columns [start, stop) of line k, s steps into the block."""
    record(self, k, s, (start + 1) >> 1, (stop + 1) >> 1)
    step_columns(&self.lines[k], forward_waves(self, k, s), backward_waves(self, k, s), start, stop, self.steps + s)


cdef inline void record(TransitKernel self, Py_ssize_t k, Py_ssize_t s, Py_ssize_t start,
                        Py_ssize_t stop) noexcept nogil:
    if not self.slots or self.slots[s] < 0:
        return
    cdef const Line *line = &self.lines[k]
    cdef const double *p = forward_waves(self, k, s)
    cdef const double *m = backward_waves(self, k, s)
    cdef Py_ssize_t i
    cdef Py_ssize_t slot = self.slots[s]
    cdef Py_ssize_t last = self.first_probe[k + 1]
    cdef State state
    for i in range(find_probe(self, self.first_probe[k], last, line.first + start), last):
        if self.probes[i] >= line.first + stop:
            break
        state = state_at(line, p, m, self.probes[i] - line.first)
        self.out[0, slot, i] = state.u
        self.out[1, slot, i] = state.v


cdef inline Py_ssize_t find_probe(TransitKernel self, Py_ssize_t low, Py_ssize_t high, Py_ssize_t point) noexcept nogil:
    """The first of probes[low:high] at or after the point."""
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if self.probes[middle] < point else (low, middle)
    return low
