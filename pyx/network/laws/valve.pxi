# A valve in the line: loss = drag q|q|. The drag is infinite when it is shut.

cdef class Valve(Law):
    cdef const double *drag

    def __init__(self, Given given):
        self.drag = given.setting("drag")

    cdef void begin(self, Branch *branch) noexcept nogil:
        branch.shut = self.drag[0] > SHUT_DRAG

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        return with_drag(0, 0, self.drag[0], branch.flow)
