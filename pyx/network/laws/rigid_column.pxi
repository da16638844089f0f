# A pipe too short to carry waves: loss = inertance dq/dt + resistance q + drag q|q|, by the backward Euler rule.

cdef class RigidColumn(Law):
    cdef double inertance, resistance, drag, half_storage
    cdef double *start_flow
    cdef double *end_flow

    def __init__(self, Given given):
        self.inertance = given["inertance"]
        self.resistance = given["resistance"]
        self.drag = given["drag"]
        self.half_storage = given["half_storage"]
        self.start_flow = given.state("start_flow")
        self.end_flow = given.state("end_flow")

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double head = self.inertance * (branch.flow - branch.last_flow) / branch.dt + self.resistance * branch.flow
        return with_drag(head, self.inertance / branch.dt + self.resistance, self.drag, branch.flow)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.start_flow[0] = branch.flow + self.half_storage * (branch.start.head - branch.start.last_head) / branch.dt
        self.end_flow[0] = branch.flow - self.half_storage * (branch.end.head - branch.end.last_head) / branch.dt
