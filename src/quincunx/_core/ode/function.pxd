from libc.math cimport NAN


cdef enum:  # quincunx._kernel_data.ode.Failure
    NOT_FINITE_AT_START = 1
    NOT_FINITE
    STEP_TOO_SMALL
    NEWTON
    STATUS
    ENDLESS

ctypedef int (*compiled_function)(double t, double *y, double *dydt, void *data) noexcept nogil
ctypedef int (*python_function)(object function, double t, const double *y, double *dydt) except -1 nogil


cdef class Function:
    cdef readonly long long calls
    cdef readonly object problem
    cdef Py_ssize_t n
    cdef compiled_function compiled
    cdef void *data
    cdef python_function python  # needs the GIL, which an integrator keeps unless the function is compiled
    cdef object fun, argument
    cdef double *free_row  # the argument's data, if no one else can see it
    cdef list args
    cdef bint is_complex

    cdef int fail(self, int kind, double t, int status) except -1 with gil

    cdef inline double *place_for_y(self, double *spare) noexcept nogil:
        """Where the next y can be built so that it needs no copy."""
        return self.free_row if self.free_row else spare

    cdef inline int call(self, double t, double *y, double *out) except -1 nogil:
        self.calls += 1
        if not self.compiled:
            return self.python(self, t, y, out)
        out[0] = out[self.n - 1] = NAN  # numba returns 0 from a function that raised
        cdef int status = self.compiled(t, y, out, self.data)
        return self.fail(STATUS, t, status) if status else 0
