"""One step of a circuit. The twin explains the iteration; here each cluster has its own, and a lone node a quicker.

The flows are eliminated from a cluster's Newton step, which leaves a network of admittances. Eliminating its nodes
by the star-mesh transform takes no difference of two, so it is accurate however far apart they are in size.
"""

from libc.math cimport isfinite

cimport cython

import numpy as np

from quincunx._kernel_data.elimination import Plan

include "branches.pxi"

cdef int MAX_ITERATIONS = _hydraulic.MAX_ITERATIONS, HASTY = _hydraulic.HASTY, PATIENT = _hydraulic.PATIENT
cdef double TOLERANCE = _hydraulic.TOLERANCE, CLEAR = _hydraulic.CLEAR, LEAST_SLOPE = _hydraulic.LEAST_SLOPE
cdef double SMOOTH = _hydraulic.SMOOTH, WEAR = _hydraulic.WEAR
cdef double PINNED = 1e100  # the admittance of a cavity

include "simple_nodes.pxi"


cdef inline void take_care(Branch *branch, double change) noexcept nogil:
    """`Caution` in _saddle.py."""
    cdef bint turns = change * branch.last_change < 0 and 2 * fabs(change) > fabs(branch.last_change)
    if turns and fabs(change) * branch.slope > CLEAR:
        branch.least_slope, branch.wear = 2 * branch.slope, branch.wear / 1.5
    else:
        branch.least_slope *= 1 - branch.wear


