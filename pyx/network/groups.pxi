# Where the waves lie. Pipes with the same spacing and the same whole steps of delay form a *group*, whose odd points
# are one row for the vector loops, pipe after pipe.
#
# A group keeps `spacing` rows of the waves that have left its points, and takes them in turn. So the row that a step
# reads is the one that was written `spacing` steps ago, and a point finds its waves at its two neighbours' places.
# Beside the ends of a pipe those places are another pipe's, whose waves have already gone on towards its nodes. The
# waves from the pipe's own nodes are put there.

cdef struct Group:
    Py_ssize_t first_end   # in the order of the groups
    Py_ssize_t ends
    Py_ssize_t first_odd   # of its places among the points
    Py_ssize_t first_even  # or -1. An even point has the place in its row of the odd point after it
    Py_ssize_t count       # of the places in a row
    Py_ssize_t pitch       # from a row's forward waves to its backward ones
    Py_ssize_t spacing
    Py_ssize_t turn        # the row that the next step takes
    Py_ssize_t lag         # the steps for which a wave waits before it is one of the four that are interpolated
    Py_ssize_t lag_turn
    double *rows
    double *even_row
    double *waiting        # `lag` rows, by end
    bint odd_parted
    bint even_parted

cdef struct End:
    int column   # its number in the circuit
    int inlet    # the place in a row for the wave from its node
    int outlet   # and of the wave that leaves for its node


