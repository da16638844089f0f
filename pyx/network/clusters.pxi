# The nodes that branches join, a cluster at a time.

cdef int bind_clusters(CircuitSolver self, plan) except -1:
    circuit = self.circuit
    self.cluster_count = len(plan.first_node) - 1
    self.order = plan.nodes
    self.first_node = plan.first_node
    self.members = plan.branches
    self.first_branch = plan.first_branch
    place = np.zeros(self.node_count + 1, np.intp)
    place[np.concatenate((plan.nodes, self.fixed, [-1]))] = np.arange(len(plan.nodes) + len(self.fixed) + 1)
    self.neighbour = place[plan.neighbour]
    self.first_edge = plan.first_edge
    self.mesh = plan.mesh
    self.first_mesh = plan.first_mesh
    self.nodes = <Node *>allocate(self.memory, (len(plan.nodes) + len(self.fixed) + 1) * sizeof(Node))
    self.branches = <Branch *>allocate(self.memory, len(plan.branches) * sizeof(Branch))
    self.edges = <double *>allocate(self.memory, len(plan.neighbour) * sizeof(double))

    cdef const Py_ssize_t[:, ::1] joins = place[circuit.joins]
    cdef const Py_ssize_t[::1] edge = plan.edge
    cdef const double[::1] impedance = circuit.branch_impedance()
    cdef Given given = Given()
    cdef Branch *branch
    cdef Py_ssize_t k
    cdef const double[::1] floor = circuit.floor, storage = circuit.storage
    for k in range(self.order.shape[0]):
        self.nodes[k].floor = floor[self.order[k]]
        self.nodes[k].storage = storage[self.order[k]] / self.time_step
        self.nodes[k].first_end = self.first_end[self.order[k]]
        self.nodes[k].last_end = self.last_end[self.order[k]]

    member_place = np.full(len(circuit.joins), -1)
    member_place[plan.branches] = np.arange(len(plan.branches))
    given.settings = self.setting
    given.readings = self.head
    self.laws = []
    for name, branches in circuit.laws.items():
        given.branches = branches
        for given.member in np.flatnonzero(member_place[branches.numbers] >= 0).tolist():
            k = branches.numbers[given.member]
            self.laws.append(law := LAWS[name](given))
            self.regulates |= isinstance(law, Regulator)
            branch = &self.branches[<Py_ssize_t>member_place[k]]
            branch.law = <PyObject *>law
            branch.start = self.nodes + joins[k, 0]
            branch.end = self.nodes + joins[k, 1]
            branch.edge = self.edges + edge[k] if edge[k] >= 0 else NULL
            branch.one_way = circuit.one_way[k]
            branch.impedance = impedance[k]
            branch.dt = self.time_step
            branch.check_valve = NULL
    given.branches = circuit.check_valves
    for given.member, k in enumerate(circuit.check_valves.numbers.tolist()):
        self.laws.append(check_valve := CheckValve(given))
        self.branches[<Py_ssize_t>member_place[k]].check_valve = <PyObject *>check_valve
    return 0


cdef Py_ssize_t solve_clusters(CircuitSolver self, double t) noexcept nogil:
    """Returns a node or a branch that has no solution, or -1."""
    cdef Py_ssize_t k
    cdef Node *node
    for k in range(self.fixed.shape[0]):
        node = &self.nodes[self.order.shape[0] + k]
        node.head = self.setting[self.fixed[k]]
        node.last_head = self.head[self.fixed[k]]
    for k in range(self.cluster_count):
        begin(self, k, t, True)
        if not converge(self, k) or (self.regulates and not regulate(self, k, t)):
            if self.first_node[k] < self.first_node[k + 1]:
                return self.order[self.first_node[k]]
            return self.node_count + self.members[self.first_branch[k]]
    commit(self)
    return -1


cdef bint regulate(CircuitSolver self, Py_ssize_t cluster, double t) noexcept nogil:
    """Solve the cluster again for as long as a law revises itself. Returns whether each trial had a solution."""
    cdef Py_ssize_t k
    cdef Branch *branch
    cdef bint revised
    cdef Py_ssize_t trials = 0
    while True:
        trials += 1
        revised = False
        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            branch = &self.branches[k]
            revised |= (<Law>branch.law).revise(branch)
            if revised and trials > JOINT_TRIALS:
                break
        if not revised:
            return True
        begin(self, cluster, t, False)
        if not converge(self, cluster):
            return False


