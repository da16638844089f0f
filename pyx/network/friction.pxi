# The points of a pipe whose friction varies. `Points` in the twin has the equations.

cdef struct Resistance:  # one line's rows of a Friction
    double impedance
    const double *knots
    const double *linear
    const double *square
    const double *decay
    const double *gain
    double total_gain
    Py_ssize_t segments
    Py_ssize_t terms

# A point's `past` is its last flow, and then its memories.


cdef inline double history(const Resistance *law, const double *past) noexcept nogil:
    cdef double total = -law.total_gain * past[0]
    cdef Py_ssize_t k
    for k in range(law.terms):
        total += law.decay[k] * past[k + 1]
    return total


cdef inline void move(const Resistance *law, double *past, double flow) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(law.terms):
        past[k + 1] = law.decay[k] * past[k + 1] + law.gain[k] * (flow - past[0])
    past[0] = flow


cdef inline double needed(const Resistance *law, Py_ssize_t i) noexcept nogil:
    """The difference of the waves that drives the flow of knot i."""
    return (2 * law.impedance + law.total_gain + law.linear[i] + law.square[i] * law.knots[i]) * law.knots[i]


cdef inline double flow_between(const Resistance *law, const double *past, double p, double m,
                                Py_ssize_t *segment) noexcept nogil:
    """The search for the segment starts from the one given, which a neighbour is likely to share."""
    cdef double half
    cdef double drive = p - m - history(law, past)
    cdef Py_ssize_t i = segment[0]
    while i > 0 and needed(law, i) > fabs(drive):
        i -= 1
    while i + 1 < law.segments and needed(law, i + 1) <= fabs(drive):
        i += 1
    segment[0] = i
    half = (2 * law.impedance + law.total_gain + law.linear[i]) / 2
    return drive / (half + sqrt(half * half + law.square[i] * fabs(drive)))


cdef void resist(const Resistance *law, double *past, double *p, double *m, Py_ssize_t count) noexcept nogil:
    """Take the friction from the waves that meet at `count` points. Their sum, twice the head, stays."""
    cdef Py_ssize_t j
    cdef Py_ssize_t segment = 0
    cdef double flow, loss
    for j in range(count):
        flow = flow_between(law, past, p[j], m[j], &segment)
        move(law, past, flow)
        loss = p[j] - m[j] - 2 * law.impedance * flow
        p[j] = p[j] - loss
        m[j] = m[j] + loss
        past += law.terms + 1


cdef void prepare_end(const Resistance *law, const double *past, End *end, double outward) noexcept nogil:
    """Give the end the half of a reach's friction that comes before it."""
    cdef double size = fabs(past[0])
    cdef Py_ssize_t i = 0
    while i + 1 < law.segments and law.knots[i + 1] <= size:
        i += 1
    cdef double square = law.square[i] + (law.linear[i] / size if law.linear[i] < 0 else 0)
    end.relation.b = outward * (law.impedance + (max(law.linear[i], 0) + law.total_gain) / 2)
    end.relation.r = outward * square / 2
    end.w -= outward * history(law, past) / 2
