"""The sweep over the pipes of a network: lines of drag alone, whose column may part, joined by a circuit.

The work is split by what a pipe needs:
- A long pipe is a line of the sweep, blocked in time. It takes the law with cavities only from the step at which
  a wave enters that could open one, and skips the search for extremes while no wave could set one.
- The short pipes, which come first, are swept as one *bundle*: a single row with a coefficient at every point,
  which is zero at their ends. A call for each would cost more than its points.
- If friction varies, a scalar pass takes it from the waves, and the bundle, which is then all the pipes, has none.
"""

from libc.math cimport INFINITY

cimport cython

from quincunx._core.memory cimport allocate
from quincunx._core.network.circuit cimport CircuitSolver
from quincunx._core.waves.transit cimport TransitKernel, backward_waves, forward_waves

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data.pipes import SHORT, LineState

include "../waves/line.pxi"
include "friction.pxi"

cdef enum:
    TILE = 1024   # points of the bundle whose two rows are done together
    SURVEY = 256  # steps between two looks at whether a long pipe has calmed

cdef enum:  # the rows of `tables`, which have a column for each point. Heads in them are doubled, as p + m is.
    DRAG = 0
    FLOOR = 1
    LARGEST = 2   # cavity
    ODD = 3       # those three again, half a cell on
    HIGHEST = 6
    LOWEST = 7    # and then the step of each
    TABLES = 10


cdef fill_tables(tables, drag, floor, head, first):
    """The ends of the lines, and the gaps between them, get a law that does nothing and records that never fall."""
    starts = first[:len(first) - 1]
    ends = first[1:] - 1
    tables[[DRAG, ODD + DRAG]] = drag
    tables[[FLOOR, ODD + FLOOR]] = 2 * floor
    tables[[HIGHEST, LOWEST]] = 2 * head
    for points in (starts, ends):
        tables[DRAG, points] = 0
        tables[FLOOR, points] = -INFINITY
        tables[HIGHEST, points] = INFINITY
        tables[LOWEST, points] = -INFINITY
    tables[ODD + DRAG, ends] = 0
    tables[ODD + FLOOR, ends] = -INFINITY


cdef inline void track(double *record, Py_ssize_t pitch, double value, double tolerance, double step) noexcept nogil:
    """The vector loop's keeping of extremes, for one value."""
    if value < record[pitch]:
        record += pitch
    elif not value > record[0]:
        return
    if fabs(value - record[0]) > tolerance:
        record[2 * pitch] = step
    record[0] = value


