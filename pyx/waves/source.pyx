"""The method of characteristics on one line whose source term is a Python function.

Along each characteristic the trapezoidal rule gives, for the state w = (u, v) at the new point,

    (a, b) . (w + h f(w)) = (a, b) . (old - h f(old)),

where h is half the signed distance travelled. Newton's method solves a whole row at once, so that f is
called on arrays, a few times a row. Where a step overshoots, that point bisects along it.

The relation is from Evangelisti, Rendiconti dell'Accademia Nazionale dei Lincei, ser. 8, 40 (1966), 329-339, section 8.
"""

from libc.math cimport INFINITY, fabs, isfinite

cimport cython

from quincunx._core.waves.line_kernel cimport LineKernel
from quincunx._core.waves.nodes cimport End, NodeSolver, Relation, State

import numpy as np

cdef int MAX_EVALUATIONS = 1000
cdef double TOLERANCE = 1e-12  # of the residual, before a last correction
cdef double NOISE = 1e-7       # accepted once the residual stops falling: f may be rounded more coarsely
cdef double MIN_BRACKET = 1e-15     # bracket along a step
cdef double PERTURBATION = 1e-8       # for the Jacobian by differences

cdef struct Path:  # a characteristic that ends at a point
    double a
    double b
    double h
    double w

cdef struct Point:
    Path paths[2]          # forward and backward; at an end the missing one mirrors the other, with h = 0
    double jacobian[2][2]
    double miss[2]         # by which each relation fails
    State start            # the last Newton step, the miss at its start, and a bracket on the part of it to take
    State step
    double start_miss[2]
    double low
    double part
    double high


cdef inline double along(const Path *path, double first, double second) noexcept nogil:
    return path.a * first + path.b * second


cdef inline State meet(const Path *f, const Path *g) noexcept nogil:
    cdef double determinant = f.a * g.b - g.a * f.b
    return State((g.b * f.w - f.b * g.w) / determinant, (f.a * g.w - g.a * f.w) / determinant)


