# A pump at any speed n and flow q, by Suter's table. With no power, run_down dn/dt = -torque(n, q).

from libc.math cimport atan2, hypot, isfinite

cdef double SLOPE_STEP = circuit_data.SLOPE_STEP

cdef enum:
    HEAD_COLUMN = 1
    TORQUE_COLUMN = 2
    ROOT_ITERATION_LIMIT = 200


cdef class FourQuadrantPump(Law):
    cdef const double[:, ::1] table, curve
    cdef double rated_flow, rated_head, shut_off_offset, end_offset, run_down
    cdef bint shut_at_rest
    cdef const double *drive_speed
    cdef const double *coasting
    cdef const double *restart_speed
    cdef const double *ramp_to_come
    cdef const double *drag
    cdef double *speed
    cdef double *torque
    cdef double *backspin
    cdef double new_time      # for which the new torque acts
    cdef double last_impulse  # of the last torque, over the rest of the step

    def __init__(self, Given given):
        self.table = given["table"]
        self.rated_flow = given["rated_flow"]
        self.rated_head = given["rated_head"]
        self.curve = given["curve"]
        self.shut_off_offset = given["shut_off_offset"]
        self.end_offset = given["end_offset"]
        self.run_down = given["run_down"]
        self.shut_at_rest = given["shut_at_rest"]
        self.drive_speed = given.setting("drive_speed")
        self.coasting = given.setting("coasting")
        self.restart_speed = given.setting("restart_speed")
        self.ramp_to_come = given.setting("ramp_to_come")
        self.drag = given.setting("drag")
        self.speed = given.state("speed")
        self.torque = given.state("torque")
        self.backspin = given.state("backspin")

    cdef void begin(self, Branch *branch) noexcept nogil:
        cdef double elapsed = min(branch.dt, self.coasting[0])
        cdef double last_size = hypot(self.speed[0], branch.last_flow / self.rated_flow) + 1e-9
        cdef bint is_at_rest = self.drive_speed[0] == 0
        if self.coasting[0] > 0:
            is_at_rest = self.restart_speed[0] == 0 and self.speed[0] == 0
        self.new_time = max(elapsed / 2, elapsed - self.run_down / (2 * last_size))
        self.last_impulse = (elapsed - self.new_time) * self.torque[0]
        branch.shut = self.drag[0] > SHUT_DRAG or (self.shut_at_rest and is_at_rest)

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double step = SLOPE_STEP * (fabs(branch.flow) + self.rated_flow)
        cdef double lift = self.lift(branch.flow)
        cdef double fall = max(lift - self.lift(branch.flow + step), self.lift(branch.flow - step) - lift)
        cdef Loss loss = with_drag(-lift, fall / step, self.drag[0], branch.flow)
        loss.drag += self.rated_head / (self.rated_flow * self.rated_flow) / 2
        return loss

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.speed[0] = self.new_speed(branch.flow)
        self.torque[0] = self.share(TORQUE_COLUMN, self.speed[0], branch.flow)
        if self.coasting[0] > 0 and self.restart_speed[0] == 0:
            self.backspin[0] = min(self.speed[0], 0)

    cdef double lift(self, double flow) noexcept nogil:
        cdef double speed = self.new_speed(flow)
        cdef Py_ssize_t rows = self.curve.shape[0]
        if not speed > 0:
            return self.rated_head * self.share(HEAD_COLUMN, speed, flow)
        if rows and 0 <= flow <= self.curve[rows - 1, 0] * speed:
            return -curve_loss(<const Segment *>&self.curve[0, 0], rows, speed, flow).head
        cdef double offset = self.shut_off_offset if flow < 0 else self.end_offset
        return self.rated_head * self.share(HEAD_COLUMN, speed, flow) + offset * speed * speed

    cdef double share(self, int column, double speed, double flow) noexcept nogil:
        cdef double rated = flow / self.rated_flow
        cdef double angle = atan2(rated, speed)
        cdef Py_ssize_t middle
        cdef Py_ssize_t low = 0
        cdef Py_ssize_t high = self.table.shape[0] - 1
        while high - low > 1:
            middle = (low + high) >> 1
            if self.table[middle, 0] <= angle:
                low = middle
            else:
                high = middle
        cdef const double *before = &self.table[low, 0]
        cdef const double *after = &self.table[high, 0]
        cdef double slope = (after[column] - before[column]) / (after[0] - before[0])
        return (speed * speed + rated * rated) * (before[column] + slope * (angle - before[0]))

    cdef double new_speed(self, double flow) noexcept nogil:
        if not self.coasting[0] > 0:
            return self.drive_speed[0]
        if not self.restart_speed[0] > 0:
            return self.coasted(flow)
        return max(self.coasted(flow), self.restart_speed[0] + self.ramp_to_come[0] * self.backspin[0])

    cdef double imbalance(self, double speed, double flow) noexcept nogil:
        cdef double impulse = self.new_time * self.share(TORQUE_COLUMN, speed, flow) + self.last_impulse
        return self.run_down * (speed - self.speed[0]) + impulse

    cdef double coasted(self, double flow) noexcept nogil:
        """The speed is bracketed as in the twin, and then found by the Illinois method."""
        cdef double last = self.speed[0]
        cdef double other = last
        cdef double at_other = self.imbalance(last, flow)
        if at_other == 0 or not isfinite(at_other):
            return last + at_other
        cdef double reach = -at_other / (self.run_down + self.new_time * (hypot(last, flow / self.rated_flow) + 1e-9))
        cdef double at_speed = self.imbalance(last + reach, flow)
        while at_speed * copysign(1, at_other) > 0:
            reach *= 2
            at_speed = self.imbalance(last + reach, flow)

        cdef double speed = last + reach
        cdef double trial, at_trial
        cdef int iteration
        for iteration in range(ROOT_ITERATION_LIMIT):
            trial = speed - at_speed * (speed - other) / (at_speed - at_other)
            if not fabs(trial - speed) > 1e-16 + 4e-16 * fabs(speed):
                return trial
            at_trial = self.imbalance(trial, flow)
            if (at_trial > 0) == (at_speed > 0):
                at_other /= 2
            else:
                other = speed
                at_other = at_speed
            speed = trial
            at_speed = at_trial
        return speed