@cython.final
cdef class PipeSweep(TransitKernel):
    """The reference twin documents the interface."""

    cdef CircuitSolver circuit
    cdef Line bundle
    cdef Py_ssize_t bundled, tracked
    cdef const Py_ssize_t[::1] first
    cdef object tables, per_lift
    cdef double[:, ::1] records      # the extremes of the readings
    cdef Resistance *resistances     # by line, or NULL
    cdef double *pasts[2]            # by parity
    cdef Py_ssize_t past_size
    cdef long long next_survey
    cdef const Py_ssize_t[::1] watched_readings
    cdef double[::1] watched_copy
    cdef Py_ssize_t watched_count

    def __init__(self, lines, liquid, circuit, const double[:] u, const double[:] v):
        cdef Py_ssize_t k
        cdef Py_ssize_t pitch = u.shape[0] + 2 * QX_MARGIN
        self.circuit = CircuitSolver(circuit)
        self.timed = self.circuit.timed_count
        self.calls_python = self.circuit.calls_python
        self.first = first = lines.first_point
        self.past_size = 0 if liquid.friction is None else 1 + liquid.friction.gain.shape[1]
        cdef double *cavities = self.bind(lines, u, v, 2 * pitch * (1 + self.past_size))
        cdef const End *ends
        for k in range(self.line_count):
            ends = self.lines[k].ends
            backward_waves(self, k, 0)[0] = wave(&ends[0].relation, ends[0].state)
            forward_waves(self, k, 0)[self.lines[k].cells] = wave(&ends[1].relation, ends[1].state)
        while self.bundled < self.line_count and (self.past_size or self.lines[self.bundled].cells < SHORT):
            self.bundled += 1

        impedance, half_drag = np.repeat(lines.arrive[:, FORWARD, 1:].T, lines.cells + 1, axis=1)
        padded = np.zeros((TABLES, pitch))
        self.tables = padded[:, QX_MARGIN:pitch - QX_MARGIN]
        self.per_lift = self.time_step / impedance
        drag = 0 if self.past_size else half_drag / impedance / (2 * impedance)
        fill_tables(self.tables, drag, liquid.floor, np.asarray(u), first)

        cdef double[:, ::1] rows = padded
        for k in range(self.bundled, self.line_count):
            self.lines[k].floor = self.tables[[FLOOR, ODD + FLOOR], first[k]:first[k + 1]].max() / 2
            self.bind_cavities(&self.lines[k], &rows[0, QX_MARGIN], cavities + QX_MARGIN, pitch)
        self.bundle.cells, self.bundle.scatter = self.first[self.bundled] - 1, qx_choose_scatter(AVX2)
        self.bundle.floor = INFINITY
        self.bind_cavities(&self.bundle, &rows[0, QX_MARGIN], cavities + QX_MARGIN, pitch)
        if self.past_size:
            self.bind_friction(liquid.friction, cavities + 2 * pitch, v)

        self.tracked = circuit.layout.tracked
        records = np.zeros((4, self.tracked))
        records[:2] = circuit.readings[:self.tracked]
        self.records = records

    cdef void bind_cavities(self, Line *line, double *tables, double *cavities, Py_ssize_t pitch) noexcept:
        cdef int parity
        for parity in range(2):
            line.parting[parity] = qx_row(
                QX_CAVITIES, tables + ODD * parity * pitch + line.first, pitch, NULL, pitch, 0,
                cavities + parity * pitch + line.first,
            )
        line.rows[0].extremes = line.parting[0].extremes = tables + HIGHEST * pitch + line.first
        line.rows[0].extremes_pitch = pitch
        line.parts = 0 if line.least < line.floor else LLONG_MAX

    cdef int bind_friction(self, friction, double *pasts, const double[:] v) except -1:
        cdef const double[:, ::1] knots = friction.flow
        cdef const double[:, ::1] linear = friction.linear
        cdef const double[:, ::1] square = friction.square
        cdef const double[:, ::1] decay = friction.decay
        cdef const double[:, ::1] gain = friction.gain
        cdef const double[::1] total_gain = friction.gain.sum(axis=1)
        cdef Py_ssize_t k
        self.memory += [knots, linear, square, decay, gain]
        self.resistances = <Resistance *>allocate(self.memory, self.line_count * sizeof(Resistance))
        self.whole_rows = True
        self.pasts[:] = [pasts, pasts + self.points * self.past_size]
        for k in range(self.line_count):
            self.resistances[k] = Resistance(
                self.lines[k].arrive.b, &knots[k, 0], &linear[k, 0], &square[k, 0], &decay[k, 0], &gain[k, 0],
                total_gain[k], knots.shape[1], gain.shape[1],
            )
        for k in range(self.points):
            self.pasts[0][k * self.past_size] = self.pasts[1][k * self.past_size] = v[k]
        return 0

    @property
    def readings(self):
        return self.circuit.readings

    @property
    def settings(self):
        return self.circuit.settings

    def watch_readings(self, const Py_ssize_t[::1] which, double[::1] out):
        self.watched_readings = which
        self.watched_copy = out
        self.watched_count = which.shape[0]
        self.copy_watched()

    cdef inline void copy_watched(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.watched_count):
            self.watched_copy[k] = self.circuit.head[self.watched_readings[k]]

    cdef void find_probes(self) noexcept:
        pass  # the tape is given readings, and no points of the lines

    cdef void record_row(self, Py_ssize_t s) noexcept nogil:
        cdef Py_ssize_t k
        cdef const double *readings = self.circuit.head
        cdef double *row
        if self.slots and self.slots[s] >= 0:
            row = &self.out[0, self.slots[s], 0]
            for k in range(self.probes.shape[0]):
                row[k] = readings[self.probes[k]]

    cdef void step_lines(self, Py_ssize_t s, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k
        self.record_row(s)
        if self.resistances:
            self.step_resisted(forward_waves(self, 0, s), backward_waves(self, 0, s), self.steps + s)
        elif self.bundled:
            self.step_bundle(forward_waves(self, 0, s), backward_waves(self, 0, s), self.steps + s)
        if s == 0 and self.steps >= self.next_survey:
            self.next_survey = self.steps + SURVEY
            for k in range(self.bundled, self.line_count):
                survey(&self.lines[k], forward_waves(self, k, 0), backward_waves(self, k, 0), self.steps)
        for k in range(self.bundled, self.line_count):
            if self.lines[k].tracks == LLONG_MAX and stirs(&self.lines[k]):
                self.lines[k].tracks = self.steps + s
            self.step_line(k, s, count)

    cdef void step_bundle(self, double *p, double *m, long long step) noexcept nogil:
        """A few whole pipes at a time, so that their waves stay in the cache from one row to the next."""
        cdef const Py_ssize_t *first = &self.first[0]
        cdef End *ends = self.ends
        cdef Py_ssize_t k
        cdef Py_ssize_t start = 0
        cdef Py_ssize_t stop = 0
        while stop < self.bundled:
            start = stop
            while stop < self.bundled and first[stop] < first[start] + TILE:
                p[first[stop]] = echo(&ends[2 * stop])
                m[first[stop + 1] - 1] = echo(&ends[2 * stop + 1])
                stop += 1
            scatter_row(&self.bundle, 0, p, m, first[start], first[stop], step)
            scatter_row(&self.bundle, 1, p, m, first[start], first[stop] - 1, step)
            for k in range(start, stop):
                ends[2 * k].w = m[first[k] + 1]
                ends[2 * k + 1].w = p[first[k + 1] - 2]

    cdef void step_resisted(self, double *p, double *m, long long step) noexcept nogil:
        cdef Py_ssize_t k, first, last
        cdef Py_ssize_t size = self.past_size
        cdef const Resistance *law
        cdef End *ends
        for k in range(self.line_count):
            law = &self.resistances[k]
            ends = &self.ends[2 * k]
            first = self.first[k]
            last = self.first[k + 1] - 1
            p[first] = m[first] + 2 * law.impedance * ends[0].state.v
            m[last] = p[last] - 2 * law.impedance * ends[1].state.v
            move(law, self.pasts[0] + first * size, ends[0].state.v)
            move(law, self.pasts[0] + last * size, ends[1].state.v)

            resist(law, self.pasts[0] + (first + 1) * size, p + first + 1, m + first + 1, last - first - 1)
            scatter_row(&self.bundle, 0, p, m, first + 1, last, step)
            resist(law, self.pasts[1] + first * size, p + first, m + first + 1, last - first)
            scatter_row(&self.bundle, 1, p, m, first, last, step)

            ends[0].w = m[first + 1]
            ends[1].w = p[last - 1]
            prepare_end(law, self.pasts[0] + first * size, &ends[0], -1)
            prepare_end(law, self.pasts[0] + last * size, &ends[1], 1)

    cdef Py_ssize_t join(self, const double *values, long long step) except -2 nogil:
        cdef Py_ssize_t k
        cdef Py_ssize_t failed = self.circuit.solve(self.ends, values, step * self.time_step)
        cdef double *records = &self.records[0, 0]
        cdef const double *readings = self.circuit.head
        for k in range(self.tracked if failed < 0 else 0):
            track(records + k, self.tracked, readings[k], QX_EXTREME_TOLERANCE / 2, step)
        self.copy_watched()
        return failed

    cdef failure(self, Py_ssize_t item, double t):
        return self.circuit.circuit.failure(item, t)

    def save(self):
        cdef Py_ssize_t k
        forward, backward, even, odd, pasts = self.arrays()
        bounds = np.reshape([(self.lines[k].least, self.lines[k].most) for k in range(self.line_count)], (-1, 2))
        for k in range(self.bundled):  # these keep no bounds, so those of the present waves serve
            start, stop = self.first[k], self.first[k + 1]
            waves = np.concatenate((forward[start + 1:stop], backward[start:stop - 1]))
            bounds[k] = waves.min(), waves.max()
        return LineState(np.array([forward, backward]), np.array([even, odd]), pasts.copy(), bounds)

    def load(self, long long steps, state):
        cdef const double[:, :] bounds = state.bounds
        cdef const Py_ssize_t[::1] nodes = self.circuit.circuit.end_node
        cdef Py_ssize_t k
        cdef Line *line
        forward, backward, even, odd, pasts = self.arrays()
        (forward[:], backward[:]), (even[:], odd[:]), pasts[:] = state[:3]
        self.steps = steps
        self.error = None
        self.copy_watched()
        for k in range(2 * self.line_count):
            self.ends[k].state = State(self.circuit.head[nodes[k]], self.circuit.end_flow[k])
        for k in range(self.bundled, self.line_count):
            line = &self.lines[k]
            line.least = INFINITY
            line.most = -INFINITY
            line.inexact[:] = [LLONG_MAX, LLONG_MAX]
            line.parts = 0 if state.cavities[:, line.first:line.first + line.cells].any() else LLONG_MAX
            line.tracks = 0
            admit(line, bounds[k, 0], 0)
            admit(line, bounds[k, 1], 0)

    cdef tuple arrays(self):
        """The waves, the cavities and the pasts, where they lie."""
        whole = np.asarray(<double[:self.state_size // sizeof(double)]>self.state)
        cdef Py_ssize_t size = self.points
        cdef Py_ssize_t pasts = self.pasts[0] - self.state if self.past_size else 0
        starts = (
            self.forward - self.slid - self.state, self.backward + self.slid - self.state,
            self.bundle.parting[0].cavities - self.state, self.bundle.parting[1].cavities - self.state,
        )
        return (
            *[whole[start:start + size] for start in starts],
            whole[pasts:pasts + 2 * size * self.past_size].reshape(2, size, self.past_size),
        )

    def extremes(self):
        """A row is tracked as it is left, so the present one is still due."""
        tables = np.array(self.tables)
        cdef double[:, ::1] rows = tables
        cdef const double *p = self.forward - self.slid
        cdef const double *m = self.backward + self.slid
        cdef const double *cavity = self.bundle.parting[0].cavities
        cdef double lift
        cdef Py_ssize_t j
        for j in range(self.points if self.steps else 0):
            lift = max(rows[FLOOR, j] - (p[j] + m[j]), -cavity[j])
            rows[LARGEST, j] = max(rows[LARGEST, j], cavity[j] + lift)
            track(&rows[HIGHEST, j], self.points, p[j] + m[j] + lift, QX_EXTREME_TOLERANCE, self.steps)
        scale = np.array([[1], [1], [self.time_step], [self.time_step]])
        tables[[HIGHEST, LOWEST]] /= 2
        return tables[HIGHEST:] * scale, self.records * scale, tables[[LARGEST, ODD + LARGEST]] * self.per_lift


cdef void survey(Line *line, const double *p, const double *m, long long step) noexcept nogil:
    """Find the range within which no point has an extreme, and whether the waves lie in it."""
    cdef const double *highest = line.rows[0].extremes
    cdef const double *lowest = highest + line.rows[0].extremes_pitch
    cdef double low = -INFINITY
    cdef double high = INFINITY
    cdef double least = INFINITY
    cdef double most = -INFINITY
    cdef Py_ssize_t j
    for j in range(1, line.cells):
        low, high = max(low, lowest[j]), min(high, highest[j])
        least, most = min(least, min(p[j], m[j])), max(most, max(p[j], m[j]))
    cdef double margin = 1e-9 * (fabs(low) + fabs(high))
    line.calm[:] = [low / 2 + margin, high / 2 - margin]
    line.tracks = LLONG_MAX if step < line.parts and line.calm[0] < least and most < line.calm[1] else 0


cdef inline bint stirs(const Line *line) noexcept nogil:
    return not (line.calm[0] < echo(&line.ends[0]) < line.calm[1] and line.calm[0] < echo(&line.ends[1]) < line.calm[1])


cdef inline double echo(const End *end) noexcept nogil:
    """The wave that leaves an end of a line of drag alone."""
    return end.state.u - (end.relation.b - end.relation.r * fabs(end.state.v)) * end.state.v
