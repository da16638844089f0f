# The equations at each point of a row, from its state. quincunx._kernel_data.general describes the form.

cdef enum:  # quincunx._kernel_data.general.MediumKind
    LINEAR
    QUASILINEAR
    CHANNEL
    GAS

cdef enum:  # quincunx._kernel_data.general.Fault
    NONE
    NOT_FINITE
    INFINITE_SPEED
    COMPLEX
    SUPERCRITICAL
    EMPTY
    SHOCK
    RUNAWAY
    END_UNSOLVED

cdef struct Wave:  # a u + b v = w
    double a
    double b
    double w

cdef double ROUNDING = 1e-13  # a determinant this far below its terms is zero
cdef double PERTURBATION = 1e-8      # for the Jacobian by differences


cdef inline Py_ssize_t column_of(Py_ssize_t point, int parity, Py_ssize_t reaches) noexcept nogil:
    return min(max(2 * point - parity, 0), reaches)


cdef inline Wave wave_of(double p, double q, double r, int direction) noexcept nogil:
    if direction == 0:
        return Wave(p, q, 0) if fabs(p) >= 0.2 else Wave(r, 1 - p, 0)
    return Wave(1 - p, -q, 0) if fabs(1 - p) >= 0.2 else Wave(-r, p, 0)


cdef inline double minor(const double *a, int j, int k) noexcept nogil:
    cdef double first = a[j] * a[4 + k]
    cdef double second = a[4 + j] * a[k]
    return first - second if fabs(first - second) > ROUNDING * fabs(first) else 0


cdef inline int decompose(double[:, ::1] row, const double[:, :, :] matrix, Py_ssize_t j, double *inverse) noexcept:
    """The speeds and the projector of a user's `a`, and the `inverse` that turns b into f."""
    cdef double a[8]
    cdef double scale[2]
    cdef int i, k, exponent
    for i in range(2):  # each equation is scaled by a power of two, which adds no rounding
        scale[i] = 0
        for k in range(4):
            scale[i] += fabs(matrix[i, k, j])
        if not isfinite(scale[i]):
            return NOT_FINITE
        frexp(scale[i], &exponent)
        scale[i] = ldexp(1, -exponent)
        for k in range(4):
            a[4 * i + k] = matrix[i, k, j] * scale[i]
    if minor(a, 1, 3) == 0:
        return INFINITE_SPEED
    cdef double per = 1 / minor(a, 1, 3)
    cdef double m11 = minor(a, 0, 3) * per
    cdef double m12 = minor(a, 2, 3) * per
    cdef double m21 = minor(a, 1, 0) * per
    cdef double m22 = minor(a, 1, 2) * per
    cdef double mean = (m11 + m22) / 2
    cdef double product = minor(a, 0, 2) * per
    if not mean * mean > product:
        return COMPLEX
    if product >= 0:
        return SUPERCRITICAL
    cdef double root = sqrt(mean * mean - product)
    cdef double larger = mean + copysign(root, mean)
    row[SPEED, j] = max(larger, product / larger)
    row[SPEED + 1, j] = min(larger, product / larger)
    row[P, j] = 0.5 + (m11 - m22) / (4 * root)
    row[Q, j] = m12 / (2 * root)
    row[R, j] = m21 / (2 * root)
    inverse[0] = a[7] * per * scale[0]
    inverse[1] = -a[3] * per * scale[1]
    inverse[2] = -a[5] * per * scale[0]
    inverse[3] = a[1] * per * scale[1]
    return NONE if isfinite(root) else INFINITE_SPEED


