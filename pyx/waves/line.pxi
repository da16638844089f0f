# One line of the kernel: its coefficients, and the work on a stretch of one step.
#
# p[j] and m[j] are the forward and backward waves that arrive at point j. Nothing arrives in p[0] and
# m[cells]: the ends put the waves that they send back there.

from libc.limits cimport LLONG_MAX
from libc.math cimport fabs, sqrt

from quincunx._core.waves.nodes cimport End, Relation, State, wave
from quincunx._core.waves.transit cimport (
    BACKWARD, FORWARD, QX_CAVITIES, QX_COEFFICIENTS, QX_EXTREME_TOLERANCE, QX_LINEAR, QX_LONG_SERIES_LIMIT, QX_MARGIN,
    QX_QUADRATIC, QX_REFLECTION, QX_ROOT, QX_SHORT_SERIES, QX_SHORT_SERIES_LIMIT, Jump, Line, qx_choose_scatter,
    qx_drag_terms, qx_law, qx_row,
)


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
    line.rows[0] = line.rows[1] = qx_row(simplest_law(line), &line.uniform[0], 0, NULL, 0, 0, NULL)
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
    if w < line.floor:
        line.parts = min(line.parts, step)


cdef inline void send_back(Line *line, double *p, double *m, long long step) noexcept nogil:
    """Put the waves that leave the two ends into the line."""
    p[0] = wave(departure(line, 0, FORWARD), line.ends[0].state)
    m[line.cells] = wave(departure(line, 2 * line.cells - 1, BACKWARD), line.ends[1].state)
    admit(line, p[0], step)
    admit(line, m[line.cells], step)


cdef inline void scatter_row(const Line *line, int parity, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, long long step) noexcept nogil:
    cdef qx_row row = line.parting[parity] if step >= line.parts else line.rows[parity]
    if row.law <= QX_ROOT:
        if step < line.tracks:
            row.extremes = NULL
        if row.coefficients[0] == 0 and not row.extremes:
            return  # lossless: the sliding is all there is
        row.law = <qx_law>((step >= line.inexact[0]) + (step >= line.inexact[1]))
    if row.pitch:
        row.coefficients += start
    if row.cavities:
        row.cavities += start
    if row.extremes:
        row.extremes += start
        row.step = step
    line.scatter(&row, p + start, m + start + parity, stop - start)


cdef inline void cross_jumps(const Line *line, double *p, double *m,
                             Py_ssize_t start, Py_ssize_t stop, bint leaving) noexcept nogil:
    """Apply the jumps in these cells to the waves that enter their odd points, or leave them."""
    cdef Py_ssize_t k
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = line.jump_count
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


cdef inline void start_line(Line *line, double *p, double *m, const double[:] u, const double[:] v) noexcept nogil:
    """Find the waves whose arrival gives the state (u, v)."""
    cdef Py_ssize_t j, k
    cdef Py_ssize_t last = line.cells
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
        state = State(u[j], v[j])
        direction = (jump.reach + 1) & 1
        line.last_wave[k] = (
            wave(arrival(line, jump.reach, direction), state)
            - jump.echo[direction] * wave(departure(line, jump.reach, 1 - direction), state)
        ) / jump.through[direction]
