# One row from the row below: a predictor, and corrections to where the two compatibility relations meet.

cdef int MAX_CORRECTIONS = 30
cdef int MAX_TRIALS = 32
cdef double SUDDEN = 0.06  # change of a speed across the last cell, against the gap between the two


@cython.final
cdef class Corrector:
    cdef Medium medium
    cdef NodeSolver nodes
    cdef bint absorbs[2]
    cdef bint ring
    cdef Py_ssize_t reaches, cells, pitch
    cdef int entries  # that are in use
    cdef double dx, courant
    cdef double[::1] last_values  # of the nodes, at the start of the step
    cdef double[:, ::1] work
    cdef Edges edges[2]
    cdef double gathered[ENTRIES * EDGE_PITCH]

    # Of the last row.
    cdef double t, dt
    cdef double cut  # the factor by which to shorten the step, if the row failed
    cdef double row_values[2]
    cdef bint sudden[2]

    def __init__(self, Medium medium, NodeSolver nodes, last_values):
        self.medium = medium
        self.nodes = nodes
        self.last_values = last_values
        self.absorbs = [node.kind == EndKind.FREE for node in nodes.nodes]
        self.ring = nodes.nodes.left.kind == EndKind.PERIODIC
        self.reaches = medium.reaches
        self.cells = medium.reaches // 2
        self.pitch = medium.pitch
        self.entries = ENTRIES if medium.has_source else F
        self.dx = medium.physics.x[self.reaches] / self.reaches
        self.courant = 1 if medium.kind == LINEAR else COURANT
        self.work = np.empty((4, self.pitch))
        for parity in range(2):
            plan_edges(&self.edges[parity], parity, self.reaches)

    cdef int next_row(self, double[:, ::1] old, double[:, ::1] new, int parity, const double *values,
                      double t, double dt) except -1 nogil:
        """Make the `new` row, at time t, from the `old` one dt before. Returns the fault, if there is one."""
        cdef Py_ssize_t j = -1
        cdef int k, fault
        cdef bint grows = False
        self.t = t
        self.dt = dt
        self.cut = 0.5
        if values:
            self.nodes.set_values(values)
        for k in range(2):  # a value that the host has changed is half way there on the odd row
            self.row_values[k] = self.nodes.value[k]
            if parity and self.nodes.node[k].settable:
                self.row_values[k] = 0.5 * self.last_values[k] + 0.5 * self.nodes.value[k]
        self.guess(&old[0, 0], &new[0, 0], parity)
        self.sudden[0] = self.sudden[1] = False
        fault = self.improve(old, new, parity, t, True)
        for k in range(MAX_CORRECTIONS):
            if k:
                fault = self.medium.complete(new, parity, t, True)
            fault = fault or self.improve(old, new, parity, t, False)
            if fault:
                return fault
            j = self.unsettled(new, parity, k == 0, &grows) if self.medium.has_source else -1
            if j < 0 or grows:
                break
        if j >= 0:
            return self.medium.fault_at(j, parity, RUNAWAY)

        if self.medium.fastest * self.dt > (1 + 1e-9) * self.dx:
            self.cut = greater(self.courant * self.dx / (self.medium.fastest * self.dt), 0.25)
            j = 0
            while greater(new[SPEED, j], -new[SPEED + 1, j]) < self.medium.fastest:
                j += 1
            return self.medium.fault_at(j, parity, RUNAWAY)
        return NONE

    cdef int improve(self, double[:, ::1] old, double[:, ::1] new, int parity, double t,
                     bint differentiate) except -1 nogil:
        """Correct the row and complete it. An end that changes suddenly is corrected until it settles."""
        cdef Py_ssize_t point
        cdef Py_ssize_t last = self.cells + parity
        cdef int fault, end
        cdef int failed = NONE
        cdef int nearest = NONE
        cdef Py_ssize_t column = 0
        cdef bint settled
        cdef State guesses[2]
        cdef double speeds[2]
        for _ in range(MAX_TRIALS):
            if not failed:
                for end in range(2):
                    point = end * last
                    guesses[end] = State(new[U, point], new[V, point])
                    speeds[end] = new[SPEED + end, point]
                if self.medium.has_source and not differentiate:  # `unsettled` needs what the correction starts from
                    memcpy(&self.work[0, 0], &new[U, 0], 2 * self.pitch * sizeof(double))
                    memcpy(&self.work[2, 0], &new[F, 0], 2 * self.pitch * sizeof(double))
                if self.correct(&old[0, 0], &new[0, 0], parity, t):
                    return END_UNSOLVED
            fault = self.medium.complete(new, parity, t, differentiate)
            if fault and 0 < self.medium.column < self.reaches:
                return fault
            if fault:
                end = self.medium.column > 0
                new[U, end * last] = (new[U, end * last] + guesses[end].u) / 2
                new[V, end * last] = (new[V, end * last] + guesses[end].v) / 2
            elif failed:
                nearest = failed
                column = self.medium.column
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
        cdef Py_ssize_t point = end * (self.cells + parity)
        cdef Py_ssize_t inner = self.cells - parity if end else 1
        cdef double change = fabs(new[SPEED + end, point] - old[SPEED + end, inner])
        cdef double z = new[Z, point]
        return (
            change > SUDDEN * (new[SPEED, point] - new[SPEED + 1, point])
            and self.medium.kind > QUASILINEAR and not (self.ring or self.absorbs[end])
            and fabs(old[Z, inner] - z) < 0.05 * (new[U, point] - z if self.medium.kind == CHANNEL else z)
            and self.dt * new[JACOBIAN + 3, point] < 0.2
        )

    cdef Wave across_fan(self, const double *old, const double *new, int parity, int end) noexcept nogil:
        """The relation that leaves at an end, where the last cell holds too great a change for the trapezoidal rule."""
        cdef Py_ssize_t pitch = self.pitch
        cdef const double *point = new + end * (self.cells + parity)
        cdef const double *below
        cdef double dt = self.dt
        cdef double z = point[Z * pitch]
        cdef double carried[2]
        cdef int k
        cdef int sign = 2 * end - 1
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
        cdef Py_ssize_t entry, at
        cdef Py_ssize_t last = self.cells + parity
        cdef int k
        for entry in range(self.entries):
            at = entry * self.pitch
            qx_average(self.medium.avx2, new + at + 1, old + at + 1 - parity, last - 1)
            new[at] = old[at]
            new[at + last] = old[at + self.cells + 1 - parity]
        memcpy(new + Z * self.pitch, &self.medium.shape[parity, 0, 0], 2 * self.pitch * sizeof(double))
        for k in range(4):
            gather(self.gathered + k * EDGES, old, self.pitch, self.edges[parity].below[k], min(self.entries, JACOBIAN))

    cdef int correct(self, const double *old, double *new, int parity, double t) except -1 nogil:
        """Move each point to where its two relations meet. At an end, the node's equation replaces one."""
        cdef const Edges *edges = &self.edges[parity]
        cdef double ratio = self.dt / self.dx
        cdef double h = 0.5 * self.dt if self.medium.has_source else 0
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
            state = State(guesses[U * EDGE_PITCH + k], guesses[V * EDGE_PITCH + k])
            end = k > 0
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
                ends[end].relation = Relation(leaving.a, leaving.b, 0)
                ends[end].state = state
                ends[end].w = leaving.w + leaving.a * state.u + leaving.b * state.v
        cdef Py_ssize_t failed = self.nodes.solve(ends, self.row_values, t)
        if failed >= 0:
            return self.medium.fault_at(failed * (self.cells + parity), parity, END_UNSOLVED)
        self.put(new, 0, &ends[0].state)
        self.put(new, self.cells + parity, &ends[1].state)
        return NONE

    cdef inline void put(self, double *row, Py_ssize_t point, const State *state) noexcept nogil:
        row[U * self.pitch + point], row[V * self.pitch + point] = state.u, state.v

    cdef Py_ssize_t unsettled(self, double[:, ::1] new, int parity, bint first, bint *grows) noexcept nogil:
        """The first point whose source `grows` too fast for the step, or is stiff and not yet solved; or -1."""
        cdef Py_ssize_t j, k
        cdef Py_ssize_t count = self.cells + 1 + parity
        cdef int i
        cdef double trace, determinant, miss
        cdef double h = 0.5 * self.dt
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