@cython.final
cdef class Medium:
    """Completes rows from their states."""

    cdef object physics
    cdef int kind
    cdef bint has_source, avx2
    cdef Py_ssize_t reaches, pitch
    cdef double[:, :, ::1] shape  # [parity, (z, slack, roughness), point]
    cdef double gravity, width, walls             # of a channel
    cdef double gamma, at_pressure, its_density   # of a gas
    cdef double[:, ::1] inverse

    # Of the last row.
    cdef double fastest
    cdef Py_ssize_t column  # that had the fault

    def __init__(self, physics):
        cdef const double[:] z = physics.z
        cdef const double[:] slack = physics.slack
        cdef const double[:] roughness = physics.roughness
        cdef Py_ssize_t j, column
        cdef int parity
        self.physics = physics
        self.kind = physics.kind
        self.avx2 = AVX2
        if self.kind == CHANNEL:
            self.gravity, self.width, self.walls = physics.constants
        elif self.kind == GAS:
            self.gamma, self.at_pressure, self.its_density = physics.constants
        self.reaches = z.shape[0] - 1
        self.has_source = physics.b is not None
        self.pitch = (self.reaches // 2 + 16) // 16 * 16 + 8  # an odd number of cache lines, with room to overrun
        self.shape = np.empty((2, 3, self.pitch))
        for parity in range(2):
            for j in range(self.pitch):
                column = column_of(j, parity, self.reaches)
                self.shape[parity, 0, j] = z[column]
                self.shape[parity, 1, j] = slack[column]
                self.shape[parity, 2, j] = roughness[column]
                self.has_source |= roughness[column] != 0
        if self.kind <= QUASILINEAR:
            self.inverse = np.empty((self.pitch, 4))

    cdef int complete(self, double[:, ::1] row, int parity, double t, bint differentiate) except -1 nogil:
        """Returns the first fault. The Jacobian of a user's b is renewed only on request."""
        cdef Py_ssize_t j
        cdef Py_ssize_t count = self.reaches // 2 + 1 + parity
        cdef int fault
        if self.kind == CHANNEL:
            qx_channel(self.avx2, &row[0, 0], self.pitch, count,
                       &self.shape[parity, 2, 0] if self.has_source else NULL, self.gravity, self.width, self.walls)
        elif self.kind == GAS:
            qx_gas(self.avx2, &row[0, 0], self.pitch, count, self.gamma, self.at_pressure, self.its_density)
        else:
            with gil:
                fault = self.call_user(row, parity, t, differentiate)
            if fault:
                return fault
        self.fastest = qx_fastest(self.avx2, &row[0, 0], self.pitch, count)
        if self.fastest < 0:
            for j in range(count):
                if self.kind > QUASILINEAR and row[U, j] <= (row[Z, j] if self.kind == CHANNEL else 0):
                    return self.fault_at(j, parity, EMPTY)
                if not isfinite(row[SPEED, j] - row[SPEED + 1, j]):
                    return self.fault_at(j, parity, NOT_FINITE)
                if not row[SPEED, j] > 0 > row[SPEED + 1, j]:
                    return self.fault_at(j, parity, SUPERCRITICAL)
        return NONE

    cdef State invariant(self, double u, double v, double z, int sign) noexcept nogil:
        """Riemann's, of the forward (+1) or backward (-1) wave in a built-in medium; and v for a unit of velocity."""
        cdef double mass, rise, swell
        cdef double power = (self.gamma - 1) / 2
        if self.kind == CHANNEL:
            mass = self.width * (u - z)
            rise = 2 * sqrt(self.gravity * (u - z))
        else:
            swell = logarithm(u / self.at_pressure) / self.gamma
            mass = self.its_density * exp(swell) * z
            rise = sqrt(self.gamma * self.at_pressure / self.its_density)
            rise *= expm1(power * swell) / power if power else swell
        return State(v / mass + sign * rise, mass)

    cdef int call_user(self, double[:, ::1] row, int parity, double t, bint differentiate) except -1:
        cdef Py_ssize_t j
        cdef Py_ssize_t count = self.reaches // 2 + 1 + parity
        cdef int i, fault
        for j in range(count):
            if not (isfinite(row[U, j]) and isfinite(row[V, j])):
                return self.fault_at(j, parity, NOT_FINITE)
        u, v = row.base[U, :count], row.base[V, :count]
        cdef const double[:, :, :] matrix = self.physics.a(parity, t, u, v)
        for j in range(count):
            fault = decompose(row, matrix, j, &self.inverse[j, 0])
            if fault:
                return self.fault_at(j, parity, fault)
        if not self.has_source:
            return NONE

        cdef const double[:, :] b = self.physics.b(parity, t, u, v)
        for j in range(count):
            for i in range(2):
                row[F + i, j] = self.inverse[j, 2 * i] * b[0, j] + self.inverse[j, 2 * i + 1] * b[1, j]
                if not isfinite(row[F + i, j]):
                    return self.fault_at(j, parity, NOT_FINITE)
        if differentiate:
            self.differentiate(row, parity, t, u, v, b)
        return NONE

    cdef int differentiate(self, double[:, ::1] row, int parity, double t, u, v, const double[:, :] b) except -1:
        cdef Py_ssize_t j
        cdef int i, unknown
        cdef const double[:, :] nudged
        cdef double impedance, slope, nudge
        cdef double scale[2]
        scale[:] = [1e-150, 1e-150]
        for j in range(b.shape[1]):  # either unknown could be as large as the other makes it in a wave
            scale[0], scale[1] = max(scale[0], fabs(row[U, j])), max(scale[1], fabs(row[V, j]))
            if row[Q, j] and row[R, j]:
                impedance = sqrt(fabs(row[Q, j] / row[R, j]))
                scale[0] = max(scale[0], fabs(row[V, j]) * impedance)
                scale[1] = max(scale[1], fabs(row[U, j]) / impedance)
        for unknown in range(2):
            nudge = PERTURBATION * scale[unknown]
            nudged = self.physics.b(parity, t, u, v + nudge) if unknown else self.physics.b(parity, t, u + nudge, v)
            for j in range(b.shape[1]):
                for i in range(2):
                    slope = self.inverse[j, 2 * i] * (nudged[0, j] - b[0, j])
                    slope = (slope + self.inverse[j, 2 * i + 1] * (nudged[1, j] - b[1, j])) / nudge
                    row[JACOBIAN + 2 * i + unknown, j] = slope if isfinite(slope) else 0
        return 0

    cdef inline int fault_at(self, Py_ssize_t point, int parity, int fault) noexcept nogil:
        self.column = column_of(point, parity, self.reaches)
        return fault


def row_at(physics, double t, u, v):
    cdef Medium medium = Medium(physics)
    row = np.zeros((ENTRIES, medium.pitch))
    row[U, :len(u)] = u
    row[V, :len(u)] = v
    row[Z:Z + 2] = medium.shape.base[0, :2]
    cdef int fault = medium.complete(row, 0, t, True)
    if fault:
        raise physics.failure(fault, medium.column, t)
    return row[:, :len(u)]
