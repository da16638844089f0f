# What a branch's law is told, and the stages of a step in which it may take part. There is one Law object for
# each branch. `Branch` and `Loss` are declared in circuit.pxd.

from libc.math cimport INFINITY, NAN, copysign, exp, expm1, fabs, pow, sqrt

cdef double SHUT_DRAG = circuit_data.SHUT_DRAG


@cython.final
cdef class Given:
    """One branch's parameters, settings and state, by name. The last two are the places where they lie."""

    cdef object branches
    cdef Py_ssize_t member
    cdef double *settings
    cdef double *readings

    def __getitem__(self, name):
        return self.branches.parameters[name][self.member]

    cdef const double *setting(self, str name) except NULL:
        return self.settings + <Py_ssize_t>self.branches.settings[name][self.member]

    cdef double *state(self, str name) except NULL:
        place = self.branches.state[name][self.member]
        return self.readings + <Py_ssize_t>(place.start if isinstance(place, slice) else place)

    cdef Py_ssize_t length(self, str name) except -1:
        """Of an entry of the state that is a row."""
        place = self.branches.state[name][self.member]
        return place.stop - place.start


cdef class Law:
    cdef void begin(self, Branch *branch) noexcept nogil:
        """Work out what holds for the whole step. It may set `shut` and `least_flow`, but not the state."""

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        """The loss at the branch's trial `flow`. The twin says what the slope must be."""
        return Loss(NAN, NAN, NAN)

    cdef bint revise(self, Branch *branch) noexcept nogil:
        """Given a solution, whether the law has changed itself. Only a `Regulator` is asked."""
        return False

    cdef void commit(self, const Branch *branch) noexcept nogil:
        """Renew the state, now that the flow and the heads are found."""


cdef inline Loss with_drag(double head, double slope, double drag, double flow) noexcept nogil:
    return Loss(head + drag * flow * fabs(flow), slope + 2 * drag * fabs(flow), drag)


cdef class Store(Law):
    """Takes in liquid through a throttle. The volume follows the trapezoidal rule, unless that would ring."""

    cdef double inflow_drag, outflow_drag
    cdef double new_flow_time

    def __init__(self, Given given):
        self.inflow_drag = given["inflow_drag"]
        self.outflow_drag = given["outflow_drag"]

    cdef double capacity(self) noexcept nogil:
        """The volume that it takes in as its head rises by one."""
        return NAN

    cdef void begin(self, Branch *branch) noexcept nogil:
        self.new_flow_time = max(branch.dt / 2, branch.dt - self.capacity() * branch.impedance)

    cdef double taken(self, const Branch *branch) noexcept nogil:
        return branch.dt * branch.last_flow + self.new_flow_time * (branch.flow - branch.last_flow)

    cdef Loss throttled(self, const Branch *branch, double head, double stiffness) noexcept nogil:
        cdef double drag = self.inflow_drag if branch.flow > 0 else self.outflow_drag
        return with_drag(head, stiffness * self.new_flow_time, drag, branch.flow)
