"""Finite volumes for a conservation law: the choice of the step, the ends, and the lines of a plane.

The twin explains the method. A law's sweep of one line is in sweep_loops.h. In a plane the lines are gathered a few
at a time into rows, with the momentum along them first, so one sweep serves both directions.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite, isnan
from libc.stddef cimport ptrdiff_t
from libc.string cimport memcpy, memset

cimport cython

from quincunx._core.memory cimport allocate

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data import conservation as _data

cdef extern from "conservation/line.h" nogil:
    enum:
        WALL "QX_WALL"
        PERIODIC "QX_PERIODIC"
        GIVEN "QX_GIVEN"
        FLAT "QX_FLAT"
        TROUBLED "QX_TROUBLED"
        SCRATCH "QX_SCRATCH"
        MINMOD "QX_MINMOD"
        MC "QX_MC"
    const double ROUNDING "QX_ROUNDING"
    const double UNDERFLOW "QX_UNDERFLOW"
    ctypedef struct Line "qx_line":
        double *before
        double *after
        ptrdiff_t pitch, n
        double dx, ratio, gravity, gamma
        const double *speed
        const double *roughness
        double *bed
        int ends[2]
        const double *given[2]
        const double *entry_froude
        const double *is_lake
        const double *lake
        unsigned char *marks
        bint has_flat_cells
        double *scratch
        double fastest
        bint is_troubled
    ctypedef void (*Sweep "qx_sweep")(Line *) noexcept nogil
    Sweep qx_burgers(bint avx2)
    Sweep qx_advection(bint avx2)
    Sweep qx_level_water(bint avx2)
    Sweep qx_shallow_water(bint avx2)
    Sweep qx_euler(bint avx2)
    Sweep qx_planar_euler(bint avx2)
    void qx_limit(bint avx2, int limiter, const double *u, double *slope, ptrdiff_t n)

cdef enum:  # the entries of quincunx._kernel_data.conservation.Clock
    BASE
    DT
    SINCE
    STEPS
    REFUSALS
    TROUBLE

cdef enum:
    BATCH = 8  # lines gathered at once, so that each cache line of the state is read once
    CELLS_BETWEEN_SIGNALS = 500000

cdef Py_ssize_t PAD = _data.PAD
cdef int MAX_PASSES = _data.MAX_PASSES
cdef int MAX_REFUSALS = _data.MAX_REFUSALS
cdef double SLACK = _data.SLACK
cdef double HELD_FROM = _data.HELD_FROM
cdef double HELD_TO = _data.HELD_TO

include "custom.pxi"


cdef double *padded(row) except? NULL:
    """The first cell of a padded coefficient, which the setup keeps alive."""
    if row is None:
        return NULL
    cdef double[::1] values = row
    return &values[PAD]


cdef Sweep sweep_of(setup) except? NULL:
    name = setup.physics.name
    if name == "burgers":
        return qx_burgers(AVX2)
    if name == "advection":
        return qx_advection(AVX2)
    if name == "shallow_water":
        return qx_level_water(AVX2) if setup.physics.bed is None else qx_shallow_water(AVX2)
    if name == "euler":
        return qx_euler(AVX2) if len(setup.shape) == 1 else qx_planar_euler(AVX2)
    return NULL


@cython.final
cdef class Cells:
    cdef readonly object clock
    cdef object setup
    cdef list buffers, owner
    cdef Custom custom
    cdef Sweep sweep
    cdef Line line
    cdef double[::1] ticks
    cdef double[:, ::1] given
    cdef const Py_ssize_t[::1] slots
    cdef double *rows[2]
    cdef double *gathered
    cdef double *swept
    cdef int present, dimensions
    cdef int ends[4]
    cdef Py_ssize_t shape[2]
    cdef Py_ssize_t fields, pitch, batch, unsignalled
    cdef double spacing[2]
    cdef double courant, limit, longest
    cdef double found_rate    # of the last attempt: the Courant number over the step
    cdef Py_ssize_t trouble   # and a cell that it left unphysical, or -1

    def __init__(self, setup, rows, clock):
        cdef double[:, ::1] view
        cdef const double[::1] entry_froude = setup.outside.entry_froude
        cdef const double[::1] is_lake = setup.outside.is_lake
        cdef const double[:, ::1] lake = setup.outside.lake
        physics = setup.physics
        self.setup = setup
        self.clock = clock
        self.ticks = clock
        self.given = setup.given
        self.slots = setup.slots
        self.courant = setup.courant
        self.limit = setup.limit
        self.longest = setup.longest
        self.dimensions = len(setup.shape)
        self.fields, self.pitch = rows.shape
        self.buffers = [rows, np.zeros_like(rows)]
        self.owner = []
        for k in range(2):
            view = self.buffers[k]
            self.rows[k] = &view[0, PAD]
        for k in range(self.dimensions):
            self.shape[k] = setup.shape[k]
            self.spacing[k] = setup.spacing[k]
        for k, end in enumerate(setup.ends):
            self.ends[k] = end

        cdef Py_ssize_t longest_row = max(setup.shape) + 2 * PAD
        self.line.gravity = physics.gravity
        self.line.gamma = physics.gamma
        self.line.speed = padded(physics.speed)
        self.line.bed = padded(physics.bed)
        self.line.roughness = padded(physics.roughness)
        self.line.entry_froude = &entry_froude[0]
        self.line.is_lake = &is_lake[0]
        self.line.lake = &lake[0, 0]
        self.line.marks = <unsigned char *>allocate(self.owner, longest_row) + PAD
        self.line.scratch = <double *>allocate(self.owner, SCRATCH * sizeof(double))
        self.sweep = sweep_of(setup)
        if self.sweep == NULL:
            self.custom = Custom(physics, self.fields, self.shape[0])
        if self.dimensions == 2:
            self.batch = max(1, min(BATCH, min(setup.shape) // 4))
            size = self.batch * self.fields * longest_row * sizeof(double)
            self.gathered = <double *>allocate(self.owner, size) + PAD
            self.swept = <double *>allocate(self.owner, size) + PAD

    @property
    def steps(self):
        return int(self.ticks[STEPS])

    @property
    def state(self):
        return _data.inside(self.buffers[self.present], self.setup.shape)

    @property
    def ahead(self):
        return _data.inside(self.buffers[1 - self.present], self.setup.shape)

    def rate(self, const double[:, ::1] values):
        self.take_values(values, 0)
        self.attempt(0)
        return self.found_rate

    def look(self, double dt, const double[:, ::1] values):
        self.take_values(values, 0)
        with nogil:
            self.attempt(dt)
        return self.accepts(dt)

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, double until=INFINITY):
        cdef Py_ssize_t done = 0
        cdef double dt, courant, wanted
        cdef double highest = min(HELD_TO * self.courant, 1 + SLACK)
        with nogil:
            while done < count and self.now() + self.ticks[DT] * (1 + SLACK) < until:
                dt = self.ticks[DT]
                self.take_values(values, done)
                self.attempt(dt)
                if self.accepts(dt):
                    self.present = 1 - self.present
                    self.ticks[SINCE] += 1
                    self.ticks[STEPS] += 1
                    self.ticks[REFUSALS] = 0
                    done += 1
                    courant = self.found_rate * dt
                    if courant > 0 and not HELD_FROM * self.courant <= courant <= highest:
                        wanted = min(self.courant / self.found_rate, 2 * dt, self.longest)
                        if wanted != dt:
                            self.change_step(wanted)
                if self.slots.shape[0] and self.ticks[DT] != dt:
                    break

    cdef inline double now(self) noexcept nogil:
        return self.ticks[BASE] + self.ticks[SINCE] * self.ticks[DT]

    cdef void change_step(self, double dt) noexcept nogil:
        self.ticks[BASE] = self.now()
        self.ticks[SINCE] = 0
        self.ticks[DT] = dt

    cdef void take_values(self, const double[:, ::1] values, Py_ssize_t step) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.slots.shape[0]):
            (&self.given[0, 0])[self.slots[k]] = values[step, k]

    cdef bint accepts(self, double dt) except -1 nogil:
        """Judge the last attempt, and shorten the step if it has failed."""
        cdef double shorter = dt / 2
        if self.found_rate * dt > self.limit:
            shorter = max(self.courant / self.found_rate, dt / 16)
        elif self.trouble < 0:
            return True
        else:
            self.ticks[TROUBLE] = self.trouble
        if self.ticks[REFUSALS] >= MAX_REFUSALS or self.now() + shorter == self.now():
            with gil:
                raise self.setup.failure(self.now(), int(self.ticks[TROUBLE]))
        self.ticks[REFUSALS] += 1
        self.change_step(shorter)
        return False

    cdef int attempt(self, double dt) except -1 nogil:
        """A step from the present state into the other buffer."""
        cdef double *before = self.rows[self.present]
        cdef double *after = self.rows[1 - self.present]
        cdef int first = <long long>self.ticks[STEPS] % 2
        self.found_rate = 0
        self.trouble = -1
        if self.dimensions == 1:
            self.face(0, dt)
            self.line.pitch = self.pitch
            self.trouble = self.sweep_line(before, after)
            return 0
        self.sweep_plane(first, dt, before, after)
        if self.trouble < 0 and self.found_rate * dt <= self.limit:
            self.sweep_plane(1 - first, dt, after, after)
        return 0

    cdef void face(self, int axis, double dt) noexcept nogil:
        """Turn the line along an axis."""
        cdef int side
        self.line.n = self.shape[axis]
        self.line.dx = self.spacing[axis]
        self.line.ratio = dt / self.spacing[axis]
        for side in range(2):
            self.line.ends[side] = self.ends[2 * axis + side]
            self.line.given[side] = &self.given[2 * axis + side, 0]

    cdef int sweep_plane(self, int axis, double dt, const double *before, double *after) except -1 nogil:
        cdef Py_ssize_t n = self.shape[axis]
        cdef Py_ssize_t lines = self.shape[1 - axis]
        cdef Py_ssize_t pitch = n + 2 * PAD
        cdef Py_ssize_t size = self.fields * pitch
        cdef Py_ssize_t first = 0
        cdef Py_ssize_t count, f, k, cell
        self.face(axis, dt)
        self.line.pitch = pitch
        while first < lines:
            count = min(self.batch if axis == 0 else 1, lines - first)
            for f in range(self.fields):
                if axis == 0:
                    transpose(before + f * self.pitch + first, lines, self.gathered + f * pitch, size, n, count)
                else:
                    memcpy(self.gathered + turned(f) * pitch, before + f * self.pitch + first * n, n * sizeof(double))
            for k in range(count):
                cell = self.sweep_line(self.gathered + k * size, self.swept + k * size)
                if cell >= 0 and self.trouble < 0:
                    self.trouble = cell * lines + first + k if axis == 0 else first * n + cell
            for f in range(self.fields):
                if axis == 0:
                    transpose(self.swept + f * pitch, size, after + f * self.pitch + first, lines, count, n)
                else:
                    memcpy(after + f * self.pitch + first * n, self.swept + turned(f) * pitch, n * sizeof(double))
            first += count
            self.unsignalled += count * n
            if self.unsignalled > CELLS_BETWEEN_SIGNALS:  # one step of a large plane is too long for Ctrl-C to wait
                self.unsignalled = 0
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef Py_ssize_t sweep_line(self, double *before, double *after) except -2 nogil:
        """Sweep, with more and more flat cells, until all are physical. Returns one that is not, or -1."""
        cdef Line *line = &self.line
        cdef Py_ssize_t cell = -1
        cdef int passes
        if line.has_flat_cells or line.is_troubled:
            memset(line.marks - PAD, 0, max(self.shape[0], self.shape[1]) + 2 * PAD)
        line.before = before
        line.after = after
        line.has_flat_cells = False
        fill_ghosts(line, self.fields)
        for passes in range(MAX_PASSES):
            if self.sweep != NULL:
                self.sweep(line)
            else:
                with gil:
                    self.custom.sweep(line, self.now())
            if passes == 0:
                self.found_rate = max(self.found_rate, line.fastest / line.dx)
                if line.fastest * line.ratio > self.limit:
                    return -1
            if not line.is_troubled:
                return -1
            cell = 0
            while not line.marks[cell] & TROUBLED:
                cell += 1
            if not flatten(line):
                break
        return cell


cdef inline Py_ssize_t turned(Py_ssize_t field) noexcept nogil:
    """The place of a field in a line along y, where the two momenta change places."""
    return 3 - field if 0 < field < 3 else field


cdef inline void transpose(const double *source, Py_ssize_t source_pitch, double *target, Py_ssize_t target_pitch,
                           Py_ssize_t rows, Py_ssize_t columns) noexcept nogil:
    cdef Py_ssize_t i, j
    if columns == BATCH:  # a constant length, for the compiler to unroll
        for i in range(rows):
            for j in range(BATCH):
                target[j * target_pitch + i] = source[i * source_pitch + j]
    elif rows == BATCH:
        for j in range(columns):
            for i in range(BATCH):
                target[j * target_pitch + i] = source[i * source_pitch + j]
    else:
        for i in range(rows):
            for j in range(columns):
                target[j * target_pitch + i] = source[i * source_pitch + j]


cdef inline Py_ssize_t image(const Line *line, int side, Py_ssize_t k) noexcept nogil:
    """The cell that ghost k = 1 or 2 of an end copies."""
    cdef Py_ssize_t from_end = 0
    if line.ends[side] == PERIODIC:
        from_end = line.n - k
    elif line.ends[side] == WALL:
        from_end = k - 1
    return line.n - 1 - from_end if side else from_end


cdef void fill_ghosts(Line *line, Py_ssize_t fields) noexcept nogil:
    cdef Py_ssize_t f, k
    cdef int side
    cdef double value
    cdef double *row
    for f in range(fields):
        row = line.before + f * line.pitch
        for side in range(2):
            for k in range(1, 3):
                value = row[image(line, side, k)]
                if line.ends[side] == WALL and f == 1:
                    value = -value
                elif line.ends[side] == GIVEN and not isnan(line.given[side][f]):
                    value = line.given[side][f]
                row[line.n - 1 + k if side else -k] = value


cdef bint flatten(Line *line) noexcept nogil:
    """Mark each troubled cell and its neighbours as flat, and tell whether any was not so before."""
    cdef unsigned char *marks = line.marks
    cdef Py_ssize_t i
    cdef bint is_new = False
    (marks - 1)[0] = marks[image(line, 0, 1)]
    marks[line.n] = marks[image(line, 1, 1)]
    for i in range(line.n):
        if (marks[i - 1] | marks[i] | marks[i + 1]) & TROUBLED and not marks[i] & FLAT:
            marks[i] |= FLAT
            is_new = True
    for i in range(line.n):
        marks[i] &= FLAT
    (marks - 1)[0] = marks[image(line, 0, 1)]
    marks[line.n] = marks[image(line, 1, 1)]
    line.has_flat_cells = True
    return is_new
