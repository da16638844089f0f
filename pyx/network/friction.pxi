# Friction that follows the flow, and remembers it. The ends of staggered pipes come after the points in its arrays.

cdef enum:  # the rows of its table
    IMPEDANCE
    SHARE
    LEAST_DRIVE
    MOST_DRIVE
    HALF_STIFFNESS
    SQUARE
    FLOW
    LAST_FLOW
    HISTORY


cdef int bind_friction(NetworkKernel self, pipes, Py_ssize_t places) except -1:
    mesh = pipes.mesh
    friction = pipes.friction
    rubbing = np.flatnonzero(np.repeat(mesh.is_staggered, 2))
    self.rubbing_ends = pipes.circuit_end[rubbing]
    self.rubbing_count = len(rubbing)
    self.first_rubbing = places
    self.past_rows = np.concatenate((np.arange(len(mesh.pipe)), len(mesh.pipe) + rubbing))
    self.past_places = used = np.concatenate((self.place, places + np.arange(len(rubbing))))

    pipe = np.zeros(padded(places + len(rubbing)), np.intp)
    pipe[used] = np.append(mesh.pipe, rubbing // 2)
    self.friction_table = table = aligned_rows(HISTORY + 1, len(pipe))
    table[IMPEDANCE] = pipes.impedance[pipe]
    table[SHARE, used] = np.append(pipes.share, mesh.end_share[rubbing // 2])

    cdef Py_ssize_t terms = padded(friction.gain.shape[1]) if friction.gain.any() else 0
    decay, gain = np.zeros((2, len(pipes.drag), terms))
    if terms:
        decay[:, :friction.gain.shape[1]] = friction.decay
        gain[:, :friction.gain.shape[1]] = friction.gain
    self.memories = aligned_rows(len(pipe), terms)

    cdef const Py_ssize_t[::1] pipe_of = pipe
    cdef double[:, ::1] rows = table
    cdef qx_points *at = &self.points
    cdef list owner = self.memory
    owner.append(pipe)
    at.pipe = <const ptrdiff_t *>&pipe_of[0]
    at.friction = qx_friction(
        address(owner, friction.flow), address(owner, friction.linear), address(owner, friction.square),
        address(owner, decay), address(owner, gain), address(owner, friction.gain.sum(axis=1)),
        friction.flow.shape[1], terms,
    )
    at.impedance = &rows[IMPEDANCE, 0]
    at.share = &rows[SHARE, 0]
    at.least_drive = &rows[LEAST_DRIVE, 0]
    at.most_drive = &rows[MOST_DRIVE, 0]
    at.half_stiffness = &rows[HALF_STIFFNESS, 0]
    at.square = &rows[SQUARE, 0]
    at.flow = &rows[FLOW, 0]
    at.last_flow = &rows[LAST_FLOW, 0]
    at.history = &rows[HISTORY, 0]
    at.memories = address(owner, self.memories)
    return 0


cdef save_pasts(NetworkKernel self):
    friction = self.pipes.friction
    pasts = np.zeros((len(self.place) + self.end_count, 0 if friction is None else 1 + friction.gain.shape[1]))
    if self.points.pipe:
        pasts[self.past_rows, 0] = self.friction_table[FLOW, self.past_places]
        if self.points.friction.terms:
            pasts[self.past_rows, 1:] = self.memories[self.past_places, :pasts.shape[1] - 1]
    return pasts


cdef int load_pasts(NetworkKernel self, pasts) except -1:
    if self.points.pipe:
        self.friction_table[FLOW, self.past_places] = pasts[self.past_rows, 0]
        if self.points.friction.terms:
            self.memories[self.past_places, :pasts.shape[1] - 1] = pasts[self.past_rows, 1:]
            self.loops.remember(&self.points, 0, self.memories.shape[0], False)
    return 0


cdef void give_ends_their_friction(NetworkKernel self) noexcept nogil:
    """By the law of the last flow. A falling linear term is made square."""
    cdef const qx_points *at = &self.points
    cdef const qx_friction *law = &at.friction
    cdef Py_ssize_t j, i, e, k, last
    cdef double size, linear
    cdef double *wave = self.circuit.wave
    for j in range(self.rubbing_count):
        i = self.first_rubbing + j
        e = self.rubbing_ends[j]
        size = fabs(self.circuit.end_flow[e])
        k = at.pipe[i] * law.segments
        last = k + law.segments - 1
        while k < last and law.knots[k + 1] <= size:
            k += 1
        linear = max(law.linear[k], 0) + law.total_gain[at.pipe[i]]
        self.circuit.end_impedance[e] = at.impedance[i] + at.share[i] * linear
        self.circuit.end_drag[e] = at.share[i] * (law.square[k] + (law.linear[k] / size if law.linear[k] < 0 else 0))
        wave[e] -= self.circuit.outward[e] * at.history[i]


cdef void remember_ends(NetworkKernel self) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(self.rubbing_count):
        self.points.flow[self.first_rubbing + j] = self.circuit.end_flow[self.rubbing_ends[j]]
    if self.points.friction.terms:
        self.loops.remember(&self.points, self.first_rubbing, self.rubbing_count, True)
