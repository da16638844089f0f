"""Someone else's extension, which calls the tridiagonal solver and advances waves without the GIL."""

from libc.stdlib cimport free, malloc

from libc.time cimport time

from quincunx cimport capi

STATUS = {capi.SOLVED: "solved", capi.SINGULAR: "singular", capi.NOT_FINITE: "not finite", capi.BAD_SIZE: "bad size"}
STATUS |= {capi.BAD_VALUE: "bad value", capi.STOPPED: "stopped"}

cdef volatile int stage = 0  # 1 once `hog` has the GIL, and 2 once `Wave.control` is done without it


def solve(Py_ssize_t n, size_t lower, size_t diagonal, size_t upper, size_t rhs, size_t x):
    """The arrays come as addresses. The work space starts dirty, and has a guard at its end."""
    cdef Py_ssize_t i
    cdef Py_ssize_t size = capi.tridiagonal_work_size(n)
    cdef double *work = <double *>malloc((size + 1) * sizeof(double))
    cdef int status
    with nogil:
        for i in range(size + 1):
            work[i] = 12345
        status = capi.tridiagonal_solve(
            n, <double *>lower, <double *>diagonal, <double *>upper, <double *>rhs, <double *>x, work
        )
    overran = work[size] != 12345
    free(work)
    return "overran" if overran else STATUS[status]


cdef class Wave:
    cdef object simulation  # keeps the handle good
    cdef void *handle

    def __init__(self, simulation):
        self.simulation = simulation
        self.handle = capi.wave_handle(simulation)

    def set(self, int end, double value):
        return STATUS[capi.wave_set(self.handle, end, value)]

    def step(self, Py_ssize_t n):
        return STATUS[capi.wave_step(self.handle, n)]

    def times(self):
        return capi.wave_time(self.handle), capi.wave_time_step(self.handle)

    def control(self, Py_ssize_t steps, size_t state, bint wait=False):
        """Before each step, set the left end by the flow at the right. `state` is the address of u and then v."""
        global stage
        cdef Py_ssize_t points = capi.wave_points(self.handle)
        cdef double *u = <double *>state
        cdef double *v = u + points
        cdef int status
        with nogil:
            while wait and stage != 1:
                pass
            status = capi.wave_read(self.handle, u, v)
            for _ in range(steps):
                status = status or capi.wave_set(self.handle, 0, 1 + v[points - 1] / 8)
                status = status or capi.wave_step(self.handle, 1) or capi.wave_read(self.handle, u, v)
            stage = 2
        return STATUS[status]


def hog(int seconds):
    """Keep the GIL until `Wave.control` is done, and tell whether it ever was."""
    global stage
    stage = 1
    start = time(NULL)
    while stage != 2 and time(NULL) < start + seconds:
        pass
    return stage == 2
