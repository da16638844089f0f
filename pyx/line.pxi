# One line of the sweep: its coefficients, and the work on a stretch of one step.
#
# p[j] and m[j] are the forward and backward waves that arrive at point j. Nothing arrives in p[0] and
# m[cells]: the ends put the waves that they send back there.

from libc.math cimport fabs, sqrt
from libc.stddef cimport ptrdiff_t

from quincunx._core.nodes cimport End, Relation, State, wave

cdef extern from "scatter.h" nogil:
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
        double *extremes
        ptrdiff_t extremes_pitch
        double step

    ctypedef void (*qx_scatter)(const qx_row *, double *, double *, ptrdiff_t) noexcept nogil
    qx_scatter qx_choose_scatter(int avx2)
    void qx_drag_terms(double k, double *c)

    enum:
        QX_MARGIN
        QX_COEFFICIENTS

    const double QX_SHORT_SERIES_LIMIT, QX_LONG_SERIES_LIMIT, QX_EXTREME_TOLERANCE

cdef enum:
    FORWARD = 0
    BACKWARD = 1

cdef struct Jump:
    Py_ssize_t reach
    double through[2]
    double echo[2]

cdef struct Line:
    Py_ssize_t first         # point
    Py_ssize_t cells
    Py_ssize_t stride        # from one reach's relations to the next; 0 on a uniform line
    const Relation *depart
    const Relation *arrive
    End *ends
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
        f, g, d = arrival(line, reach, FORWARD), arrival(line, reach, BACKWARD), departure(line, reach, FORWARD)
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


cdef void derive_uniform(Line *line) noexcept nogil:
    line.rows[0] = line.rows[1] = qx_row(simplest_law(line), &line.uniform[0], 0, NULL, 0, 0)
    if line.rows[0].law <= QX_ROOT:
        qx_drag_terms(line.arrive.r / line.arrive.b / (2 * line.arrive.b), line.uniform)
    else:
        derive(line, 1, line.uniform, 1, QX_COEFFICIENTS)


cdef inline State state_at(const Line *line, const double *p, const double *m, Py_ssize_t j) noexcept nogil:
    if j == 0 or j == line.cells:
        return line.ends[j != 0].state
    cdef const Relation *f = arrival(line, 2 * j - 1, FORWARD)
    cdef const Relation *g = arrival(line, 2 * j, BACKWARD)
    cdef double scale = 1 / (f.a * g.b - g.a * f.b), v = (f.a * m[j] - g.a * p[j]) * scale
    if f.r != 0 or g.r != 0:
        v /= 0.5 + sqrt(0.25 + (f.a * g.r - g.a * f.r) * scale * fabs(v))
    if line.rows[0].law <= QX_ROOT:
        return State((p[j] + m[j]) / 2, v)
    return State((g.b * (p[j] - f.r * v * fabs(v)) - f.b * (m[j] - g.r * v * fabs(v))) * scale, v)


cdef inline void admit(Line *line, double w, long long step) noexcept nogil:
    """Note a wave that enters the line at this step."""
    if line.rows[0].law > QX_ROOT or line.least <= w <= line.most:
        return
    line.least, line.most = min(line.least, w), max(line.most, w)
    cdef double e = line.rows[0].coefficients[0] * (line.most - line.least)
    if e > QX_SHORT_SERIES_LIMIT:
        line.inexact[0] = min(line.inexact[0], step)
    if e > QX_LONG_SERIES_LIMIT:
        line.inexact[1] = min(line.inexact[1], step)


cdef inline void track(const Line *line, Py_ssize_t j, double u, long long step) noexcept nogil:
    """The vector loop's keeping of extremes, for one point."""
    cdef double *record = line.rows[0].extremes + j
    cdef Py_ssize_t pitch = line.rows[0].extremes_pitch
    if 2 * u < record[pitch]:
        record += pitch
    elif not 2 * u > record[0]:
        return
    if fabs(2 * u - record[0]) > QX_EXTREME_TOLERANCE:
        record[2 * pitch] = step
    record[0] = 2 * u


