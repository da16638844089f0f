# The nodes that no branch joins to another, which are most of a network.

from libc.float cimport DBL_EPSILON

cdef enum:
    BATCH = 64

cdef struct Trial:
    const SimpleNode *simple
    double drawn       # by its demand, and to fill its cavity
    double size        # of its orifice
    double admittance
    double supply      # the flow that it would gain at a head of zero
    double head
    double root        # of the pressure head at the orifice
    double parting     # the flow by which its cavity stays open


cdef int bind_simple_nodes(CircuitSolver self, plan) except -1:
    cdef const Py_ssize_t[::1] nodes = plan.simple
    cdef const Py_ssize_t[::1] members = plan.orifice
    cdef SimpleNode *simple
    cdef Py_ssize_t k
    orifices = self.circuit.laws.get("Orifice")
    self.simple_count = nodes.shape[0]
    self.simple = <SimpleNode *>allocate(self.memory, self.simple_count * sizeof(SimpleNode))
    for k in range(self.simple_count):
        simple = &self.simple[k]
        simple.node = nodes[k]
        simple.floor = self.floor[nodes[k]]
        simple.first = self.first_end[nodes[k]]
        simple.last = self.first_end[nodes[k] + 1]
        simple.orifice = -1
        if members[k] >= 0:
            simple.orifice = orifices.numbers[members[k]]
            simple.size = orifices.settings["size"][members[k]]
            simple.elevation = orifices.parameters["elevation"][members[k]]
    return 0


cdef inline double outward(Py_ssize_t end) noexcept nogil:
    return 2 * (end & 1) - 1


cdef inline double admittance_of(const End *end) noexcept nogil:
    return 1 / (fabs(end.relation.b) + 2 * fabs(end.relation.r * end.state.v))


cdef inline double drive_of(const End *end) noexcept nogil:
    """The head at which no flow would leave the line, by the tangent at its present flow."""
    return end.w + end.relation.r * fabs(end.state.v) * end.state.v


cdef inline bint solve_fixed(CircuitSolver self, Py_ssize_t node, End *ends) noexcept nogil:
    cdef double half, drive
    cdef double head = self.setting[node]
    cdef double total = 0
    cdef Py_ssize_t j, e
    self.head[node] = head
    for j in range(self.first_end[node], self.first_end[node + 1]):
        e = self.node_ends[j]
        half = fabs(ends[e].relation.b) / 2
        drive = ends[e].w - head
        self.end_flow[e] = outward(e) * drive / (half + sqrt(half * half + fabs(ends[e].relation.r * drive)))
        ends[e].state.u = head
        ends[e].state.v = self.end_flow[e]
        total += self.end_flow[e]
    return isfinite(total)


cdef inline Py_ssize_t solve_simple_nodes(CircuitSolver self, End *ends) noexcept nogil:
    """Newton's method on the drag at the ends of each. Returns one that has no solution, or -1.

    One node is a chain of divisions and a root. Each stage is done for a whole batch, so that the chains overlap.
    """
    cdef Trial batch[BATCH]
    cdef Py_ssize_t k, count, unsettled
    cdef Py_ssize_t done = 0
    cdef int iteration
    while done < self.simple_count:
        count = min(BATCH, self.simple_count - done)
        iteration = 0
        for k in range(count):
            batch[k].simple = &self.simple[done + k]
        done += count
        while count:
            for k in range(count):
                gather_ends(self, &batch[k], ends)
            for k in range(count):
                find_head(&batch[k])
            unsettled = 0
            for k in range(count):
                if not settle_ends(self, &batch[k], ends):
                    batch[unsettled].simple = batch[k].simple
                    unsettled = unsettled + 1
            count = unsettled
            iteration = iteration + 1
            if iteration > ITERATION_LIMIT:
                return batch[0].simple.node
    return -1


cdef inline void gather_ends(CircuitSolver self, Trial *trial, const End *ends) noexcept nogil:
    cdef const SimpleNode *simple = trial.simple
    cdef Py_ssize_t j
    cdef double own, drive
    cdef double admittance = 0
    cdef double supply = 0
    for j in range(simple.first, simple.last):
        own = admittance_of(&ends[self.node_ends[j]])
        drive = drive_of(&ends[self.node_ends[j]])
        self.admittance[j] = outward(self.node_ends[j]) * own
        self.drive[j] = drive
        admittance = admittance + own
        supply = supply + own * drive
    trial.drawn = self.setting[simple.node]
    if self.cavity[simple.node]:
        trial.drawn += self.cavity[simple.node] / self.time_step
    trial.size = self.setting[simple.size] if simple.orifice >= 0 else 0
    trial.admittance = admittance
    trial.supply = supply - trial.drawn


cdef inline void find_head(Trial *trial) noexcept nogil:
    """With q = size root and head = elevation + root^2, the root solves a quadratic."""
    cdef double elevation = trial.simple.elevation
    cdef double floor = trial.simple.floor
    cdef double half = trial.size / 2
    cdef double spare = trial.supply - trial.admittance * elevation
    trial.root = trial.parting = 0
    if half > 0 and spare > 0:
        trial.root = spare / (half + sqrt(half * half + trial.admittance * spare))
        trial.head = elevation + trial.root * trial.root
    else:
        trial.head = trial.supply / trial.admittance
    if trial.head < floor:
        trial.head, trial.root = floor, sqrt(max(floor - elevation, 0))
        trial.parting = max(trial.admittance * floor + trial.size * trial.root - trial.supply, 0)


cdef inline bint settle_ends(CircuitSolver self, const Trial *trial, End *ends) noexcept nogil:
    """Move the ends. If the tangents were exact to rounding, take the readings."""
    cdef const SimpleNode *simple = trial.simple
    cdef Py_ssize_t j, e
    cdef double v
    cdef double head = trial.head
    cdef double discharge = trial.size * trial.root
    cdef double error = 0
    for j in range(simple.first, simple.last):
        e = self.node_ends[j]
        if simple.last - simple.first == 1:  # a prescribed flow comes out exactly
            v = outward(e) * (trial.drawn + discharge - trial.parting)
        else:
            v = self.admittance[j] * (self.drive[j] - head)
        error += fabs(ends[e].relation.r) * (v - ends[e].state.v) * (v - ends[e].state.v)
        ends[e].state.u = head
        ends[e].state.v = v
        self.end_flow[e] = v
    if not (error <= 64 * DBL_EPSILON * (10 + fabs(head)) and isfinite(head + trial.parting)):
        return False
    self.head[simple.node] = head
    self.cavity[simple.node] = trial.parting * self.time_step
    if simple.orifice >= 0:
        self.flow[simple.orifice] = discharge
    return True
