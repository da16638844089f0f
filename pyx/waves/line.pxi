# The line of transit.pyx: its coefficients, and the work on a stretch of one step.
#
# p[j] and m[j] are the forward and backward waves that arrive at point j. Nothing arrives in p[0] and
# m[cells]: the ends put the waves that they send back there.

from libc.limits cimport LLONG_MAX
from libc.math cimport fabs, sqrt
from libc.stddef cimport ptrdiff_t

from quincunx._core.waves.nodes cimport End, Relation, State, wave

cdef extern from "waves/scatter.h" nogil:
    ctypedef enum qx_law:
        QX_SHORT_SERIES
        QX_LONG_SERIES
        QX_ROOT
        QX_REFLECTION
        QX_LINEAR
        QX_QUADRATIC

    ctypedef struct qx_row:
        qx_law law
        const double *coefficients
        ptrdiff_t pitch

    ctypedef void (*qx_scatter)(const qx_row *, double *, double *, ptrdiff_t) noexcept nogil
    qx_scatter qx_choose_scatter(int avx2)
    void qx_drag_terms(double k, double *c)

    enum:
        QX_MARGIN
        QX_COEFFICIENTS

    const double QX_SHORT_SERIES_LIMIT, QX_LONG_SERIES_LIMIT

cdef enum:
    FORWARD = 0
    BACKWARD = 1

cdef struct Jump:  # see quincunx._kernel_data.lines.Jumps
    Py_ssize_t reach
    double through[2]
    double echo[2]

cdef struct Line:
    Py_ssize_t cells
    Py_ssize_t stride        # from one reach's relations to the next; 0 on a uniform line
    const Relation *depart
    const Relation *arrive
    End ends[2]              # left and right
    qx_scatter scatter
    qx_row rows[2]           # even and odd
    double uniform[QX_COEFFICIENTS]

    Py_ssize_t jump_count
    const Jump *jumps
    double *last_wave        # to set out across each jump

    # With drag alone a scattered wave lies between the two that met. So the range of the waves that have
    # entered bounds p - m and tells which series is exact, at no cost in the loop.
    double least
    double most
    long long inexact[2]     # the step from which the short and the long series no longer are


cdef inline const Relation *departure(const Line *line, Py_ssize_t reach, int direction) noexcept nogil:
    return line.depart + reach * line.stride + direction


cdef inline const Relation *arrival(const Line *line, Py_ssize_t reach, int direction) noexcept nogil:
    return line.arrive + reach * line.stride + direction


cdef qx_law simplest_law(const Line *line) noexcept nogil:
    cdef bint plain = True  # the waves are u + Zv and u - Zv, and lose nothing but drag
    cdef bint drag = False
    cdef Py_ssize_t reach
    cdef const Relation *f
    cdef const Relation *g
    cdef const Relation *d
    for reach in range(2 * line.cells if line.stride else 1):
        f = arrival(line, reach, FORWARD)
        g = arrival(line, reach, BACKWARD)
        d = departure(line, reach, FORWARD)
        plain &= f.a == g.a == d.a == 1 and f.b == -g.b == d.b
        drag |= f.r != 0
    if plain and not line.stride:
        return QX_SHORT_SERIES
    return QX_QUADRATIC if drag else QX_REFLECTION if plain else QX_LINEAR


cdef void derive(const Line *line, Py_ssize_t column, double *c, Py_ssize_t pitch, int count) noexcept nogil:
    """The first `count` coefficients of QX_QUADRATIC at an interior column.

    The two arrivals give u and v in terms of p, m and v|v|. Each wave then gains the difference between its
    departure and its arrival, which is exactly zero wherever the line is uniform and lossless.
    """
    cdef const Relation *f = arrival(line, column - 1, FORWARD)
    cdef const Relation *g = arrival(line, column, BACKWARD)
    cdef double scale = 1 / (f.a * g.b - g.a * f.b)
    cdef double u[3]
    cdef double v[3]
    u[:] = [g.b * scale, -f.b * scale, (f.b * g.r - g.b * f.r) * scale]
    v[:] = [-g.a * scale, f.a * scale, (g.a * f.r - f.a * g.r) * scale]

    cdef const Relation *d = departure(line, column, FORWARD)
    cdef const Relation *e = departure(line, column - 1, BACKWARD)
    cdef double gain_p[3]
    cdef double gain_m[3]
    cdef double found[QX_COEFFICIENTS]
    cdef int k
    for k in range(3):
        gain_p[k] = (d.a - f.a) * u[k] + (d.b - f.b) * v[k]
        gain_m[k] = (e.a - g.a) * u[k] + (e.b - g.b) * v[k]
    found[:] = [
        gain_p[0], gain_p[1], gain_m[0], gain_m[1],
        gain_p[2] + (d.r - f.r), gain_m[2] + (e.r - g.r), v[0], v[1], -v[2],
    ]
    for k in range(count):
        c[k * pitch] = found[k]


cdef inline void derive_uniform(Line *line) noexcept nogil:
    line.rows[0] = qx_row(simplest_law(line), &line.uniform[0], 0)
    line.rows[1] = line.rows[0]
    if line.rows[0].law <= QX_ROOT:
        qx_drag_terms(line.arrive.r / line.arrive.b / (2 * line.arrive.b), line.uniform)
    else:
        derive(line, 1, line.uniform, 1, QX_COEFFICIENTS)