cdef inline void send_back(Line *line, double *p, double *m, long long step) noexcept nogil:
    """Put the waves that leave the two ends into the line."""
    p[0] = wave(departure(line, 0, FORWARD), line.ends[0].state)
    m[line.cells] = wave(departure(line, 2 * line.cells - 1, BACKWARD), line.ends[1].state)
    admit(line, p[0], step)
    admit(line, m[line.cells], step)
    if line.rows[0].extremes:
        track(line, 0, line.ends[0].state.u, step)
        track(line, line.cells, line.ends[1].state.u, step)


cdef inline void scatter_row(const Line *line, int parity, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, long long step) noexcept nogil:
    cdef qx_row row = line.rows[parity]
    if row.law <= QX_ROOT:
        if row.coefficients[0] == 0 and not row.extremes:
            return  # lossless: the sliding is all there is
        row.law = <qx_law>((step >= line.inexact[0]) + (step >= line.inexact[1]))
    if row.pitch:
        row.coefficients += start
    if row.extremes:
        row.extremes += start
        row.step = step
    line.scatter(&row, p + start, m + start + parity, stop - start)


cdef inline void cross_jumps(const Line *line, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, bint leaving) noexcept nogil:
    """Apply the jumps in these cells to the waves that enter their odd points, or leave them."""
    cdef Py_ssize_t k, low = 0, high = line.jump_count
    cdef const Jump *jump
    cdef double *w
    cdef int direction
    while low < high:
        k = (low + high) // 2
        low, high = (k + 1, high) if line.jumps[k].reach < 2 * start else (low, k)
    for k in range(low, line.jump_count):
        jump = &line.jumps[k]
        if jump.reach >= 2 * stop:
            break
        direction = (jump.reach + leaving) & 1
        w = p + jump.reach // 2 if direction == FORWARD else m + jump.reach // 2 + 1
        w[0], line.last_wave[k] = (
            jump.through[direction] * w[0] + jump.echo[direction] * line.last_wave[k], w[0]
        )


cdef inline void step_columns(const Line *line, double *p, double *m,
                              Py_ssize_t start, Py_ssize_t stop, long long step) noexcept nogil:
    """Scatter at the even columns of [start, stop), and then at the odd ones."""
    scatter_row(line, 0, p, m, max((start + 1) >> 1, 1), min((stop + 1) >> 1, line.cells), step)
    if line.jump_count:
        cross_jumps(line, p, m, start >> 1, stop >> 1, False)
    scatter_row(line, 1, p, m, start >> 1, stop >> 1, step)
    if line.jump_count:
        cross_jumps(line, p, m, start >> 1, stop >> 1, True)


cdef void start_line(Line *line, double *p, double *m, const double[:] u, const double[:] v) noexcept nogil:
    """Find the waves whose arrival gives the state (u, v)."""
    cdef Py_ssize_t j, k, last = line.cells
    cdef const Jump *jump
    cdef State state
    cdef int direction
    line.ends[0].relation = arrival(line, 0, BACKWARD)[0]
    line.ends[1].relation = arrival(line, 2 * last - 1, FORWARD)[0]
    line.ends[0].state = State(u[line.first], v[line.first])
    line.ends[1].state = State(u[line.first + last], v[line.first + last])
    line.least = line.most = wave(&line.ends[0].relation, line.ends[0].state)
    for j in range(1, last):
        state = State(u[line.first + j], v[line.first + j])
        p[j] = wave(arrival(line, 2 * j - 1, FORWARD), state)
        m[j] = wave(arrival(line, 2 * j, BACKWARD), state)
        admit(line, p[j], 0)
        admit(line, m[j], 0)

    # Before the start, each jump is taken to have been at rest in the state of the point beside it.
    for k in range(line.jump_count):
        jump = &line.jumps[k]
        j = line.first + (jump.reach + 1) // 2
        state, direction = State(u[j], v[j]), (jump.reach + 1) & 1
        line.last_wave[k] = (
            wave(arrival(line, jump.reach, direction), state)
            - jump.echo[direction] * wave(departure(line, jump.reach, 1 - direction), state)
        ) / jump.through[direction]
