# A pump, by the affinity laws: at the speed s it lifts s^2 times what its curve gives for the flow q / s.
# With no power, run_down ds/dt = -shut_off_torque (s - q / windmill) (s + brake q), with q as a share of the duty.
# Its discharge valve loses drag q|q|.

cdef class Pump(Law):
    cdef const double[:, ::1] curve
    cdef double duty, run_down, shut_off_torque, windmill
    cdef bint shut_at_rest
    cdef const double *drive_speed
    cdef const double *coasting
    cdef const double *restart_speed
    cdef const double *drag
    cdef double *speed
    cdef double *earlier_flow
    cdef double new_speed

    def __init__(self, Given given):
        self.curve = given["curve"]
        self.duty = given["duty"]
        self.run_down = given["run_down"]
        self.shut_off_torque = given["shut_off_torque"]
        self.windmill = given["windmill"]
        self.shut_at_rest = given["shut_at_rest"]
        self.drive_speed = given.setting("drive_speed")
        self.coasting = given.setting("coasting")
        self.restart_speed = given.setting("restart_speed")
        self.drag = given.setting("drag")
        self.speed = given.state("speed")
        self.earlier_flow = given.state("earlier_flow")

    cdef void begin(self, Branch *branch) noexcept nogil:
        self.new_speed = self.drive_speed[0]
        if self.coasting[0] > 0:
            self.new_speed = max(self.coasted(branch), self.restart_speed[0])
        branch.shut = self.drag[0] > SHUT_DRAG or (self.shut_at_rest and self.new_speed == 0)

    cdef double coasted(self, const Branch *branch) noexcept nogil:
        if not self.run_down > 0:
            return 0
        cdef double flow = max(1.5 * branch.last_flow - 0.5 * self.earlier_flow[0], 0) / self.duty
        cdef double brake = 1 / (self.shut_off_torque * (1 - 1 / self.windmill)) - 1
        cdef double elapsed = self.shut_off_torque * min(branch.dt, self.coasting[0]) / self.run_down
        cdef double ahead = self.speed[0] - flow / self.windmill
        cdef double x = elapsed * flow * (brake + 1 / self.windmill)
        cdef double slowed = ahead * exp(-x) / (1 + ahead * elapsed * (-expm1(-x) / x if x > 0 else 1))
        return max(flow / self.windmill + slowed, 0)

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef const Segment *rows = <const Segment *>&self.curve[0, 0]
        cdef Loss loss = curve_loss(rows, self.curve.shape[0], self.new_speed, branch.flow)
        cdef Loss valve = with_drag(0, 0, self.drag[0], branch.flow)
        return Loss(loss.head + valve.head, loss.slope + valve.slope, loss.drag + valve.drag)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.speed[0] = self.new_speed
        self.earlier_flow[0] = branch.last_flow
