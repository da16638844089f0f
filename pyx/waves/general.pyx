"""The sweep of one line whose speeds are unequal, or change with the solution. The reference twin explains it."""

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, frexp, isfinite, ldexp, sqrt
from libc.math cimport log as logarithm
from libc.string cimport memcpy

cimport cython

from quincunx._core.cpu cimport qx_flush_subnormals, qx_restore_mode
from quincunx._core.waves.line_kernel cimport Hosted
from quincunx._core.waves.nodes cimport End, NodeSolver, Relation, State

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data.lines import Law

cdef extern from "waves/general.h" nogil:
    enum:
        U "QX_U"
        V "QX_V"
        Z "QX_Z"
        SHIFT "QX_SHIFT"
        P "QX_P"
        Q "QX_Q"
        R "QX_R"
        SPEED "QX_SPEED"
        F "QX_F"
        JACOBIAN "QX_JACOBIAN"
        ENTRIES "QX_ENTRIES"
        EDGES "QX_EDGES"
        EDGE_PITCH "QX_EDGE_PITCH"
        PLACE "QX_PLACE"
        REACH "QX_REACH"
        ZA "QX_ZA"
        ZB "QX_ZB"
        PER_A "QX_PER_A"
        PER_B "QX_PER_B"
        PER_SPAN "QX_PER_SPAN"
        MEASURES "QX_MEASURES"
    void qx_average(bint avx2, double *new, const double *old, Py_ssize_t count)
    void qx_correct(bint avx2, double *new, const double *old, Py_ssize_t pitch, Py_ssize_t count, double ratio,
                    double h)
    void qx_edge_relations(bint avx2, const double *edges, const double *stencils, double ratio, double h, double *out)
    void qx_channel(bint avx2, double *row, Py_ssize_t pitch, Py_ssize_t count, const double *n, double gravity,
                    double width, double walls)
    void qx_gas(bint avx2, double *row, Py_ssize_t pitch, Py_ssize_t count, double gamma, double at_pressure,
                double its_density)
    double qx_fastest(bint avx2, const double *row, Py_ssize_t pitch, Py_ssize_t count)