cdef inline State state_at(const Line *line, const double *p, const double *m, Py_ssize_t j) noexcept nogil:
    if j == 0 or j == line.cells:
        return line.ends[j != 0].state
    cdef const Relation *f = arrival(line, 2 * j - 1, FORWARD)
    cdef const Relation *g = arrival(line, 2 * j, BACKWARD)
    cdef double scale = 1 / (f.a * g.b - g.a * f.b)
    cdef double v = (f.a * m[j] - g.a * p[j]) * scale
    if f.r != 0 or g.r != 0:
        v /= 0.5 + sqrt(0.25 + (f.a * g.r - g.a * f.r) * scale * fabs(v))
    if line.rows[0].law <= QX_ROOT:
        return State((p[j] + m[j]) / 2, v)
    return State((g.b * (p[j] - f.r * v * fabs(v)) - f.b * (m[j] - g.r * v * fabs(v))) * scale, v)


cdef inline void start_range(Line *line, double w) noexcept nogil:
    """Begin the range of the waves with this one alone."""
    line.least = w
    line.most = w
    line.inexact[:] = [LLONG_MAX, LLONG_MAX]


cdef inline void admit(Line *line, double w, long long step) noexcept nogil:
    """Note a wave that enters the line at this step."""
    if line.rows[0].law > QX_ROOT or line.least <= w <= line.most:
        return
    line.least = min(line.least, w)
    line.most = max(line.most, w)
    cdef double e = line.rows[0].coefficients[0] * (line.most - line.least)
    if e > QX_SHORT_SERIES_LIMIT:
        line.inexact[0] = min(line.inexact[0], step)
    if e > QX_LONG_SERIES_LIMIT:
        line.inexact[1] = min(line.inexact[1], step)


cdef inline void send_back(Line *line, double *p, double *m, long long step) noexcept nogil:
    """Put the waves that leave the two ends into the line."""
    p[0] = wave(departure(line, 0, FORWARD), line.ends[0].state)
    m[line.cells] = wave(departure(line, 2 * line.cells - 1, BACKWARD), line.ends[1].state)
    admit(line, p[0], step)
    admit(line, m[line.cells], step)


cdef inline void scatter_row(const Line *line, int parity, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, long long step) noexcept nogil:
    cdef qx_row row = line.rows[parity]
    if row.law <= QX_ROOT:
        if row.coefficients[0] == 0:
            return  # lossless: the sliding is all there is
        row.law = <qx_law>((step >= line.inexact[0]) + (step >= line.inexact[1]))
    if row.pitch:
        row.coefficients += start
    line.scatter(&row, p + start, m + start + parity, stop - start)


cdef inline void cross_jumps(const Line *line, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, bint leaving) noexcept nogil:
    """Apply the jumps in these cells to the waves that enter their odd points, or leave them."""
    cdef Py_ssize_t k
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = line.jump_count
    cdef const Jump *jump
    cdef double *w
    cdef double set_out
    cdef int direction
    while low < high:
        k = (low + high) // 2
        if line.jumps[k].reach < 2 * start:
            low = k + 1
        else:
            high = k
    for k in range(low, line.jump_count):
        jump = &line.jumps[k]
        if jump.reach >= 2 * stop:
            break
        direction = (jump.reach + leaving) & 1
        w = p + jump.reach // 2 if direction == FORWARD else m + jump.reach // 2 + 1
        set_out = w[0]
        w[0] = jump.through[direction] * set_out + jump.echo[direction] * line.last_wave[k]
        line.last_wave[k] = set_out


cdef inline void step_columns(const Line *line, double *p, double *m,
                              Py_ssize_t start, Py_ssize_t stop, long long step) noexcept nogil:
    """Scatter at the even columns of [start, stop), and then at the odd ones."""
    scatter_row(line, 0, p, m, max((start + 1) >> 1, 1), min((stop + 1) >> 1, line.cells), step)
    if line.jump_count:
        cross_jumps(line, p, m, start >> 1, stop >> 1, False)
    scatter_row(line, 1, p, m, start >> 1, stop >> 1, step)
    if line.jump_count:
        cross_jumps(line, p, m, start >> 1, stop >> 1, True)


cdef inline void start_line(Line *line, double *p, double *m, const double[:] u, const double[:] v) noexcept nogil:
    """Find the waves whose arrival gives the state (u, v)."""
    cdef Py_ssize_t j, k
    cdef Py_ssize_t last = line.cells
    cdef const Jump *jump
    cdef State state
    cdef int direction
    line.ends[0].relation = arrival(line, 0, BACKWARD)[0]
    line.ends[1].relation = arrival(line, 2 * last - 1, FORWARD)[0]
    line.ends[0].state = State(u[0], v[0])
    line.ends[1].state = State(u[last], v[last])
    start_range(line, wave(&line.ends[0].relation, line.ends[0].state))
    for j in range(1, last):
        state = State(u[j], v[j])
        p[j] = wave(arrival(line, 2 * j - 1, FORWARD), state)
        m[j] = wave(arrival(line, 2 * j, BACKWARD), state)
        admit(line, p[j], 0)
        admit(line, m[j], 0)

    # Before the start, each jump is taken to have been at rest in the state of the point beside it.
    for k in range(line.jump_count):
        jump = &line.jumps[k]
        j = (jump.reach + 1) // 2
        state = State(u[j], v[j])
        direction = (jump.reach + 1) & 1
        line.last_wave[k] = (
            wave(arrival(line, jump.reach, direction), state)
            - jump.echo[direction] * wave(departure(line, jump.reach, 1 - direction), state)
        ) / jump.through[direction]