@cython.final
cdef class CircuitSolver:
    """Holds the `readings` and `settings` of a `Circuit`. The ends belong to the caller."""

    def __init__(self, circuit):
        plan, at = Plan(circuit), circuit.layout
        self.circuit, self.time_step, self.calls_python = circuit, circuit.time_step, bool(circuit.custom)
        self.node_count, self.branch_count = len(circuit.fixed), len(circuit.kind)
        self.lone_count, self.cluster_count = len(plan.lone), len(plan.first_node) - 1
        self.timed, self.timed_count = circuit.timed, len(circuit.timed)
        self.floor, self.storage, self.curves = circuit.floor, circuit.storage, circuit.curves
        self.fixed = np.flatnonzero(circuit.fixed)
        self.node_ends = np.argsort(circuit.end_node, kind="stable")
        self.first_end = np.searchsorted(np.sort(circuit.end_node), np.arange(self.node_count + 1))
        self.order, self.first_node = plan.nodes, plan.first_node
        self.members, self.first_branch = plan.branches, plan.first_branch
        self.neighbour, self.first_edge = plan.neighbour, plan.first_edge
        self.mesh, self.first_mesh = plan.mesh, plan.first_mesh

        self.readings, self.settings, self.pending = (
            np.array(each) for each in (circuit.readings, circuit.settings, circuit.readings)
        )
        cdef double[::1] readings = self.readings, settings = self.settings
        self.setting, self.head = &settings[0], &readings[0]
        self.cavity, self.flow = self.head + <Py_ssize_t>at.cavity.start, self.head + <Py_ssize_t>at.flow.start
        self.end_flow = self.head + <Py_ssize_t>at.end_flow.start

        cdef const double[:, ::1] constants = circuit.constants
        self.memory = [constants]
        self.nodes = <Node *>self.allocate((self.node_count + 1) * sizeof(Node)) + 1  # the ground is node -1
        self.branches = <Branch *>self.allocate(self.branch_count * sizeof(Branch))
        self.lone = <Lone *>self.allocate(self.lone_count * sizeof(Lone))
        self.edges = <double *>self.allocate(len(plan.neighbour) * sizeof(double))
        self.ease = <double *>self.allocate(len(circuit.end_node) * sizeof(double))
        self.drive = <double *>self.allocate(len(circuit.end_node) * sizeof(double))

        cdef Py_ssize_t k, node, orifice, start, end, edge
        cdef Branch *branch
        cdef Lone *lone
        for k, (node, orifice) in enumerate(zip(plan.lone.tolist(), plan.orifice.tolist())):
            lone = &self.lone[k]
            lone.node, lone.orifice, lone.floor = node, orifice, self.floor[node]
            lone.first, lone.last = self.first_end[node], self.first_end[node + 1]
            lone.elevation = constants[orifice, 0] if orifice >= 0 else 0
        impedance = np.append(circuit.impedance, 0)[circuit.joins].max(axis=1)
        for k in self.members:
            branch, (start, end), edge = &self.branches[k], circuit.joins[k], plan.edge[k]
            branch.kind, branch.one_way, branch.impedance = circuit.kind[k], circuit.one_way[k], impedance[k]
            branch.start, branch.end, branch.constants = self.nodes + start, self.nodes + end, &constants[k, 0]
            branch.edge = self.edges + edge if edge >= 0 else NULL

    cdef void *allocate(self, Py_ssize_t size) except NULL:
        cdef double[::1] zeros = np.zeros(size // sizeof(double) + 1)
        self.memory.append(zeros)
        return &zeros[0]

    cdef Py_ssize_t solve(self, End *ends, const double *values, double t) except -2 nogil:
        """Set the state of every end. Returns a node or a branch that has no solution, or -1.

        No reading changes until all the calls to Python are past.
        """
        cdef Py_ssize_t k
        self.t = t
        for k in range(self.timed_count):
            self.setting[self.timed[k]] = values[k]
        if self.cluster_count:
            for k in range(self.fixed.shape[0]):
                self.nodes[self.fixed[k]].head, self.nodes[self.fixed[k]].rise = self.setting[self.fixed[k]], 0
            for k in range(self.cluster_count):
                if not self.solve_cluster(k, ends):
                    if self.first_node[k] < self.first_node[k + 1]:
                        return self.order[self.first_node[k]]
                    return self.node_count + self.members[self.first_branch[k]]
            self.accept(ends)
        for k in range(self.fixed.shape[0]):
            if not solve_fixed(self, self.fixed[k], ends):
                return self.fixed[k]
        return solve_lone(self, ends)

    cdef int solve_cluster(self, Py_ssize_t cluster, End *ends) except -1 nogil:
        """Returns whether it converged."""
        cdef double error, tolerance
        cdef Py_ssize_t k
        cdef int iteration
        cdef const Branch *branch
        self.begin(cluster)
        for iteration in range(MAX_ITERATIONS):
            self.linearise(cluster, ends)
            self.eliminate(cluster)
            error = self.move(cluster, ends, iteration < HASTY)
            if not isfinite(error):
                return False
            tolerance = 0
            for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
                branch = &self.branches[self.members[k]]
                tolerance = max(tolerance, fabs(branch.start.head), fabs(branch.end.head))
            tolerance = TOLERANCE * (10 + tolerance)
            if iteration < HASTY or error <= tolerance:
                if not self.correct(cluster, tolerance, iteration < HASTY, True) and error <= tolerance:
                    return True
            elif iteration % PATIENT == 0:
                self.correct(cluster, tolerance, True, False)
        return False

    cdef void begin(self, Py_ssize_t cluster) noexcept nogil:
        cdef Py_ssize_t k, b, node
        cdef Branch *branch
        for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
            node = self.order[k]
            self.nodes[node].head, self.nodes[node].pinned = self.head[node], self.cavity[node] > 0
        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            b = self.members[k]
            branch = &self.branches[b]
            branch.setting, branch.flow = self.setting[self.node_count + b], self.flow[b]
            branch.second_setting = self.setting[self.node_count + self.branch_count + b]
            branch.memory[:] = [self.flow[self.branch_count + b], self.flow[2 * self.branch_count + b]]
            begin_step(branch, self.time_step)
            branch.held = branch.shut or branch.flow <= branch.least
            branch.q = branch.least if branch.held else branch.flow
            branch.least_slope, branch.last_change, branch.wear = 0, 0, WEAR

    cdef int linearise(self, Py_ssize_t cluster, const End *ends) except -1 nogil:
        """Each node's admittance and surplus, and the admittance of each edge."""
        cdef Py_ssize_t j, k, i, first = self.first_node[cluster], last = self.first_node[cluster + 1]
        cdef Node *node
        cdef Branch *branch
        cdef Loss law
        cdef double drop, ease, q
        for k in range(first, last):
            i = self.order[k]
            node = &self.nodes[i]
            if node.pinned:
                node.head = self.floor[i]
            node.stiffness = self.storage[i] / self.time_step
            node.balance = node.stiffness * (self.head[i] - node.head) - self.cavity[i] / self.time_step
            node.balance -= self.setting[i]
            for j in range(self.first_end[i], self.first_end[i + 1]):
                self.ease[j] = ease_of(&ends[self.node_ends[j]])
                node.stiffness += self.ease[j]
                node.balance += self.ease[j] * (drive_of(&ends[self.node_ends[j]]) - node.head)
            node.admittance, node.surplus = PINNED if node.pinned else node.stiffness, node.balance
        for j in range(self.first_edge[first], self.first_edge[last]):
            self.edges[j] = 0

        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            branch = &self.branches[self.members[k]]
            if branch.shut:
                continue
            drop = branch.start.head - branch.end.head
            if branch.kind == CUSTOM:
                with gil:
                    law.head, law.slope = self.call_custom(branch)
                law.square = 0
            else:
                law = loss(branch, drop, self.time_step, <const Segment *>&self.curves[0, 0])
            branch.excess = drop - law.head
            branch.slope = max(law.slope, sqrt(law.square * fabs(branch.excess)), LEAST_SLOPE * branch.impedance)
            branch.slope = max(branch.slope, branch.least_slope)
            ease = 0 if branch.held else 1 / branch.slope
            q = branch.q + ease * branch.excess
            branch.start.surplus -= q
            branch.end.surplus += q
            if branch.edge:
                branch.edge[0] += ease
            else:
                branch.start.admittance += ease
                branch.end.admittance += ease
        return 0

    cdef call_custom(self, const Branch *branch):
        custom, y = self.circuit.custom[branch - self.branches]
        found, slope, self.pending[y] = custom.tangent(
            self.t, branch.q, branch.start.head, self.head[branch.start - self.nodes], self.readings[y]
        )
        return found, slope

    cdef void eliminate(self, Py_ssize_t cluster) noexcept nogil:
        """Find the rise at each node."""
        cdef Py_ssize_t k, j, i, mesh = self.first_mesh[cluster]
        cdef Node *node
        cdef Node *other
        cdef double total
        for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
            node = &self.nodes[self.order[k]]
            total = node.admittance
            for j in range(self.first_edge[k], self.first_edge[k + 1]):
                total += self.edges[j]
            node.rise = node.surplus / total
            for j in range(self.first_edge[k], self.first_edge[k + 1]):
                self.edges[j] /= total  # from here on, the neighbour's share in this node's rise
                other = &self.nodes[self.neighbour[j]]
                other.admittance += self.edges[j] * node.admittance
                other.surplus += self.edges[j] * node.surplus
                for i in range(j + 1, self.first_edge[k + 1]):
                    self.edges[self.mesh[mesh]] += self.edges[j] * self.edges[i]
                    mesh += 1
        for k in range(self.first_node[cluster + 1] - 1, self.first_node[cluster] - 1, -1):
            for j in range(self.first_edge[k], self.first_edge[k + 1]):
                self.nodes[self.order[k]].rise += self.edges[j] * self.nodes[self.neighbour[j]].rise

    cdef double move(self, Py_ssize_t cluster, End *ends, bint hasty) noexcept nogil:
        """Take the Newton step, and return its size as a head."""
        cdef Py_ssize_t k, j, i
        cdef Node *node
        cdef Branch *branch
        cdef End *end
        cdef double change, rounding, error = 0, total = 0
        for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
            i = self.order[k]
            node = &self.nodes[i]
            for j in range(self.first_end[i], self.first_end[i + 1]):
                end = &ends[self.node_ends[j]]
                change = outward(self.node_ends[j]) * self.ease[j] * (drive_of(end) - node.head - node.rise)
                change -= end.state.v
                end.state.v += change
                error = max(error, SMOOTH * fabs(end.relation.r) * change * change)
            node.head += node.rise
            node.balance -= node.stiffness * node.rise
            error, total = max(error, fabs(node.rise)), total + node.rise
        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            branch = &self.branches[self.members[k]]
            if not branch.held:
                change = (branch.excess + (branch.start.rise - branch.end.rise)) / branch.slope
                rounding = 1e-15 * (fabs(branch.q) + fabs(branch.flow) - (branch.least if branch.one_way else 0))
                error = max(error, (fabs(change) - rounding) * branch.slope)
                if not hasty:
                    take_care(branch, change)
                branch.q, branch.last_change, total = branch.q + change, change, total + change
            branch.start.balance -= branch.q
            branch.end.balance += branch.q
        return error if isfinite(total) else INFINITY

    cdef bint correct(self, Py_ssize_t cluster, double tolerance, bint every, bint opening) noexcept nogil:
        """Change `every` wrong status, or the first; `opening` a branch or a cavity only if that is allowed.

        Returns whether there was one.
        """
        cdef Py_ssize_t k
        cdef Node *node
        cdef Branch *branch
        cdef bint wrong = False
        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            branch = &self.branches[self.members[k]]
            if (every or not wrong) and not branch.shut and (opening or not branch.held) and (
                branch.excess + (branch.start.rise - branch.end.rise) > tolerance if branch.held
                else (branch.least - branch.q) * branch.impedance > tolerance
            ):
                branch.held, branch.q, wrong = not branch.held, branch.least, True
        for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
            node = &self.nodes[self.order[k]]
            if (every or not wrong) and (opening or node.pinned) and (
                node.balance > 0 if node.pinned else node.head < self.floor[self.order[k]] - tolerance
            ):
                node.pinned, wrong = not node.pinned, True
        return wrong

    cdef void accept(self, End *ends) noexcept nogil:
        """Make the clusters' solutions their readings."""
        cdef Py_ssize_t k, j, i, b
        cdef Node *node
        cdef Branch *branch
        for k in range(self.order.shape[0]):
            i = self.order[k]
            node = &self.nodes[i]
            node.rise, self.head[i] = node.head - self.head[i], node.head
            self.cavity[i] = -self.time_step * node.balance if node.pinned else 0
            for j in range(self.first_end[i], self.first_end[i + 1]):
                ends[self.node_ends[j]].state.u = node.head
                self.end_flow[self.node_ends[j]] = ends[self.node_ends[j]].state.v
        for k in range(self.fixed.shape[0]):
            self.nodes[self.fixed[k]].rise = self.setting[self.fixed[k]] - self.head[self.fixed[k]]
        for k in range(self.members.shape[0]):
            b = self.members[k]
            branch = &self.branches[b]
            branch.q = max(branch.q, branch.least)
            remember(branch, self.time_step)
            for j in range(3):
                self.flow[j * self.branch_count + b] = branch.memory[j - 1] if j else branch.q
        if self.calls_python:
            with gil:
                self.readings[self.circuit.layout.custom] = self.pending[self.circuit.layout.custom]
