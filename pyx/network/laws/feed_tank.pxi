# An open tank behind a check valve: area d(level)/dt = -q, and the branch runs from the ground to its node.

cdef class FeedTank(Store):
    cdef double area, bottom
    cdef double *level
    cdef double *flow

    def __init__(self, Given given):
        super().__init__(given)
        self.area = given["area"]
        self.bottom = given["bottom"]
        self.level = given.state("level")
        self.flow = given.state("flow")

    cdef double capacity(self) noexcept nogil:
        return self.area

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double level = self.level[0] - self.taken(branch) / self.area
        return self.throttled(branch, -max(level, self.bottom), 1 / self.area if level >= self.bottom else 0)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.level[0] -= self.taken(branch) / self.area
        self.flow[0] = 0 - branch.flow
