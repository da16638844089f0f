# A valve that holds a head or a flow: loss = drag q|q|, with drag = offset + conductance(travel) ** -2.

cdef int REDUCING = circuit_data.REDUCING
cdef int SUSTAINING = circuit_data.SUSTAINING
cdef double REGULATING = circuit_data.REGULATING


cdef class ControlValve(Regulator):
    cdef int control
    cdef double setting, offset
    cdef const double[:, ::1] curve
    cdef const double *imposed_drag

    def __init__(self, Given given):
        super().__init__(given)
        self.control = given["control"]
        self.setting = given["setting"]
        self.curve = given["curve"]
        self.offset = given["offset"]
        self.imposed_drag = given.setting("imposed_drag")

    cdef double drag_at(self, double travel) noexcept nogil:
        if self.imposed_drag[0] != REGULATING:
            return self.imposed_drag[0]
        cdef double conductance = self.along_curve(travel, &self.curve[0, 0], &self.curve[1, 0])
        return max(self.offset + 1 / (conductance * conductance), 0)

    cdef Error error(self, const Branch *branch) noexcept nogil:
        cdef double span = 2 * fabs(branch.start.head - branch.end.head)
        if self.control == REDUCING:
            return Error(branch.end.head - self.setting, span)
        if self.control == SUSTAINING:
            return Error(self.setting - branch.start.head, span)
        return Error(branch.impedance * (branch.flow - self.setting), branch.impedance * fabs(branch.flow))

    cdef Reach reach(self, const Branch *branch) noexcept nogil:
        if self.imposed_drag[0] == REGULATING:
            return Regulator.reach(self, branch)
        cdef double conductance = 1 / sqrt(max(self.imposed_drag[0] - self.offset, 0))
        cdef double travel = self.along_curve(conductance, &self.curve[1, 0], &self.curve[0, 0])
        return Reach(travel, travel)

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        return with_drag(0, 0, self.drag, branch.flow)

    cdef double along_curve(self, double x, const double *xs, const double *ys) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(1, self.curve.shape[1]):
            if x < xs[k]:
                return (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1]) * (x - xs[k - 1]) + ys[k - 1]
        return ys[self.curve.shape[1] - 1]
