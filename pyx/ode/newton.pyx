"""Newton's method for a block of implicit stages, ``Z = known + h a f(y + Z)``.

Each iteration solves ``(I - h a x J) delta = known - Z + h a f(y + Z)``, where J is df/dy and x the Kronecker product.
The reference twin explains when J is renewed, and gives the source.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memset

cimport cython

from quincunx._core.ode.integrator cimport combine, stage_time

import numpy as np

include "lapack.pxi"

cdef enum:
    MAX_ADAPTIVE_ITERATIONS = 7  # since a shorter step can be tried instead
    MAX_FIXED_ITERATIONS = 100


@cython.final
cdef class Newton:
    def __init__(self, Function function, stages):
        load_lapack()
        problem = function.problem
        jacobian = function.problem.jacobian
        n = self.n = function.n
        self.function = function
        self.rtol = problem.rtol
        self.atol = problem.atol
        self.a = stages.a
        self.c = stages.c
        self.inverse = stages.inverse
        self.slot = stages.slot
        self.eigenvalues = stages.eigenvalues
        self.left = stages.left
        self.right = stages.right
        rtol = problem.rtol.min()
        self.tolerance = 0 if problem.dt else max(10 * DBL_EPSILON / rtol, min(0.03, sqrt(rtol)))

        self.evaluate = jacobian.evaluate
        self.given = jacobian.evaluate is not None
        self.constant = jacobian.constant
        self.check = jacobian.check
        self.next_check = INFINITY if jacobian.check is None else 1
        slots = stages.slot.max() + 1
        widest = (stages.stop - np.arange(len(stages.stop))).max()
        self.lay_out(jacobian.bands, slots, 1 + stages.eigenvalues.imag.any())
        self.jacobian = np.zeros((n, self.lower + self.upper + 1 if self.banded else n))
        self.pivots = np.empty((slots, n), np.intc)
        self.is_factored = np.zeros(slots, np.uint8)
        self.work = np.empty((5, n))
        self.sizes = np.empty(n)
        self.mode = np.empty(n, complex)
        self.residual, self.first_residual, self.correction = np.empty((3, widest, n))

    def history(self):
        if not self.known:
            return {}
        return {"jacobian": np.array(self.jacobian).T, "bands": self.bands, "factored_step": self.factored_step}

    def resume(self, history):
        self.known = "jacobian" in history
        self.fresh = False
        if self.known:
            self.adopt(history["jacobian"].T.copy(), history["bands"])
            self.factored_step = history["factored_step"]
            self.is_factored[:] = False

    cdef int lay_out(self, bands, Py_ssize_t slots, Py_ssize_t parts) except -1:
        """Make room for the factors of a matrix with these bands. A complex number has two `parts`."""
        lower, upper = bands or (self.n - 1, self.n - 1)
        height = 2 * lower + upper + 1 if bands else self.n
        self.factors = np.empty((slots, parts, self.n * height))
        self.bands = bands
        self.banded = bands is not None
        self.lower = lower
        self.upper = upper
        return 0

    cdef int adopt(self, jacobian, bands) except -1:
        if bands != self.bands:
            self.lay_out(bands, self.factors.shape[0], self.factors.shape[1])
        self.jacobian = jacobian
        return 0

    cdef int update_jacobian(self, double t, double h, const double *y, const double *z) except -1 nogil:
        """At y + z. Columns that share no row are differenced together."""
        cdef Py_ssize_t i, j, group
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t groups = min(self.lower + self.upper + 1, n)
        cdef double *at = &self.work[0, 0]
        cdef double *f = &self.work[1, 0]
        cdef double *nudges = &self.work[2, 0]
        cdef double *moved = &self.work[3, 0]
        cdef double *f_moved = &self.work[4, 0]
        cdef double floor, slope
        cdef double largest = 0
        for i in range(n):
            at[i] = moved[i] = y[i] + (z[i] if z else 0)
            largest = max(largest, fabs(at[i]))
        self.known = False
        if self.given:
            with gil:
                jacobian, bands = self.evaluate(t, np.array(self.work[0]))
                self.adopt(jacobian, bands)
        else:
            self.function.call(t, at, f)
            for group in range(groups):
                j = group
                while j < n:
                    floor = min(1e-5 * self.atol[j] or INFINITY, 1e-11 * largest or 1e-8)
                    moved[j] += max(1.5e-8 * max(fabs(at[j]), min(fabs(h * f[j]), largest)), floor)
                    j += groups
                self.function.call(t, moved, f_moved)
                j = group
                while j < n:
                    for i in range(max(j - self.upper, 0), min(j + self.lower + 1, n)):
                        slope = (f_moved[i] - f[i]) / (moved[j] - at[j])
                        self.jacobian[j, i - j + self.upper if self.banded else i] = slope if isfinite(slope) else 0
                    nudges[j] = moved[j] - at[j]
                    moved[j] = at[j]
                    j += groups
            if self.jacobians + 1 >= self.next_check:
                with gil:
                    point = np.asarray(self.work)[:3]
                    self.next_check += self.check(self.function, t, h, point, np.asarray(self.jacobian))
        self.factored_step = 0
        self.known = self.fresh = True
        self.jacobians += 1
        return 0

    cdef bint solve_shifted(self, Py_ssize_t stage, double h, void *x) noexcept nogil:
        """x = (I - h eigenvalue J)^-1 x, in real numbers if the eigenvalue is real. False if that is singular."""
        cdef Py_ssize_t i, j, k
        cdef Py_ssize_t slot = self.slot[stage]
        cdef Py_ssize_t n = self.n
        if not fabs(self.factored_step - h) <= 1e-6 * fabs(h):
            self.factored_step = h
            memset(&self.is_factored[0], 0, self.is_factored.shape[0])
        cdef double complex shift = -self.factored_step * self.eigenvalues[stage]
        cdef bint is_complex = shift.imag != 0
        cdef Py_ssize_t stride = 1 + is_complex
        cdef Py_ssize_t height = self.factors.shape[2] // n
        cdef Py_ssize_t fill = self.lower * self.banded
        cdef double *matrix = &self.factors[slot, 0, 0]
        if not self.is_factored[slot]:
            memset(matrix, 0, stride * n * height * sizeof(double))
            for j in range(n):
                for i in range(self.jacobian.shape[1]):
                    k = stride * (j * height + fill + i)
                    matrix[k] = shift.real * self.jacobian[j, i]
                    if is_complex:
                        matrix[k + 1] = shift.imag * self.jacobian[j, i]
                matrix[stride * (j * height + (fill + self.upper if self.banded else j))] += 1
            self.factorisations += 1
            if not lu_factor(is_complex, self.banded, n, self.lower, self.upper, matrix, &self.pivots[slot, 0]):
                return False
            self.is_factored[slot] = True
        lu_solve(is_complex, self.banded, n, self.lower, self.upper, matrix, &self.pivots[slot, 0], x)
        return True

    cdef bint find_correction(self, Py_ssize_t first, Py_ssize_t count, double h) noexcept nogil:
        """correction = (I - h a x J)^-1 residual, one eigenvector of a at a time."""
        cdef Py_ssize_t i, j, k, stride
        cdef double complex weight
        cdef double *mode = <double *>&self.mode[0]
        memset(&self.correction[0, 0], 0, count * self.n * sizeof(double))
        for k in range(first, first + count):
            if self.slot[k] < 0:
                continue
            stride = 1 + (self.eigenvalues[k].imag != 0)
            memset(mode, 0, stride * self.n * sizeof(double))
            for j in range(count):
                weight = self.left[k, first + j]
                for i in range(self.n):
                    mode[stride * i] += weight.real * self.residual[j, i]
                    if stride == 2:
                        mode[2 * i + 1] += weight.imag * self.residual[j, i]
            if not self.solve_shifted(k, h, mode):
                return False
            for j in range(count):
                weight = self.right[first + j, k]
                for i in range(self.n):
                    self.correction[j, i] += weight.real * mode[stride * i]
                    if stride == 2:
                        self.correction[j, i] -= weight.imag * mode[2 * i + 1]
        return True

    cdef void find_sizes(self, double h, const double *y) noexcept nogil:
        """Each component's own size; at a fixed step, no less than a mean of those that drive it."""
        cdef Py_ssize_t i, j
        cdef Py_ssize_t n = self.n
        cdef double weight
        cdef double *total = &self.work[1, 0]
        for i in range(n):
            self.sizes[i] = 0
            total[i] = 1
        for j in range(0 if self.tolerance else n):
            for i in range(max(j - self.upper, 0), min(j + self.lower + 1, n)):
                weight = fabs(h * self.jacobian[j, i - j + self.upper if self.banded else i])
                self.sizes[i] += weight * fabs(y[j])
                total[i] += weight
        for i in range(n):
            self.sizes[i] = max(self.sizes[i] / total[i], fabs(y[i]), 1e-300)

    cdef int iterate(self, Py_ssize_t first, Py_ssize_t count, double t, double t_new, double h, const double *y,
                     const double *known, double *z, double **slopes) except -1 nogil:
        cdef Py_ssize_t i, j, k
        cdef Py_ssize_t n = self.n
        cdef double change, scale, extent
        cdef double first_extent = 0
        cdef double last = INFINITY
        cdef double goal = self.tolerance or 1e-15
        cdef double *delta = &self.correction[0, 0]
        cdef double *residual = &self.residual[0, 0]
        cdef double *first_residual = &self.first_residual[0, 0]
        cdef double *stage = &self.work[0, 0]
        cdef bint small, slow, doubtful, responds
        cdef bint trusted = self.constant
        self.find_sizes(h, y)
        self.iterations = 0
        while self.iterations < (MAX_ADAPTIVE_ITERATIONS if self.tolerance else MAX_FIXED_ITERATIONS):
            self.iterations += 1
            for j in range(count):
                for i in range(n):
                    stage[i] = y[i] + z[j * n + i]
                self.function.call(stage_time(t, t_new, self.c[first + j]), stage, slopes[j])
            for k in range(count * n):
                residual[k] = known[k] - z[k]
            for j in range(count):
                combine(residual + j * n, residual + j * n, h, &self.a[first + j, first], slopes, count, n)
            if not self.find_correction(first, count, h):
                return False

            change = 0
            extent = 0
            responds = True
            for j in range(count):
                for i in range(n):
                    k = j * n + i
                    scale = max(self.sizes[i], fabs(y[i] + z[k] + delta[k]))
                    extent = max(extent, scale)
                    scale = self.atol[i] + self.rtol[i] * scale if self.tolerance else scale
                    change += (delta[k] / scale) * (delta[k] / scale)
                    if self.iterations == 1:
                        first_residual[k] = fabs(residual[k])
                    responds &= fabs(residual[k]) <= max(first_residual[k] / 2, (self.tolerance or 1e-12) * scale)
            change = sqrt(change / (count * n))
            first_extent = first_extent or extent
            if not isfinite(change) or extent > 1e15 * first_extent:  # it has run away
                return False
            self.rate = change / last
            slow = self.rate >= (1 if self.tolerance else 0.25)
            small = (
                change <= (1e-3 * self.tolerance or 1e-15)
                or (0 < self.rate < 1 and self.rate / (1 - self.rate) * change <= goal)
                or (self.rate > 0.5 and change <= 1e-8 and not self.tolerance)
            )
            if slow and self.tolerance and not small:
                return False
            doubtful = small and not (responds or trusted) and self.iterations > 1
            if doubtful or (slow and not small and change > 1e-8 and not self.constant):
                self.update_jacobian(stage_time(t, t_new, self.c[first + count - 1]), h, y, z + (count - 1) * n)
                last = INFINITY
                trusted = True
                continue
            for k in range(count * n):
                z[k] += delta[k]
            if small and (responds or trusted):
                return True
            last = change or 1e-300
        return False

    cdef int solve(self, Py_ssize_t first, Py_ssize_t count, double t, double t_new, double h, const double *y,
                   const double *known, double *z, double **slopes) except -1 nogil:
        cdef Py_ssize_t i, j, k
        cdef Py_ssize_t n = self.n
        cdef bint invertible = False
        if not self.known:
            self.update_jacobian(t, h, y, NULL)
        if not self.iterate(first, count, t, t_new, h, y, known, z, slopes):
            if not (self.constant or (self.fresh and self.tolerance)):
                self.update_jacobian(t, h, y, NULL)
            elif self.tolerance:
                return False
            memset(z, 0, count * n * sizeof(double))
            if not self.iterate(first, count, t, t_new, h, y, known, z, slopes):
                return False

        for j in range(count):
            invertible |= self.inverse[first, first + j] != 0
        for j in range(count):
            if invertible:
                memset(slopes[j], 0, n * sizeof(double))
                for k in range(count):
                    for i in range(n):
                        slopes[j][i] += self.inverse[first + j, first + k] / h * (z[k * n + i] - known[k * n + i])
            else:
                for i in range(n):
                    self.work[0, i] = y[i] + z[j * n + i]
                self.function.call(stage_time(t, t_new, self.c[first + j]), &self.work[0, 0], slopes[j])
        if not (self.constant or self.fresh) and self.iterations > (2 if self.tolerance else 5) and self.rate > 1e-3:
            self.known = False
        return True
