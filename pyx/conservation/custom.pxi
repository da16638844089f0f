# The sweep of a user's law, whose functions are called on whole rows. Column j of a row of faces is cell j - 1.

@cython.final
cdef class Custom:
    cdef object physics
    cdef object cells, low, high, middle  # what the functions are called with
    cdef double[:, ::1] cell_values, lows, highs, middles
    cdef double[::1] slope, gentle_slope
    cdef bint avx2

    def __init__(self, physics, Py_ssize_t fields, Py_ssize_t n):
        self.physics = physics
        self.cell_values = self.cells = np.empty((fields, n + 4))
        self.lows = self.low = np.empty((fields, n + 2))
        self.highs = self.high = np.empty((fields, n + 2))
        self.middles = self.middle = np.empty((fields, n + 2))
        self.slope = np.empty(n + 2)
        self.gentle_slope = np.empty(n + 2)
        self.avx2 = AVX2

    cdef int sweep(self, Line *line, double t) except -1:
        cdef Py_ssize_t f
        cdef double dt = line.ratio * line.dx
        for f in range(self.cell_values.shape[0]):
            memcpy(&self.cell_values[f, 0], line.before + f * line.pitch - 2, (line.n + 4) * sizeof(double))
        cdef const double[::1] speed = self.physics.max_speed(self.cells)
        self.reconstruct(line, speed)
        self.predict(line, t)
        source = None
        if self.physics.source is not None:
            source = self.physics.source(t + dt / 2, self.middle[:, 1:line.n + 1])
        self.update(line, speed, source)
        if source is not None:
            line.fastest = max(line.fastest, line.dx * self.physics.source_rate(t, self.cells[:, 2:line.n + 2]))
        self.judge(line, source is None and self.cell_values.shape[0] == 1)
        return 0

    cdef void reconstruct(self, const Line *line, const double[::1] speed) noexcept:
        cdef Py_ssize_t f, i, j
        cdef double rise
        cdef const double *own = &speed[2]
        for f in range(self.lows.shape[0]):
            qx_limit(self.avx2, MC, &self.cell_values[f, 1], &self.slope[0], line.n + 2)
            if self.lows.shape[0] == 1:
                qx_limit(self.avx2, MINMOD, &self.cell_values[f, 1], &self.gentle_slope[0], line.n + 2)
                for j in range(line.n + 2):
                    i = within(line, j - 1)
                    if turns(own, within(line, i - 1)) or turns(own, i) or turns(own, within(line, i + 1)):
                        self.slope[j] = self.gentle_slope[j]
            for j in range(line.n + 2):
                rise = 0 if line.marks[j - 1] & FLAT else self.slope[j] / 2
                self.lows[f, j] = self.cell_values[f, j + 1] - rise
                self.highs[f, j] = self.cell_values[f, j + 1] + rise

    cdef int predict(self, const Line *line, double t) except -1:
        cdef const double[:, ::1] low_flux = self.physics.flux(self.low)
        cdef const double[:, ::1] high_flux = self.physics.flux(self.high)
        cdef const double[:, ::1] source = None
        cdef Py_ssize_t f, j
        cdef double change
        cdef bint has_source = self.physics.source is not None
        if has_source:
            source = self.physics.source(t, self.cells[:, 2:line.n + 2])
        for f in range(self.lows.shape[0]):
            for j in range(line.n + 2):
                change = low_flux[f, j] - high_flux[f, j]
                if has_source and (0 < j <= line.n or isnan(line.given[j > 0][f])):
                    change += line.dx * source[f, within(line, j - 1)]
                change *= line.ratio / 2
                self.lows[f, j] += change
                self.highs[f, j] += change
                self.middles[f, j] = self.cell_values[f, j + 1] + change
        return 0

    cdef int update(self, Line *line, const double[::1] speed, const double[:, ::1] source) except -1:
        cdef Py_ssize_t n = line.n
        cdef Py_ssize_t f, j
        cdef double jump, flux, last_flux
        cdef double size = 0
        cdef const double[:, ::1] low_flux = self.physics.flux(self.low)
        cdef const double[:, ::1] high_flux = self.physics.flux(self.high)
        cdef bint has_source = source is not None
        for f in range(self.lows.shape[0]):
            for j in range(n + 1):
                self.middles[f, j] = (self.highs[f, j] + self.lows[f, j + 1]) / 2
        cdef double[::1] bound = self.physics.max_speed(self.middle[:, :n + 1])
        if self.lows.shape[0] == 1:
            for j in range(n + 4):
                size = max(size, fabs(self.cell_values[0, j]))
        line.fastest = 0
        for j in range(n + 1):
            if not isnan(bound[j]):
                bound[j] = max(bound[j], speed[j + 1], speed[j + 2])
                jump = fabs(self.lows[0, j + 1] - self.highs[0, j])
                if size > 0 and jump > 1e-6 * size:
                    bound[j] = max(bound[j], fabs(low_flux[0, j + 1] - high_flux[0, j]) / jump)
                line.fastest = max(line.fastest, bound[j])
        for f in range(self.lows.shape[0]):
            last_flux = 0
            for j in range(n + 1):
                flux = (high_flux[f, j] + low_flux[f, j + 1] - bound[j] * (self.lows[f, j + 1] - self.highs[f, j])) / 2
                if j:
                    jump = last_flux - flux + (line.dx * source[f, j - 1] if has_source else 0)
                    self.middles[f, j - 1] = self.cell_values[f, j + 1] + line.ratio * jump
                last_flux = flux
        return 0

    cdef int judge(self, Line *line, bint is_bounded) except -1:
        """Copy out the new state, which `update` left in `middles`, and mark the troubled cells."""
        cdef Py_ssize_t f, i
        cdef double found, least, most
        cdef const double *u = line.before
        cdef const double[::1] speed
        line.is_troubled = False
        if is_bounded:
            for i in range(line.n):
                found = self.middles[0, i]
                least = min(u[i - 1], u[i], u[i + 1])
                most = max(u[i - 1], u[i], u[i + 1])
                self.middles[0, i] = min(max(found, least), most)
                if not fabs(found - self.middles[0, i]) <= 8 * ROUNDING * max(most, -least) + UNDERFLOW:
                    mark(line, i)
        speed = self.physics.max_speed(self.middle[:, :line.n])
        for f in range(self.lows.shape[0]):
            for i in range(line.n):
                line.after[f * line.pitch + i] = self.middles[f, i]
                if not (isfinite(self.middles[f, i]) and isfinite(speed[i])):
                    mark(line, i)
        return 0


cdef inline Py_ssize_t within(const Line *line, Py_ssize_t cell) noexcept:
    """The cell itself, or the one that a first ghost copies."""
    return cell if 0 <= cell < line.n else image(line, cell > 0, 1)


cdef inline bint turns(const double *speed, Py_ssize_t i) noexcept:
    return (speed[i] - speed[i - 1]) * (speed[i + 1] - speed[i]) < 0


cdef inline void mark(Line *line, Py_ssize_t cell) noexcept:
    line.marks[cell] |= TROUBLED
    line.is_troubled = True
