"""What a host needs of any kernel of one line, whether it calls from Python or through capi.pyx."""

from quincunx._core.ode.integrator cimport all_finite


cdef class LineKernel:
    def watch(self, out):
        self.shown = out
        self.is_shown = True

    def refresh(self):
        return self.show()

    cdef bint read(self, double *u, double *v) noexcept nogil:
        """Write the present state, and tell whether it is finite."""
        self.write(u, v)
        return all_finite(u, self.points) and all_finite(v, self.points)

    cdef bint show(self) noexcept nogil:
        """The same into the host's view, if there is one."""
        return not self.is_shown or self.read(&self.shown[0, 0], &self.shown[1, 0])

    cdef bint run(self, Py_ssize_t count) noexcept nogil:
        return False

    cdef void write(self, double *u, double *v) noexcept nogil:
        pass

    cdef double now(self) noexcept nogil:
        return 0

    cdef double coming_step(self) noexcept nogil:
        return 0
