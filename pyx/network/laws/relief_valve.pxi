# A valve that holds its set pressure until it is wide open: head = elevation + max(set_head, drag q^2).

cdef class ReliefValve(Law):
    cdef double elevation, set_head, drag

    def __init__(self, Given given):
        self.elevation = given["elevation"]
        self.set_head = given["set_head"]
        self.drag = given["drag"]

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        if self.drag * branch.flow * fabs(branch.flow) > self.set_head:
            return with_drag(self.elevation, 0, self.drag, branch.flow)
        return Loss(self.elevation + self.set_head, 0, 0)


cdef class TimedReliefValve(Regulator):
    cdef double elevation, set_head, low_head, open_drag

    def __init__(self, Given given):
        super().__init__(given)
        self.elevation = given["elevation"]
        self.set_head = given["set_head"]
        self.low_head = given["low_head"]
        self.open_drag = given["open_drag"]

    cdef double drag_at(self, double travel) noexcept nogil:
        return self.open_drag / (travel * travel)

    cdef Error error(self, const Branch *branch) noexcept nogil:
        cdef double pressure = branch.start.head - self.elevation
        return Error(self.set_head - pressure, 2 * fabs(pressure))

    cdef Reach reach(self, const Branch *branch) noexcept nogil:
        cdef Reach reach = Regulator.reach(self, branch)
        if branch.start.last_head - self.elevation < self.low_head:
            reach.least = reach.most
        return reach

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        return with_drag(self.elevation, 0, self.drag, branch.flow)