cdef inline void begin(CircuitSolver self, Py_ssize_t cluster, double t, bint first_trial) noexcept nogil:
    cdef Py_ssize_t k, e, i
    cdef Node *node
    cdef Branch *branch
    for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
        i = self.order[k]
        node = &self.nodes[k]
        node.head = node.last_head = self.head[i]
        node.pinned = self.cavity[i] > 0
        node.drawn = self.setting[i] + (self.cavity[i] / self.time_step if node.pinned else 0)
        for e in range(node.first_end, node.last_end):
            self.outflow[e] = self.outward[e] * self.end_flow[e]
    for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
        branch = &self.branches[k]
        branch.t = t
        branch.last_flow = self.flow[self.members[k]]
        if first_trial:
            branch.shut = False
            branch.least_flow = 0 if branch.one_way else -INFINITY
            if branch.check_valve:
                branch.least_flow = (<CheckValve>branch.check_valve).least_flow(branch)
            (<Law>branch.law).begin(branch)
        if branch.shut:
            branch.least_flow = 0
        branch.held = branch.shut or branch.last_flow <= branch.least_flow
        branch.flow = branch.least_flow if branch.held else branch.last_flow
        branch.least_slope = branch.last_change = 0
        branch.damping_decay = DAMPING_DECAY


cdef bint converge(CircuitSolver self, Py_ssize_t cluster) noexcept nogil:
    cdef double error, tolerance
    cdef Py_ssize_t k
    cdef int iteration
    cdef bint plain
    cdef const Branch *branch
    for iteration in range(ITERATION_LIMIT):
        plain = iteration < PLAIN_ITERATIONS
        linearise(self, cluster)
        eliminate(self, cluster)
        error = move(self, cluster, plain)
        if not isfinite(error):
            return False
        tolerance = 0
        for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
            branch = &self.branches[k]
            tolerance = max(tolerance, fabs(branch.start.head), fabs(branch.end.head))
        tolerance = TOLERANCE * (10 + tolerance)
        if plain or error <= tolerance:
            if not change_statuses(self, cluster, tolerance, plain, True) and error <= tolerance:
                return True
        elif iteration % BOUND_CHECK_INTERVAL == 0:
            change_statuses(self, cluster, tolerance, True, False)
    return False


cdef void linearise(CircuitSolver self, Py_ssize_t cluster) noexcept nogil:
    """Each node's admittance and surplus, and the admittance of each edge."""
    cdef Py_ssize_t first = self.first_node[cluster]
    cdef Py_ssize_t last = self.first_node[cluster + 1]
    cdef Py_ssize_t j, k
    cdef Node *node
    cdef Branch *branch
    cdef Loss loss
    cdef double admittance, flow
    for k in range(first, last):
        node = &self.nodes[k]
        if node.pinned:
            node.head = node.floor
        node.stiffness = node.storage
        node.balance = node.storage * (node.last_head - node.head) - node.drawn
        for j in range(node.first_end, node.last_end):
            self.drive[j] = linearise_end(self, j, self.outflow[j])
            node.stiffness += self.admittance[j]
            node.balance += self.admittance[j] * (self.drive[j] - node.head)
        node.admittance = PINNED if node.pinned else node.stiffness
        node.surplus = node.balance
    for j in range(self.first_edge[first], self.first_edge[last]):
        self.edges[j] = 0

    for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
        branch = &self.branches[k]
        if branch.shut:
            continue
        loss = (<Law>branch.law).loss(branch)
        branch.excess = branch.start.head - branch.end.head - loss.head
        branch.slope = max(loss.slope, sqrt(loss.drag * fabs(branch.excess)), LEAST_SLOPE * branch.impedance)
        branch.slope = max(branch.slope, branch.least_slope)
        admittance = 0 if branch.held else 1 / branch.slope
        flow = branch.flow + admittance * branch.excess
        branch.start.surplus -= flow
        branch.end.surplus += flow
        if branch.edge:
            branch.edge[0] += admittance
        else:
            branch.start.admittance += admittance
            branch.end.admittance += admittance


