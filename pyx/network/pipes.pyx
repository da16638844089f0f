"""A step of a pipe network: the waves arrive at the nodes, the circuit is solved, and the waves meet at the points.

At a point, p - m = 2 Z q + L(q) for the waves p = H + Z q and m = H - Z q and the loss L. The twin has the rest of the
equations and their sources, and documents the interface. `_kernel_data/pipes.py` draws the grid.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

cimport cython

from quincunx._core.cpu cimport qx_flush_subnormals, qx_restore_mode
from quincunx._core.memory cimport allocate
from quincunx._core.network.circuit cimport CircuitSolver

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data.pipes import EXTREME_TOLERANCE, PipeState

include "points.pxi"
include "groups.pxi"
include "friction.pxi"

cdef enum:  # the rows of the points' table, after the four of their records
    FLOOR = 4
    CAVITY
    LARGEST_CAVITY
    DRAG


@cython.final
cdef class NetworkKernel:
    cdef public long long steps
    cdef object pipes, error
    cdef list memory
    cdef CircuitSolver circuit
    cdef qx_network_loops loops

    cdef Group *groups
    cdef End *ends
    cdef Py_ssize_t group_count, end_count
    cdef const Py_ssize_t[::1] order  # of the pipes, by group
    cdef qx_points points
    cdef object table, place

    # By end, in the circuit's order.
    cdef double *recent[4]  # the waves between which the arriving one is interpolated, newest first
    cdef double *fraction
    cdef double *bend
    cdef double *arriving
    cdef double *twice_impedance
    cdef double *from_nodes

    cdef object friction_table, memories, past_rows, past_places
    cdef const Py_ssize_t[::1] rubbing_ends
    cdef Py_ssize_t rubbing_count, first_rubbing

    cdef object reading_table
    cdef qx_records reading_records
    cdef Py_ssize_t tracked
    cdef const Py_ssize_t[::1] watched_readings
    cdef double[::1] watched_copy
    cdef Py_ssize_t watched_count

    def __init__(self, pipes, circuit):
        self.pipes = pipes
        self.memory = []
        self.circuit = CircuitSolver(circuit)
        self.loops = qx_choose_network_loops(AVX2)
        self.place, places = bind_groups(self, pipes)
        self.bind_points(pipes, places)
        self.bind_ends(pipes, circuit)
        if pipes.friction is not None and places:
            bind_friction(self, pipes, places)

        self.tracked = circuit.layout.tracked
        self.reading_table = aligned_rows(4, padded(self.tracked))
        self.reading_records = bind_records(
            self.memory, self.reading_table, slice(self.tracked), circuit.readings[:self.tracked], EXTREME_TOLERANCE
        )
        self.load(0, pipes.steady_state())

    cdef int bind_points(self, pipes, Py_ssize_t places) except -1:
        self.table = table = aligned_rows(DRAG + 1, places)
        self.points.records = bind_records(self.memory, table, self.place, 2 * pipes.head, 2 * EXTREME_TOLERANCE)
        table[FLOOR] = -INFINITY
        table[FLOOR, self.place] = 2 * pipes.floor
        table[DRAG, self.place] = pipes.share * (pipes.drag / pipes.impedance / (4 * pipes.impedance))[pipes.mesh.pipe]
        self.points.floor = self.points.records.highest + FLOOR * places
        self.points.cavity = self.points.records.highest + CAVITY * places
        self.points.largest_cavity = self.points.records.highest + LARGEST_CAVITY * places
        self.points.drag = self.points.records.highest + DRAG * places
        return 0

    cdef int bind_ends(self, pipes, circuit) except -1:
        self.end_count = len(pipes.circuit_end)
        cdef Py_ssize_t k, pitch = padded(self.end_count)
        delay = pipes.mesh.delay
        fraction = delay % 1
        rows = aligned_rows(9, pitch)
        rows[:3, pipes.circuit_end] = np.repeat(
            [fraction, (delay >= 2) * fraction * (1 - fraction) / 6, 2 * pipes.impedance], 2, axis=1
        )
        rows[2, :self.end_count] *= circuit.end_outward
        self.fraction = address(self.memory, rows)
        self.bend = self.fraction + pitch
        self.twice_impedance = self.fraction + 2 * pitch
        self.from_nodes = self.fraction + 3 * pitch
        for k in range(4):
            self.recent[k] = self.fraction + (4 + k) * pitch
        # Only friction that varies makes the wave that a node is given differ from the one that arrives.
        self.arriving = self.circuit.wave if pipes.friction is None else self.fraction + 8 * pitch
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

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, tape=None):
        cdef Recording recording = None if tape is None else Recording(tape, False)
        cdef Recording cavities = None if tape is None else Recording(tape.cavities, tape.holds_zeros)
        cdef const double *timed = &values[0, 0] if self.circuit.timed_count and count else NULL
        cdef Py_ssize_t failed = -1
        cdef unsigned int mode
        if self.error is None:
            try:
                if self.circuit.calls_python:
                    failed = self.run(count, timed, recording, cavities)
                else:
                    with nogil:
                        mode = qx_flush_subnormals()
                        failed = self.run(count, timed, recording, cavities)
                        qx_restore_mode(mode)
            finally:
                self.copy_watched()
            if failed >= 0:
                self.error = failed
        if self.error is not None:
            raise self.circuit.circuit.failure(self.error, (self.steps + 1) * self.circuit.time_step)

    cdef Py_ssize_t run(self, Py_ssize_t count, const double *values, Recording recording,
                        Recording cavities) except -2 nogil:
        """Returns the node or the branch that has no solution, or -1. Nothing changes until the circuit is solved."""
        cdef Py_ssize_t s, failed
        cdef double t
        for s in range(count + 1):
            if recording is not None:
                recording.write(s, self.circuit.head)
                cavities.write(s, self.circuit.head)
            if s == count:
                break
            self.loops.interpolate(self.recent, self.fraction, self.bend, self.arriving, padded(self.end_count))
            if self.end_count and self.arriving != self.circuit.wave:
                memcpy(self.circuit.wave, self.arriving, self.end_count * sizeof(double))
                give_ends_their_friction(self)
            t = (self.steps + 1) * self.circuit.time_step
            failed = self.circuit.solve(values + s * self.circuit.timed_count, t)
            if failed >= 0:
                return failed
            self.steps += 1
            self.loops.track(&self.reading_records, self.circuit.head, padded(self.tracked), self.steps)
            self.move_points(self.steps)
        return -1

    def advance_points(self, long long step):
        self.loops.interpolate(self.recent, self.fraction, self.bend, self.arriving, padded(self.end_count))
        self.move_points(step)

    cdef inline void move_points(self, double step) noexcept nogil:
        cdef double *oldest = self.recent[3]
        cdef Py_ssize_t k
        self.loops.reflect(
            self.arriving, self.twice_impedance, self.circuit.end_flow, self.from_nodes, padded(self.end_count)
        )
        if self.rubbing_count:
            remember_ends(self)
        self.recent[:] = [oldest, self.recent[0], self.recent[1], self.recent[2]]
        for k in range(self.group_count):
            advance_group(self, &self.groups[k], step)

    def save(self):
        waves = np.empty(self.pipes.mesh.queue_lengths.sum())
        copy_waves(self, waves, True)
        return PipeState(waves, self.table[CAVITY, self.place], save_pasts(self))

    def load(self, long long steps, state):
        cdef Py_ssize_t k
        self.steps = steps
        self.error = None
        copy_waves(self, state.waves, False)
        self.table[CAVITY, self.place] = state.cavities
        load_pasts(self, state.pasts)
        for k in range(self.group_count):
            self.groups[k].odd_parted = self.groups[k].even_parted = True
        self.copy_watched()

    def extremes(self):
        at_points = self.table[:4, self.place]
        at_points[:2] /= 2
        return at_points, self.reading_table[:, :self.tracked].copy(), self.table[LARGEST_CAVITY, self.place]


@cython.final
cdef class Recording:
    """A `Tape`, with its readings gathered into runs of neighbours."""

    cdef const Py_ssize_t[::1] slots
    cdef double[:, :, ::1] out
    cdef Py_ssize_t[:, ::1] runs  # the first reading of each, and how many it has
    cdef Py_ssize_t run_count
    cdef bint holds_zeros

    def __init__(self, tape, bint holds_zeros):
        cdef const Py_ssize_t[::1] readings = tape.points
        cdef Py_ssize_t k
        self.holds_zeros = holds_zeros
        self.slots = tape.slots
        self.out = tape.out
        self.runs = np.zeros((readings.shape[0], 2), np.intp)
        for k in range(readings.shape[0]):
            if k == 0 or readings[k] != readings[k - 1] + 1:
                self.runs[self.run_count, 0] = readings[k]
                self.run_count += 1
            self.runs[self.run_count - 1, 1] += 1

    cdef inline void write(self, Py_ssize_t s, const double *readings) noexcept nogil:
        if self.slots[s] < 0:
            return
        cdef double *row = &self.out[0, self.slots[s], 0]
        cdef Py_ssize_t k
        for k in range(self.run_count):
            if not (self.holds_zeros and are_zeros(readings + self.runs[k, 0], self.runs[k, 1])):
                copy(row, readings + self.runs[k, 0], self.runs[k, 1])
            row += self.runs[k, 1]


cdef inline bint are_zeros(const double *values, Py_ssize_t count) noexcept nogil:
    return values[0] == 0 and (count == 1 or memcmp(values, values + 1, (count - 1) * sizeof(double)) == 0)


cdef inline void copy(double *target, const double *values, Py_ssize_t count) noexcept nogil:
    if count == 1:
        target[0] = values[0]
    else:
        memcpy(target, values, count * sizeof(double))
