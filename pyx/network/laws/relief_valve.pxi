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