cdef bind_groups(NetworkKernel self, pipes):
    """Returns the place of each point among the kernel's, and how many there are."""
    mesh = pipes.mesh
    whole_steps = mesh.delay.astype(np.intp)
    keys = np.array([whole_steps, mesh.spacing, mesh.is_staggered])
    self.order = order = np.lexsort(keys)
    cdef const Py_ssize_t[:, :] key = keys[:, order]
    cdef const Py_ssize_t[::1] odd_points = mesh.odd_points, first_point = mesh.first, column = pipes.circuit_end
    cdef Py_ssize_t[::1] place = np.empty(first_point[odd_points.shape[0]], np.intp)
    cdef Py_ssize_t k, j, pipe, used, start = 0, places = 0
    cdef Group *group
    cdef End *ends

    self.groups = <Group *>allocate(self.memory, len(np.unique((keys[0] * 2 + keys[2]) + 1j * keys[1])) * sizeof(Group))
    self.ends = <End *>allocate(self.memory, 2 * odd_points.shape[0] * sizeof(End))
    while start < odd_points.shape[0]:
        group = &self.groups[self.group_count]
        self.group_count += 1
        k = start
        used = 0
        while k < odd_points.shape[0] and key[0, k] == key[0, start] and key[1, k] == key[1, start] and (
            key[2, k] == key[2, start]
        ):
            used += odd_points[self.order[k]]
            k += 1
        group.first_end = 2 * start
        group.ends = 2 * (k - start)
        group.count = padded(used)
        group.pitch = group.count + 2 * QX_PADDING
        group.spacing = key[1, start]
        group.lag = key[0, start] - 2
        group.first_odd = places
        group.first_even = places + group.count if key[2, start] else -1
        places += group.count * (1 + key[2, start])
        group.rows = QX_PADDING + <double *>allocate(
            self.memory,
            (2 * group.pitch * (group.spacing + key[2, start]) + max(group.lag, 0) * group.ends) * sizeof(double),
        )
        group.even_row = group.rows + 2 * group.pitch * group.spacing
        group.waiting = group.even_row + 2 * group.pitch * key[2, start] - QX_PADDING

        used = 0
        for k in range(start, start + group.ends // 2):
            pipe = self.order[k]
            ends = &self.ends[2 * k]
            ends[0] = End(column[2 * pipe], used - 1 + key[2, k], group.pitch + used)
            for j in range(odd_points[pipe]):
                place[first_point[pipe] + j * (1 + key[2, k])] = group.first_odd + used + j
                if j and key[2, k]:
                    place[first_point[pipe] + 2 * j - 1] = group.first_even + used + j
            used += odd_points[pipe]
            ends[1] = End(column[2 * pipe + 1], group.pitch + used, used - 1)
        start += group.ends // 2
    return place.base, places


cdef void advance_group(NetworkKernel self, Group *group, double step) noexcept nogil:
    cdef double *row = group.rows + 2 * group.pitch * group.turn
    cdef double *source = row
    cdef qx_waves waves = qx_waves(row - 1, row + group.pitch + 1, row, row + group.pitch)
    cdef const End *ends = self.ends + group.first_end
    cdef const double *from_nodes = self.from_nodes
    cdef Py_ssize_t e
    if group.first_even >= 0:
        source = group.even_row
        group.even_parted = meet(
            self, group.first_even, group.count, qx_waves(row - 1, row + group.pitch, source, source + group.pitch),
            step, group.even_parted,
        )
        waves.p = source
        waves.m = source + group.pitch + 1
    for e in range(group.ends):
        source[ends[e].inlet] = from_nodes[ends[e].column]
    group.odd_parted = meet(self, group.first_odd, group.count, waves, step, group.odd_parted)
    group.turn = group.turn + 1 if group.turn + 1 < group.spacing else 0

    cdef double *recent = self.recent[1 if group.lag < 0 else 0]
    cdef double *waiting = group.waiting + group.ends * group.lag_turn
    if group.lag <= 0:
        for e in range(group.ends):
            recent[ends[e].column] = row[ends[e].outlet]
    else:
        for e in range(group.ends):
            recent[ends[e].column] = waiting[e]
            waiting[e] = row[ends[e].outlet]
        group.lag_turn = group.lag_turn + 1 if group.lag_turn + 1 < group.lag else 0


cdef inline bint meet(NetworkKernel self, Py_ssize_t first, Py_ssize_t count, qx_waves waves, double step,
                      bint parted) noexcept nogil:
    if not self.points.pipe:
        return self.loops.meet(&self.points, first, count, waves, step, parted)
    parted = self.loops.meet_varying(&self.points, first, count, waves, step, parted)
    if self.points.friction.terms:
        self.loops.remember(&self.points, first, count, True)
    return parted


cdef int copy_waves(NetworkKernel self, double[::1] waves, bint saving) except -1:
    """To the queues of a `PipeState`, or from them."""
    lengths = self.pipes.mesh.queue_lengths
    cdef const Py_ssize_t[:, ::1] newest = np.cumsum(lengths).reshape(2, -1) - lengths
    cdef const Py_ssize_t[::1] odd_points = self.pipes.mesh.odd_points
    cdef const Py_ssize_t[::1] after_last = np.cumsum(odd_points)
    cdef Py_ssize_t g, e, j, age, pipe, first, count, start
    cdef double *queue
    cdef double *row
    cdef const Group *group
    for g in range(self.group_count):
        group = &self.groups[g]
        for e in range(group.first_end, group.first_end + group.ends):
            pipe = self.order[e // 2]
            count = odd_points[pipe]
            first = after_last[pipe] - count
            # The waves that are on their way to this end: between the points, and then beyond the last.
            start = self.ends[e].outlet - (count - 1 if e % 2 else 0)
            for age in range(group.spacing):
                row = group.rows + 2 * group.pitch * ((group.turn - 1 - age + group.spacing) % group.spacing)
                for j in range(1 - e % 2, count - e % 2):
                    exchange(&waves[newest[1 - e % 2, first + j] + age], row + start + j, saving)
            queue = &waves[newest[0, first + count - 1] if e % 2 else newest[1, first]]
            for age in range(group.lag):
                row = group.waiting + group.ends * ((group.lag_turn - 1 - age + group.lag) % group.lag)
                exchange(queue + age, row + e - group.first_end, saving)
            for j in range(group.lag < 0, 4):
                exchange(queue + group.lag + j, self.recent[j] + self.ends[e].column, saving)
    return 0


cdef inline void exchange(double *saved, double *own, bint saving) noexcept:
    if saving:
        saved[0] = own[0]
    else:
        own[0] = saved[0]
