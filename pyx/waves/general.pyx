"""The method of characteristics on one line whose speeds are unequal, or change with the solution.

For the state w = (u, v), the equations are ``w_t + M (w_x + (shift z_x, 0)) + f = 0``. With (a, b) a left eigenvector
of M and c its eigenvalue,

    (a, b) . (dw + (shift dz, 0) + f dt) = 0   along   dx = c dt.

The mesh is that of Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339,
who announces this case and gives no method for it.

This file chooses the steps, and corrector.pxi makes each row. The reference twin explains both.
"""

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, frexp, isfinite, ldexp, sqrt
from libc.math cimport log as logarithm
from libc.string cimport memcpy

cimport cython

from quincunx._core.cpu cimport qx_flush_subnormals, qx_restore_mode
from quincunx._core.waves.line_kernel cimport LineKernel
from quincunx._core.waves.nodes cimport End, NodeSolver, Relation, State

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data.lines import EndKind

cdef double COURANT = 0.9
cdef double STEP_TOLERANCE = 1.07  # the factor by which the step may be off the one wanted
cdef double MAX_STEP_GROWTH = 1.25
cdef double MIN_COURANT = 0.06  # Courant number at which a fault is believed

include "general_row.pxi"
include "media.pxi"
include "edges.pxi"
include "corrector.pxi"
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


@cython.final
cdef class GeneralKernel(LineKernel):
    """Advances the `row_at` t = 0. The reference twin documents the interface."""

    cdef readonly object row, clock, markers, reached
    cdef Medium medium
    cdef Corrector corrector
    cdef Py_ssize_t cells, pitch
    cdef double dx, courant

    cdef Clock *time
    cdef double[:, ::1] even, odd, new
    cdef double[:, :, ::1] riding, moved

    def __init__(self, physics, nodes, row):
        self.medium = Medium(physics)
        self.nodes = NodeSolver(nodes)
        self.reached = self.nodes.values.copy()
        self.corrector = Corrector(self.medium, self.nodes, self.reached)
        self.points = row.shape[1]
        self.cells = self.corrector.cells
        self.pitch = self.corrector.pitch
        self.dx = self.corrector.dx
        self.courant = self.corrector.courant
        self.even, self.odd, self.new = np.zeros((3, ENTRIES, self.pitch))
        self.row = self.even.base[:, :self.cells + 1]
        self.row[:] = row
        self.riding = self.markers = np.zeros((2, self.cells, 3))
        self.markers[:, :, 0] = np.arange(0.5, self.cells)
        self.moved = np.empty_like(self.markers)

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
        if fault == END_UNSOLVED:
            raise self.nodes.nodes[self.medium.column != 0].failure(self.corrector.t)
        if fault:
            raise self.medium.physics.failure(fault, self.medium.column, self.corrector.t, self.row)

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
        cdef Py_ssize_t k
        cdef Py_ssize_t done = 0
        cdef int fault = NONE
        cdef bint alone = self.medium.kind > QUASILINEAR and not self.nodes.calls_python
        cdef double dt = self.time.dt
        cdef unsigned int mode = qx_flush_subnormals() if alone else 0
        while done < count and self.after(0) < until and not (fault or values != NULL and self.time.dt != dt):
            fault = self.attempt(values + 2 * done * self.nodes.timed if values else NULL)
            if fault:
                fault = self.shorten_step(fault)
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
        self.time.base = self.after(0)
        self.time.since = 0
        self.time.dt = dt

    cdef int attempt(self, const double *values) except -1 nogil:
        """Take a step, or return the fault and change nothing."""
        cdef Py_ssize_t crossed
        cdef int fault = self.corrector.next_row(self.even, self.odd, 1, values, self.after(1), self.time.dt)
        if values:
            values += self.nodes.timed
        fault = fault or self.corrector.next_row(self.odd, self.new, 0, values, self.after(2), self.time.dt)
        if fault:
            return fault
        if self.medium.kind != LINEAR:
            crossed = follow(
                <Marker *>&self.riding[0, 0, 0], <Marker *>&self.moved[0, 0, 0], &self.even[0, 0], &self.new[0, 0],
                self.pitch, self.cells, self.time.dt, self.dx, self.corrector.ring, self.medium,
                &self.corrector.work[0, 0],
            )
            if crossed >= 0:
                return self.medium.fault_at(crossed, 0, SHOCK)
            memcpy(&self.riding[0, 0, 0], &self.moved[0, 0, 0], 2 * self.cells * sizeof(Marker))
        memcpy(&self.even[0, 0], &self.new[0, 0], self.corrector.entries * self.pitch * sizeof(double))
        memcpy(&self.corrector.last_values[0], self.nodes.value, 2 * sizeof(double))
        self.time.since += 1
        self.time.steps += 1

        cdef double wanted = self.courant * self.dx / self.medium.fastest
        if self.medium.kind == LINEAR:
            wanted = self.time.first_dt
        wanted = lesser(wanted, self.time.first_dt + 8 * self.after(0) / self.medium.reaches)
        if not self.time.dt / STEP_TOLERANCE <= wanted <= self.time.dt * STEP_TOLERANCE:
            self.set_dt(lesser(wanted, MAX_STEP_GROWTH * self.time.dt))
        return NONE

    cdef int shorten_step(self, int fault) noexcept nogil:
        """Shorten the step for another attempt, or return the fault if that cannot help."""
        if fault in (SHOCK, END_UNSOLVED) or self.time.dt < 1e-13 * self.after(0) + 1e-60 * self.time.first_dt:
            return fault
        if fault != RUNAWAY and self.fastest() * self.time.dt < MIN_COURANT * self.dx:
            return fault
        self.set_dt(self.corrector.cut * self.time.dt)
        return NONE
