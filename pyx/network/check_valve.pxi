# The disc of a check valve, on a one-way branch of any law. It sets the least flow of each step.

cdef double ANY_FLOW = circuit_data.ANY_FLOW
cdef double LEAST_FALL = circuit_data.LEAST_FALL
cdef double LEAST_LIFTING_VELOCITY = circuit_data.LEAST_LIFTING_VELOCITY
cdef double MOST_BACKFLOW = circuit_data.MOST_BACKFLOW
cdef double NEAR_PEAK = circuit_data.NEAR_PEAK
cdef double NEW_LOW = circuit_data.NEW_LOW


@cython.final
cdef class CheckValve:
    cdef double area, delay, longest_pause
    cdef const double[:, ::1] curve
    cdef double *open
    cdef double *most_backflow
    cdef double *earlier_flow
    cdef double *peak_flow
    cdef double *peak_time
    cdef double *low_flow
    cdef double *low_time
    cdef double *turn_time
    cdef double *shut_time
    cdef double *forward_velocity
    cdef double *deceleration
    cdef double *reverse_velocity
    cdef double *slam

    def __init__(self, Given given):
        self.area = given["area"]
        self.delay = given["delay"]
        self.curve = given["curve"]
        self.longest_pause = given["longest_pause"]
        self.open = given.state("open")
        self.most_backflow = given.state("most_backflow")
        self.earlier_flow = given.state("earlier_flow")
        self.peak_flow = given.state("peak_flow")
        self.peak_time = given.state("peak_time")
        self.low_flow = given.state("low_flow")
        self.low_time = given.state("low_time")
        self.turn_time = given.state("turn_time")
        self.shut_time = given.state("shut_time")
        self.forward_velocity = given.state("forward_velocity")
        self.deceleration = given.state("deceleration")
        self.reverse_velocity = given.state("reverse_velocity")
        self.slam = given.state("slam")

    cdef double least_flow(self, const Branch *branch) noexcept nogil:
        if not (self.open[0] and self.delay):
            return 0
        cdef double turn_time = self.expected_turn(branch)
        cdef double least = -self.most_backflow[0] if self.most_backflow[0] < ANY_FLOW else -INFINITY
        if self.curve.shape[0]:
            return max(-self.area * self.seating_velocity(self.mean_deceleration(branch, turn_time)), least)
        if turn_time + self.delay > branch.t:
            return least
        cdef double share_of_step = 1 - (branch.t - turn_time - self.delay) / branch.dt
        return min(max(branch.last_flow + share_of_step * (branch.last_flow - self.earlier_flow[0]), least), 0)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        if not self.open[0] and branch.last_flow < 0 and branch.t - self.shut_time[0] < 1.5 * branch.dt:
            self.slam[0] = max(branch.start.last_head - branch.start.head, branch.end.head - branch.end.last_head, 0)
        if branch.shut:
            self.open[0] = 0
        elif branch.flow > 0:
            self.follow_fall(branch)
        elif self.open[0]:
            self.follow_reversal(branch)
        self.earlier_flow[0] = branch.last_flow

    cdef double expected_turn(self, const Branch *branch) noexcept nogil:
        if branch.last_flow <= 0:
            return self.turn_time[0]
        cdef double fall = self.earlier_flow[0] - branch.last_flow
        return branch.t - branch.dt * (1 - branch.last_flow / fall) if fall > branch.last_flow else branch.t

    cdef double mean_deceleration(self, const Branch *branch, double turn_time) noexcept nogil:
        return self.peak_flow[0] / self.area / max(turn_time - self.peak_time[0], 1e-6 * branch.dt)

    cdef double seating_velocity(self, double deceleration) noexcept nogil:
        cdef Py_ssize_t row = 1
        while row < self.curve.shape[0] - 1 and self.curve[row, 0] <= deceleration:
            row += 1
        cdef const double *before = &self.curve[row - 1, 0]
        cdef const double *after = &self.curve[row, 0]
        return before[1] + (after[1] - before[1]) * (deceleration - before[0]) / (after[0] - before[0])

    cdef void follow_fall(self, const Branch *branch) noexcept nogil:
        cdef double flow = branch.flow
        cdef double peak = self.peak_flow[0]
        self.most_backflow[0] = max(self.most_backflow[0] if self.open[0] else 0, MOST_BACKFLOW * flow)
        if flow < self.low_flow[0] - NEW_LOW * peak:
            self.low_flow[0] = flow
            self.low_time[0] = branch.t
        cdef bint is_at_peak = flow > NEAR_PEAK * peak and flow > branch.last_flow - LEAST_FALL * peak
        if not self.open[0] or branch.last_flow <= 0 or is_at_peak or branch.t - self.low_time[0] > self.longest_pause:
            self.peak_flow[0] = self.low_flow[0] = flow
            self.peak_time[0] = self.low_time[0] = branch.t
            self.open[0] = flow > LEAST_LIFTING_VELOCITY * self.area

    cdef void follow_reversal(self, const Branch *branch) noexcept nogil:
        cdef bint is_stopped = branch.flow <= branch.least_flow
        cdef double crossing
        if branch.last_flow > 0:
            crossing = branch.t - branch.dt * branch.flow / (branch.flow - branch.last_flow)
            self.turn_time[0] = min(self.expected_turn(branch), crossing) if is_stopped else crossing
        if not (is_stopped or self.turn_time[0] + self.delay <= branch.t):
            return
        self.open[0] = 0
        cdef double forward_velocity = self.peak_flow[0] / self.area
        cdef double reverse_velocity = fabs(branch.flow) / self.area
        cdef double deceleration = self.mean_deceleration(branch, self.turn_time[0])
        if reverse_velocity > self.reverse_velocity[0] or (
            reverse_velocity == self.reverse_velocity[0]
            and forward_velocity * deceleration > self.forward_velocity[0] * self.deceleration[0]
        ):
            self.shut_time[0] = branch.t
            self.forward_velocity[0] = forward_velocity
            self.deceleration[0] = deceleration
            self.reverse_velocity[0] = reverse_velocity