cdef void eliminate(CircuitSolver self, Py_ssize_t cluster) noexcept nogil:
    """Find the rise at each node."""
    cdef Py_ssize_t k, j, i
    cdef Py_ssize_t mesh = self.first_mesh[cluster]
    cdef Node *node
    cdef Node *other
    cdef double total
    for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
        node = &self.nodes[k]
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
            self.nodes[k].rise += self.edges[j] * self.nodes[self.neighbour[j]].rise


cdef double move(CircuitSolver self, Py_ssize_t cluster, bint plain) noexcept nogil:
    """Take the Newton step, and return its size as a head."""
    cdef Py_ssize_t k, j
    cdef Node *node
    cdef Branch *branch
    cdef double change, scale
    cdef double error = 0
    cdef double total = 0  # is finite only if every change is
    for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
        node = &self.nodes[k]
        for j in range(node.first_end, node.last_end):
            change = self.admittance[j] * (self.drive[j] - node.head - node.rise) - self.outflow[j]
            self.outflow[j] += change
            error = max(error, PIPE_END_WEIGHT * self.end_drag[j] * change * change)
        node.head += node.rise
        node.balance -= node.stiffness * node.rise
        error = max(error, fabs(node.rise))
        total += node.rise
    for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
        branch = &self.branches[k]
        if not branch.held:
            change = (branch.excess + (branch.start.rise - branch.end.rise)) / branch.slope
            scale = fabs(branch.flow) + fabs(branch.last_flow)
            if isfinite(branch.least_flow):
                scale -= branch.least_flow
            error = max(error, (fabs(change) - 1e-15 * scale) * branch.slope)
            if not plain:
                damp(branch, change)
            branch.flow += change
            branch.last_change = change
            total += change
        branch.start.balance -= branch.flow
        branch.end.balance += branch.flow
    return error if isfinite(total) else INFINITY


cdef inline void damp(Branch *branch, double change) noexcept nogil:
    """`Damping` in the twin."""
    cdef bint turns = change * branch.last_change < 0 and 2 * fabs(change) > fabs(branch.last_change)
    if turns and fabs(change) * branch.slope > DAMPING_THRESHOLD:
        branch.least_slope = 2 * branch.slope
        branch.damping_decay /= 1.5
    else:
        branch.least_slope *= 1 - branch.damping_decay


cdef bint change_statuses(CircuitSolver self, Py_ssize_t cluster, double tolerance, bint every,
                          bint opening) noexcept nogil:
    """Change `every` wrong status, or the first; `opening` a branch or a cavity only if that is allowed.

    Returns whether there was one.
    """
    cdef Py_ssize_t k
    cdef Node *node
    cdef Branch *branch
    cdef bint wrong = False
    for k in range(self.first_branch[cluster], self.first_branch[cluster + 1]):
        branch = &self.branches[k]
        if (every or not wrong) and not branch.shut and (opening or not branch.held) and (
            branch.excess + (branch.start.rise - branch.end.rise) > tolerance if branch.held
            else (branch.least_flow - branch.flow) * branch.impedance > tolerance
        ):
            branch.held = not branch.held
            branch.flow = branch.least_flow
            wrong = True
    for k in range(self.first_node[cluster], self.first_node[cluster + 1]):
        node = &self.nodes[k]
        if (every or not wrong) and (opening or node.pinned) and (
            node.balance > 0 if node.pinned else node.head < node.floor - tolerance
        ):
            node.pinned = not node.pinned
            wrong = True
    return wrong


cdef void commit(CircuitSolver self) noexcept nogil:
    """Make the clusters' solutions their readings."""
    cdef Py_ssize_t k, j
    cdef Node *node
    cdef Branch *branch
    for k in range(self.order.shape[0]):
        node = &self.nodes[k]
        self.head[self.order[k]] = node.head
        self.cavity[self.order[k]] = -self.time_step * node.balance if node.pinned else 0
        for j in range(node.first_end, node.last_end):
            self.end_flow[j] = self.outward[j] * self.outflow[j]
    for k in range(self.members.shape[0]):
        branch = &self.branches[k]
        branch.flow = max(branch.flow, branch.least_flow)
        (<Law>branch.law).commit(branch)
        if branch.check_valve:
            (<CheckValve>branch.check_valve).commit(branch)
        self.flow[self.members[k]] = branch.flow
