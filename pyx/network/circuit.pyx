"""One step of a circuit: Newton's method on its heads and flows. The twin has the equations, and explains the statuses.

Here each *cluster* of nodes that branches join has an iteration of its own, and a simple node a quicker one. The
flows are eliminated from a cluster's Newton step, which leaves a network of admittances. Eliminating its nodes by the
star-mesh transform takes no difference of two, so it is accurate however far apart they are in size.
"""

from libc.math cimport isfinite

cimport cython

from quincunx._core.memory cimport allocate

import numpy as np

from quincunx._core.cpu import AVX2
from quincunx._kernel_data import circuit as circuit_data
from quincunx._kernel_data.elimination import Plan

include "laws.pxi"
include "check_valve.pxi"

cdef int ITERATION_LIMIT = circuit_data.ITERATION_LIMIT
cdef int PLAIN_ITERATIONS = circuit_data.PLAIN_ITERATIONS
cdef int BOUND_CHECK_INTERVAL = circuit_data.BOUND_CHECK_INTERVAL
cdef int JOINT_TRIALS = circuit_data.JOINT_TRIALS
cdef double TOLERANCE = circuit_data.TOLERANCE
cdef double PIPE_END_WEIGHT = circuit_data.PIPE_END_WEIGHT
cdef double LEAST_SLOPE = circuit_data.LEAST_SLOPE
cdef double DAMPING_DECAY = circuit_data.DAMPING_DECAY
cdef double DAMPING_THRESHOLD = circuit_data.DAMPING_THRESHOLD
cdef double PINNED = 1e100  # the admittance of a cavity
cdef Py_ssize_t SPARE = 8  # entries after the end of an array, which a vector loop may touch

include "simple_nodes.pxi"
include "clusters.pxi"


@cython.final
cdef class CircuitSolver:
    """Holds the `readings` and `settings` of a `Circuit`. The caller gives the waves at the ends of the pipes."""

    def __init__(self, circuit):
        for name in circuit.laws.keys() - LAWS.keys():
            raise circuit_data.unknown_law(name, LAWS)
        self.circuit = circuit
        self.time_step = circuit.time_step
        self.calls_python = "Custom" in circuit.laws
        self.node_count = len(circuit.fixed)
        self.timed = circuit.timed
        self.timed_count = len(circuit.timed)
        self.fixed = np.flatnonzero(circuit.fixed)
        self.memory = []
        bind_ends(self, circuit)

        self.readings = np.append(circuit.readings, np.zeros(SPARE))[:len(circuit.readings)]
        self.settings = np.append(circuit.settings, 0)[:len(circuit.settings)]
        cdef double[::1] readings = self.readings
        cdef double[::1] settings = self.settings
        self.setting = &settings[0]
        self.head = &readings[0]
        self.cavity = self.head + <Py_ssize_t>circuit.layout.cavity.start
        self.flow = self.head + <Py_ssize_t>circuit.layout.flow.start
        self.end_flow = self.head + <Py_ssize_t>circuit.layout.end_flow.start

        plan = Plan(circuit)
        bind_simple_nodes(self, plan)
        bind_clusters(self, plan)

    cdef Py_ssize_t solve(self, const double *values, double t) except -2 nogil:
        """Take the step that ends at t. Returns a node or a branch that has no solution, or -1.

        No reading changes until all the calls to Python are past.
        """
        cdef Py_ssize_t k, failed
        for k in range(self.timed_count):
            self.setting[self.timed[k]] = values[k]
        if self.cluster_count:
            failed = solve_clusters(self, t)
            if failed >= 0:
                if self.calls_python:
                    with gil:
                        raise_python_error(self)
                return failed
        for k in range(self.fixed.shape[0]):
            if not solve_fixed(self, self.fixed[k]):
                return self.fixed[k]
        failed = self.solve_blocks(self.blocks, self.block_count, qx_node_arrays(
            self.wave, self.admittance, self.setting, self.head, self.cavity, self.flow, self.end_flow, self.time_step
        ))
        return failed if failed >= 0 else solve_simple_nodes(self)


cdef int bind_ends(CircuitSolver self, circuit) except -1:
    cdef const Py_ssize_t[::1] end_node = circuit.end_node
    cdef Py_ssize_t[:, ::1] bounds = np.zeros((2, self.node_count), np.intp)
    cdef Py_ssize_t e, ends = end_node.shape[0]
    for e in range(ends):  # those of a node in a block are not neighbours, and it has no use for these
        if e == 0 or end_node[e] != end_node[e - 1]:
            bounds[0, end_node[e]] = e
        bounds[1, end_node[e]] = e + 1
    self.first_end = bounds[0]
    self.last_end = bounds[1]

    table = np.zeros((6, ends + SPARE))
    table[:4, :ends] = circuit.end_impedance, circuit.end_drag, circuit.end_outward, 1 / circuit.end_impedance
    self.memory.append(table)
    cdef double[:, ::1] rows = table
    self.end_impedance = &rows[0, 0]
    self.end_drag = &rows[1, 0]
    self.outward = &rows[2, 0]
    self.admittance = &rows[3, 0]
    self.drive = &rows[4, 0]
    self.outflow = &rows[5, 0]
    self.wave = <double *>allocate(self.memory, (ends + SPARE) * sizeof(double))
    return 0


cdef int raise_python_error(CircuitSolver self) except -1:
    """Raise what a user's function raised, if it did."""
    errors = []
    for law in self.laws:
        if isinstance(law, Custom) and (<Custom>law).error is not None:
            errors.append((<Custom>law).error)
            (<Custom>law).error = None
    if errors:
        raise errors[0]
    return 0