cdef inline double lesser(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b else b


include "media.pxi"
include "edges.pxi"
include "crossing.pxi"

cdef struct Clock:
    double base
    double since
    double dt
    double first_dt
    double steps

cdef struct Log:
    double *line  # the next to write
    const Py_ssize_t *points
    Py_ssize_t count

cdef double COURANT = 0.9
cdef double LEEWAY = 1.07   # by which the step may be off the one wanted
cdef double GROWTH = 1.25
cdef double FINEST = 0.06   # Courant number at which a fault is believed
cdef int MOST_CORRECTIONS = 30
cdef int MOST_TRIALS = 32
cdef double SUDDEN = 0.06   # change of a speed across the last cell, against the gap between the two


@cython.final
cdef class GeneralSweep(Hosted):
    """Advances the `row_at` t = 0. The reference twin documents the interface."""

    cdef readonly object row, clock, markers, reached
    cdef Medium medium
    cdef bint absorbs[2]
    cdef bint ring
    cdef Py_ssize_t reaches, cells, pitch
    cdef int entries  # that are in use
    cdef double dx, courant

    cdef Clock *time
    cdef double[::1] last_values  # `reached`, for C
    cdef double[:, ::1] even, odd, new, work
    cdef double[:, :, ::1] riding, moved
    cdef Edges edges[2]
    cdef double gathered[ENTRIES * EDGE_PITCH]

    # Of the attempt at a step.
    cdef double cut, fault_time
    cdef double row_values[2]
    cdef bint sudden[2]

    def __init__(self, physics, nodes, row):
        self.medium, self.nodes = Medium(physics), NodeSolver(nodes)
        self.absorbs, self.ring = [node.law == Law.FREE for node in nodes], nodes.left.law == Law.PERIODIC
        self.last_values = self.reached = self.nodes.values.copy()
        self.points = row.shape[1]
        self.reaches, self.cells, self.pitch = self.medium.reaches, self.medium.reaches // 2, self.medium.pitch
        self.entries = ENTRIES if self.medium.has_source else F
        self.dx, self.courant = physics.x[self.reaches] / self.reaches, 1 if physics.kind == LINEAR else COURANT
        self.even, self.odd, self.new = np.zeros((3, ENTRIES, self.pitch))
        self.row = self.even.base[:, :self.cells + 1]
        self.row[:] = row
        self.riding = self.markers = np.zeros((2, self.cells, 3))
        self.markers[:, :, 0] = np.arange(0.5, self.cells)
        self.moved, self.work = np.empty_like(self.markers), np.empty((4, self.pitch))
        for parity in range(2):
            plan_edges(&self.edges[parity], parity, self.reaches)

        cdef double dt = self.courant * self.dx / self.fastest()
        self.clock = np.array([0, 0, dt, dt, 0])
        cdef double[::1] clock = self.clock
        self.time = <Clock *>&clock[0]

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, double until=INFINITY,
                const Py_ssize_t[::1] points=None, double[:, ::1] log=None):
        cdef const double *given = &values[0, 0] if values is not None and count else NULL
        cdef Log into = Log(NULL, NULL, 0) if log is None else Log(&log[0, 0], &points[0], points.shape[0])
        cdef int fault
        with nogil:
            fault = self.march(count, given, until, into)
        if fault == UNMET:
            raise self.nodes.nodes[self.medium.column != 0].failure(self.fault_time)
        if fault:
            raise self.medium.physics.failure(fault, self.medium.column, self.fault_time, self.row)

    cdef bint run(self, Py_ssize_t count) noexcept nogil:
        return self.march(count, NULL, INFINITY, Log(NULL, NULL, 0)) == NONE

    cdef void write(self, double *u, double *v) noexcept nogil:
        memcpy(u, &self.even[U, 0], self.points * sizeof(double))
        memcpy(v, &self.even[V, 0], self.points * sizeof(double))

    cdef double now(self) noexcept nogil:
        return self.after(0)

    cdef double coming_step(self) noexcept nogil:
        return 2 * self.time.dt

    cdef int march(self, Py_ssize_t count, const double *values, double until, Log log) except -1 nogil:
        """Returns the fault that stopped it."""
        cdef Py_ssize_t k, done = 0
        cdef int fault = NONE
        cdef bint alone = self.medium.kind > QUASILINEAR and not self.nodes.calls_python
        cdef double dt = self.time.dt
        cdef unsigned int mode = qx_flush_subnormals() if alone else 0
        while done < count and self.after(0) < until and not (fault or values != NULL and self.time.dt != dt):
            fault = self.attempt(values + 2 * done * self.nodes.timed if values else NULL)
            if fault:
                fault = self.retreat(fault)
                continue
            if log.line:
                log.line[0] = self.after(0)
                for k in range(log.count):
                    log.line[1 + k] = self.even[U, log.points[k]]
                    log.line[1 + log.count + k] = self.even[V, log.points[k]]
                log.line += 1 + 2 * log.count
            done += 1
        if alone:
            qx_restore_mode(mode)
        return fault

    cdef inline double after(self, int rows) noexcept nogil:
        return self.time.base + (2 * self.time.since + rows) * self.time.dt

    cdef inline double fastest(self) noexcept nogil:
        return qx_fastest(self.medium.avx2, &self.even[0, 0], self.pitch, self.cells + 1)

    cdef inline void set_dt(self, double dt) noexcept nogil:
        self.time.base, self.time.since, self.time.dt = self.after(0), 0, dt

    cdef int attempt(self, const double *values) except -1 nogil:
        """Take a step, or return the fault and change nothing."""
        cdef Py_ssize_t crossed
        self.cut = 0.5
        cdef int fault = self.next_row(self.even, self.odd, 1, values)
        fault = fault or self.next_row(self.odd, self.new, 0, values + self.nodes.timed if values else NULL)
        if fault:
            return fault
        if self.medium.kind != LINEAR:
            crossed = follow(
                <Marker *>&self.riding[0, 0, 0], <Marker *>&self.moved[0, 0, 0], &self.even[0, 0], &self.new[0, 0],
                self.pitch, self.cells, self.time.dt, self.dx, self.ring, self.medium, &self.work[0, 0],
            )
            if crossed >= 0:
                return self.medium.blame(crossed, 0, SHOCK)
            memcpy(&self.riding[0, 0, 0], &self.moved[0, 0, 0], 2 * self.cells * sizeof(Marker))
        memcpy(&self.even[0, 0], &self.new[0, 0], self.entries * self.pitch * sizeof(double))
        memcpy(&self.last_values[0], self.nodes.value, 2 * sizeof(double))
        self.time.since += 1
        self.time.steps += 1

        cdef double wanted = self.courant * self.dx / self.medium.fastest
        if self.medium.kind == LINEAR:
            wanted = self.time.first_dt
        wanted = lesser(wanted, self.time.first_dt + 8 * self.after(0) / self.reaches)
        if not self.time.dt / LEEWAY <= wanted <= self.time.dt * LEEWAY:
            self.set_dt(lesser(wanted, GROWTH * self.time.dt))
        return NONE

    cdef int retreat(self, int fault) noexcept nogil:
        """Shorten the step for another attempt, or return the fault if that cannot help."""
        if fault in (SHOCK, UNMET) or self.time.dt < 1e-13 * self.after(0) + 1e-60 * self.time.first_dt:
            return fault
        if fault != RUNAWAY and self.fastest() * self.time.dt < FINEST * self.dx:
            return fault
        self.set_dt(self.cut * self.time.dt)
        return NONE

    cdef int next_row(self, double[:, ::1] old, double[:, ::1] new, int parity, const double *values) except -1 nogil:
        cdef Py_ssize_t j = -1
        cdef int k, fault
        cdef bint grows = False
        cdef double t = self.after(2 - parity)
        self.fault_time = t
        if values:
            self.nodes.set_values(values)
        for k in range(2):  # a value that the host has changed is half way there on the odd row
            self.row_values[k] = self.nodes.value[k]
            if parity and self.nodes.node[k].settable:
                self.row_values[k] = 0.5 * self.last_values[k] + 0.5 * self.nodes.value[k]
        self.guess(&old[0, 0], &new[0, 0], parity)
        self.sudden[0] = self.sudden[1] = False
        fault = self.improve(old, new, parity, t, True)
        for k in range(MOST_CORRECTIONS):
            if k:
                fault = self.medium.complete(new, parity, t, True)
            fault = fault or self.improve(old, new, parity, t, False)
            if fault:
                return fault
            j = self.unsettled(new, parity, k == 0, &grows) if self.medium.has_source else -1
            if j < 0 or grows:
                break
        if j >= 0:
            return self.medium.blame(j, parity, RUNAWAY)

        if self.medium.fastest * self.time.dt > (1 + 1e-9) * self.dx:
            self.cut = greater(self.courant * self.dx / (self.medium.fastest * self.time.dt), 0.25)
            j = 0
            while greater(new[SPEED, j], -new[SPEED + 1, j]) < self.medium.fastest:
                j += 1
            return self.medium.blame(j, parity, RUNAWAY)
        return NONE

    cdef int improve(self, double[:, ::1] old, double[:, ::1] new, int parity, double t,
                     bint differentiate) except -1 nogil:
        """Correct the row and complete it. An end that changes suddenly is corrected until it settles."""
        cdef Py_ssize_t point, last = self.cells + parity
        cdef int fault, end, failed = NONE, nearest = NONE
        cdef Py_ssize_t column = 0
        cdef bint settled
        cdef State guesses[2]
        cdef double speeds[2]
        for _ in range(MOST_TRIALS):
            if not failed:
                for end in range(2):
                    point = end * last
                    guesses[end], speeds[end] = State(new[U, point], new[V, point]), new[SPEED + end, point]
                if self.medium.has_source and not differentiate:  # `unsettled` needs what the correction starts from
                    memcpy(&self.work[0, 0], &new[U, 0], 2 * self.pitch * sizeof(double))
                    memcpy(&self.work[2, 0], &new[F, 0], 2 * self.pitch * sizeof(double))
                if self.correct(&old[0, 0], &new[0, 0], parity, t):
                    return UNMET
            fault = self.medium.complete(new, parity, t, differentiate)
            if fault and 0 < self.medium.column < self.reaches:
                return fault
            if fault:
                end = self.medium.column > 0
                new[U, end * last] = (new[U, end * last] + guesses[end].u) / 2
                new[V, end * last] = (new[V, end * last] + guesses[end].v) / 2
            elif failed:
                nearest, column = failed, self.medium.column
            settled = not (fault or failed)
            for end in range(0 if fault else 2):
                self.sudden[end] |= self.is_sudden(old, new, parity, end)
                if nearest or self.sudden[end]:
                    settled &= fabs(new[SPEED + end, end * last] - speeds[end]) <= 1e-4 * fabs(speeds[end])
            if settled:
                return NONE
            failed = fault
        if nearest:
            self.medium.column = column
        return nearest or failed

    cdef inline bint is_sudden(self, double[:, ::1] old, double[:, ::1] new, int parity, int end) noexcept nogil:
        cdef Py_ssize_t point = end * (self.cells + parity), inner = self.cells - parity if end else 1
        cdef double change = fabs(new[SPEED + end, point] - old[SPEED + end, inner]), z = new[Z, point]
        return (
            change > SUDDEN * (new[SPEED, point] - new[SPEED + 1, point])
            and self.medium.kind > QUASILINEAR and not (self.ring or self.absorbs[end])
            and fabs(old[Z, inner] - z) < 0.05 * (new[U, point] - z if self.medium.kind == CHANNEL else z)
            and self.time.dt * new[JACOBIAN + 3, point] < 0.2
        )

    cdef Wave across_fan(self, const double *old, const double *new, int parity, int end) noexcept nogil:
        """The relation that leaves at an end, where the last cell holds too great a change for the trapezoidal rule."""
        cdef Py_ssize_t pitch = self.pitch
        cdef const double *point = new + end * (self.cells + parity)
        cdef const double *below
        cdef double dt = self.time.dt, z = point[Z * pitch]
        cdef double carried[2]
        cdef int k, sign = 2 * end - 1
        for k in range(2):
            below = old + end * (self.cells + 1 - parity) - k * sign
            carried[k] = self.medium.invariant(
                below[U * pitch] - dt * below[F * pitch] + below[SHIFT * pitch] * (below[Z * pitch] - z),
                below[V * pitch] - dt * below[(F + 1) * pitch], z, sign,
            ).u
        cdef State guess = self.medium.invariant(point[U * pitch], point[V * pitch], z, sign)
        cdef double part = lesser(fabs(point[(SPEED + 1 - end) * pitch]) * dt / ((1 + parity) * self.dx), 1)
        cdef double miss = carried[0] + part * (carried[1] - carried[0]) - guess.u
        return Wave((point[P * pitch] - 1 + end) / point[Q * pitch], 1, guess.v * miss if isfinite(miss) else 0)

    cdef void guess(self, const double *old, double *new, int parity) noexcept nogil:
        """Every entry is the mean of the two below, and an end stays as it was."""
        cdef Py_ssize_t entry, at, last = self.cells + parity
        cdef int k
        for entry in range(self.entries):
            at = entry * self.pitch
            qx_average(self.medium.avx2, new + at + 1, old + at + 1 - parity, last - 1)
            new[at], new[at + last] = old[at], old[at + self.cells + 1 - parity]
        memcpy(new + Z * self.pitch, &self.medium.shape[parity, 0, 0], 2 * self.pitch * sizeof(double))
        for k in range(4):
            gather(self.gathered + k * EDGES, old, self.pitch, self.edges[parity].below[k], min(self.entries, JACOBIAN))

    cdef int correct(self, const double *old, double *new, int parity, double t) except -1 nogil:
        """Move each point to where its two relations meet. At an end, the node's equation replaces one."""
        cdef const Edges *edges = &self.edges[parity]
        cdef double ratio = self.time.dt / self.dx, h = 0.5 * self.time.dt if self.medium.has_source else 0
        cdef double *guesses = self.gathered + 4 * EDGES
        cdef double found[2][3][EDGES]
        cdef Wave leaving
        cdef Wave waves[2]
        cdef Wave fans[2]
        cdef End ends[2]
        cdef State state
        cdef int k, end
        gather(guesses, new, self.pitch, edges.points, self.entries)
        for end in range(2):  # now, as the vector loop may run over an end
            fans[end] = self.across_fan(old, new, parity, end) if self.sudden[end] else Wave(0, 0, 0)
        qx_correct(self.medium.avx2, new + 2, old + 1 - parity, self.pitch, self.cells + parity - 3, ratio, h)
        qx_edge_relations(self.medium.avx2, self.gathered, &edges.stencils[0][0], ratio, h, &found[0][0][0])

        for k in range(EDGES):
            state, end = State(guesses[U * EDGE_PITCH + k], guesses[V * EDGE_PITCH + k]), k > 0
            waves[0] = Wave(found[0][0][k], found[0][1][k], found[0][2][k])
            waves[1] = Wave(found[1][0][k], found[1][1][k], found[1][2][k])
            if 0 < k < EDGES - 1:
                state = meet(state, waves[0], waves[1])
                self.put(new, edges.points[k], &state)
            elif self.absorbs[end]:
                waves[end] = unchanged(self.gathered + (1 + end) * EDGES + k, guesses + k, end)
                ends[end].state = meet(state, waves[0], waves[1])
            else:
                leaving = fans[end] if self.sudden[end] else waves[1 - end]
                ends[end].relation, ends[end].state = Relation(leaving.a, leaving.b, 0), state
                ends[end].w = leaving.w + leaving.a * state.u + leaving.b * state.v
        cdef Py_ssize_t failed = self.nodes.solve(ends, self.row_values, t)
        if failed >= 0:
            return self.medium.blame(failed * (self.cells + parity), parity, UNMET)
        self.put(new, 0, &ends[0].state)
        self.put(new, self.cells + parity, &ends[1].state)
        return NONE

    cdef inline void put(self, double *row, Py_ssize_t point, const State *state) noexcept nogil:
        row[U * self.pitch + point], row[V * self.pitch + point] = state.u, state.v

    cdef Py_ssize_t unsettled(self, double[:, ::1] new, int parity, bint first, bint *grows) noexcept nogil:
        """The first point whose source `grows` too fast for the step, or is stiff and not yet solved; or -1."""
        cdef Py_ssize_t j, k, count = self.cells + 1 + parity
        cdef int i
        cdef double h = 0.5 * self.time.dt, trace, determinant, miss
        cdef double size[2]
        size[:] = [-1, -1]
        for j in range(count):
            trace = h * (new[JACOBIAN, j] + new[JACOBIAN + 3, j])
            determinant = new[JACOBIAN, j] * new[JACOBIAN + 3, j] - new[JACOBIAN + 1, j] * new[JACOBIAN + 2, j]
            determinant *= h * h
            if trace < -0.25 or 1 + 4 * trace + 16 * determinant < 0:
                grows[0] = True
                return j
            if not (trace > 0.1 or determinant > 0.01):
                continue
            if first:  # a stiff source makes the predictor lag, and with it the coefficients
                return j
            for k in range(count if size[0] < 0 else 0):
                size[0], size[1] = greater(size[0], fabs(new[U, k])), greater(size[1], fabs(new[V, k]))
            for i in range(2):
                miss = new[F + i, j] - self.work[2 + i, j]
                for k in range(2):
                    miss -= new[JACOBIAN + 2 * i + k, j] * (new[k, j] - self.work[k, j])
                if h * fabs(miss) > 1e-4 * size[i] * (1 + h * fabs(new[JACOBIAN + 3 * i, j])):
                    return j
        return -1