@cython.final
cdef class SourceKernel(LineKernel):
    """Advances one line with a `Source` from the state (u, v). The interface is that of `TransitKernel`."""

    cdef readonly long long steps
    cdef object source, row, row_source, memory
    cdef const double[:, ::1] present  # `row`, for C
    cdef const double[::1] x
    cdef const double[:, :, :] waves
    cdef double time_step
    cdef Point *table

    # The row being solved.
    cdef int parity
    cdef Py_ssize_t count
    cdef double t
    cdef double size[2]  # of the largest term in a forward and in a backward relation
    cdef double[:, ::1] w
    cdef const double[:, ::1] f

    def __init__(self, reaches, nodes, source, u, v):
        self.nodes = NodeSolver(nodes)
        self.source = source
        self.x = source.x
        self.time_step = reaches.time_step
        self.waves = np.broadcast_to(reaches.arrive, (len(source.x) - 1, 2, 3))
        self.present = self.row = np.array([u, v])
        self.points = len(u)
        self.row_source = source.rows[0](0.0, *self.row)
        finite = np.isfinite(self.row_source).all(axis=0)
        if not finite.all():
            raise source.failure(2 * finite.argmin(), 0.0)
        cdef double[::1] memory = np.zeros(len(u) * sizeof(Point) // sizeof(double))
        self.memory = memory
        self.table = <Point *>&memory[0]

    def advance(self, Py_ssize_t count, const double[:, ::1] values=None, tape=None):
        cdef Py_ssize_t s
        for s in range(count + 1):
            if tape is not None and tape.slots[s] >= 0:
                tape.out[:, tape.slots[s]] = self.row[:, tape.points]
            if s < count:
                if self.nodes.timed:
                    self.nodes.set_values(&values[s, 0])
                row, row_source = self.next_row(self.row, self.row_source, 1)
                self.row, self.row_source = self.next_row(row, row_source, 0)
                self.present = self.row
                self.steps += 1

    def memories(self):
        return {"source": self.row_source.copy()}

    def resume(self, long long steps, state, memories):
        self.steps = steps
        self.row_source = memories["source"]
        self.present = self.row = state

    cdef void write(self, double *u, double *v) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.points):
            u[j] = self.present[0, j]
            v[j] = self.present[1, j]

    cdef tuple next_row(self, const double[:, ::1] old, const double[:, ::1] old_source, int parity):
        cdef Py_ssize_t worst = 0
        cdef int corrections = 0
        cdef double residual
        cdef double last = INFINITY
        self.parity = parity
        self.count = self.row.shape[1] - parity
        self.t = (self.steps + 1 - 0.5 * parity) * self.time_step
        self.w = row = np.empty((2, self.count))
        function = self.source.rows[parity]
        self.set_out(old, old_source)
        self.find_sizes()

        for _ in range(MAX_EVALUATIONS):
            self.f = row_source = function(self.t, row[0], row[1])
            residual = self.measure(corrections, &worst)
            if residual < 0:
                continue
            if residual == INFINITY:
                break
            converged = corrections > 0 and (residual <= TOLERANCE or last / 2 < residual <= NOISE)
            if not converged and (corrections == 0 or residual > 1e-3 * last):
                self.differentiate(function, row)
            self.correct(row_source)
            if converged:
                return row, row_source
            last = residual
            corrections = corrections + 1
        raise self.source.failure(2 * worst + parity, self.t)

    cdef void set_out(self, const double[:, ::1] old, const double[:, ::1] old_source) noexcept:
        """Find each point's two paths, and guess its state from the mean of the points they start at."""
        cdef Py_ssize_t j, column, origin, reach
        cdef Py_ssize_t last = self.x.shape[0] - 1
        cdef int direction
        cdef Path *path
        for j in range(self.count):
            column = 2 * j + self.parity
            self.w[0, j] = self.w[1, j] = 0
            for direction in range(2):
                origin = min(max(column - 1 + 2 * direction, 0), last)
                reach = min(max(column - 1 + direction, 0), last - 1)
                path = &self.table[j].paths[direction]
                path.a = self.waves[reach, direction, 0]
                path.b = self.waves[reach, direction, 1]
                path.h = (self.x[column] - self.x[origin]) / 2
                origin = min(origin // 2, old.shape[1] - 1)
                path.w = along(path, old[0, origin], old[1, origin])
                path.w -= path.h * along(path, old_source[0, origin], old_source[1, origin])
                self.w[0, j] += old[0, origin] / 2
                self.w[1, j] += old[1, origin] / 2
            self.table[j].start_miss[:] = [0, 0]
            self.table[j].low = self.table[j].part = self.table[j].high = 1

    cdef void find_sizes(self) noexcept:
        cdef Py_ssize_t j
        cdef int direction
        cdef const Path *path
        cdef double term
        self.size[:] = [1e-300, 1e-300]
        for j in range(self.count):
            for direction in range(2):
                path = &self.table[j].paths[direction]
                term = fabs(path.w) + fabs(path.a * self.w[0, j]) + fabs(path.b * self.w[1, j])
                self.size[direction] = max(self.size[direction], term)

    cdef double measure(self, int corrections, Py_ssize_t *worst) noexcept:
        """The largest relative residual; or -1, if some point has moved on in its search along the last step."""
        cdef Py_ssize_t j
        cdef int direction
        cdef const Path *path
        cdef Point *point
        cdef double term, residual, share
        cdef double largest = 0
        cdef bint reverses, short
        cdef bint searching = False
        for j in range(self.count):
            point = &self.table[j]
            for direction in range(2):
                path = &point.paths[direction]
                term = along(path, self.w[0, j], self.w[1, j])
                self.size[direction] = max(self.size[direction], fabs(term) if isfinite(term) else 0)
                term += path.h * along(path, self.f[0, j], self.f[1, j])
                point.miss[direction] = term - path.w if path.h else 0
            residual = fabs(point.miss[0]) / self.size[0] + fabs(point.miss[1]) / self.size[1]
            share = self.share_left(point)
            if not isfinite(residual):
                share = -INFINITY
            elif residual <= TOLERANCE or (corrections < 2 and not (point.paths[0].h and point.paths[1].h)):
                share = 0  # an end's first step must stand: only it brings in the end's own equation
            reverses = share < -0.5
            short = share > 0.5 and point.part < 1
            if (reverses or short) and point.high - point.low > MIN_BRACKET * point.high:
                point.low, point.high = (point.low, point.part) if reverses else (point.part, point.high)
                point.part = (point.low + point.high) / 2
                self.w[0, j] = point.start.u + point.part * point.step.u
                self.w[1, j] = point.start.v + point.part * point.step.v
                worst[0] = j
                searching = True
            elif not residual <= largest and not searching:
                worst[0] = j
                largest = residual if isfinite(residual) else INFINITY
        return -1 if searching else largest

    cdef inline double share_left(self, const Point *point) noexcept:
        """The present miss, as a multiple of the one that the last step set out to remove."""
        cdef double first = point.start_miss[0] / self.size[0]
        cdef double second = point.start_miss[1] / self.size[1]
        cdef double square = first * first + second * second
        if square == 0:
            return 0
        return (first * point.miss[0] / self.size[0] + second * point.miss[1] / self.size[1]) / square

    cdef int differentiate(self, function, row) except -1:
        cdef Py_ssize_t j
        cdef int unknown, equation
        cdef const double[:, ::1] nudged
        cdef double slope, nudge
        cdef Path f, g
        cdef double scale[2]
        scale[:] = [0, 0]
        for j in range(self.count):  # how large u and v could be, given the size of the waves
            f = self.table[j].paths[0]
            g = self.table[j].paths[1]
            slope = 1 / fabs(f.a * g.b - g.a * f.b)
            scale[0] = max(scale[0], (fabs(g.b) * self.size[0] + fabs(f.b) * self.size[1]) * slope)
            scale[1] = max(scale[1], (fabs(g.a) * self.size[0] + fabs(f.a) * self.size[1]) * slope)
            scale[0], scale[1] = max(scale[0], fabs(self.w[0, j])), max(scale[1], fabs(self.w[1, j]))

        for unknown in range(2):
            nudge = PERTURBATION * scale[unknown]
            u, v = (row[0], row[1] + nudge) if unknown else (row[0] + nudge, row[1])
            nudged = function(self.t, u, v)
            for j in range(self.count):
                for equation in range(2):
                    slope = (nudged[equation, j] - self.f[equation, j]) / nudge
                    self.table[j].jacobian[equation][unknown] = slope if isfinite(slope) else 0
        return 0

    cdef Path linearised(self, Py_ssize_t j, int direction) noexcept:
        cdef const Point *point = &self.table[j]
        cdef const Path *path = &point.paths[direction]
        cdef double by_u = path.h * along(path, point.jacobian[0][0], point.jacobian[1][0])
        cdef double by_v = path.h * along(path, point.jacobian[0][1], point.jacobian[1][1])
        cdef double rest = path.h * along(path, self.f[0, j], self.f[1, j])
        return Path(path.a + by_u, path.b + by_v, 0, path.w - rest + by_u * self.w[0, j] + by_v * self.w[1, j])

    cdef int correct(self, double[:, ::1] row_source) except -1:
        """One Newton step, which also moves the source along its tangent."""
        cdef Py_ssize_t j, side, failed
        cdef Py_ssize_t last = self.count - 1
        cdef Path f, g
        cdef State state
        cdef Point *point
        cdef End ends[2]
        if self.parity == 0:
            for side in range(2):
                f = self.linearised(side * last, 1 - side)
                j = side * last
                ends[side] = End(Relation(f.a, f.b, 0), f.w, State(self.w[0, j], self.w[1, j]))
            failed = self.nodes.solve(ends, self.nodes.value, self.t)
            if failed >= 0:
                raise self.nodes.nodes[failed].failure(self.t)

        for j in range(self.count):
            if self.parity == 0 and (j == 0 or j == last):
                state = ends[j != 0].state
            else:
                f = self.linearised(j, 0)
                g = self.linearised(j, 1)
                state = meet(&f, &g)
            point = &self.table[j]
            point.start = State(self.w[0, j], self.w[1, j])
            point.start_miss = point.miss
            point.step = State(state.u - point.start.u, state.v - point.start.v)
            point.low = 0
            point.part = 1
            point.high = 1
            for side in range(2):
                row_source[side, j] += point.jacobian[side][0] * point.step.u + point.jacobian[side][1] * point.step.v
            self.w[0, j] = state.u
            self.w[1, j] = state.v
        return 0
