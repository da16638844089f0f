# A law that is written in Python, with a state y of any length.

cdef class Custom(Law):
    cdef object tangent
    cdef double *y
    cdef Py_ssize_t length
    cdef const double[::1] new_y
    cdef object error  # that the last call raised. The loss is then NaN, which ends the iteration

    def __init__(self, Given given):
        self.tangent = given["tangent"]
        self.y = given.state("y")
        self.length = given.length("y")

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef Loss found = Loss(NAN, NAN, 0)
        with gil:
            try:
                last_y = np.array([self.y[k] for k in range(self.length)], float)
                found.head, found.slope, self.new_y = self.tangent(
                    branch.t, branch.dt, branch.impedance,
                    branch.flow, branch.start.head, branch.start.last_head, last_y,
                )
            except BaseException as error:
                self.error = error
        return found

    cdef void commit(self, const Branch *branch) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.length):
            self.y[k] = self.new_y[k]
