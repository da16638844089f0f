"""What the two time-stepping integrators share: the loop over steps, and what it keeps. See the reference twin."""

from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np


cdef void combine_tiles(double *out, const double *base, double h, const double *weights, double **rows,
                        Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """`combine` a tile at a time, so that each row is read from memory once."""
    cdef Py_ssize_t i, j, width
    cdef Py_ssize_t start = 0
    cdef double total[256]
    cdef double weight
    cdef const double *row
    cdef const double *so_far
    while start < n:
        width = min(256, n - start)
        so_far = NULL
        for j in range(count):
            weight = h * weights[j]
            row = rows[j] + start
            if weight != 0:
                for i in range(width):
                    total[i] = (so_far[i] if so_far else 0) + weight * row[i]
                so_far = total
        for i in range(width):
            out[start + i] = (base[start + i] if base else 0) + (so_far[i] if so_far else 0)
        start += width


cdef class Integrator:
    def __init__(self, Function function, rule, Py_ssize_t degree):
        problem = function.problem
        self.function = function
        self.rule = rule
        self.n = function.n
        self.degree = degree
        self.t = self.t_old = self.t0 = problem.t0
        self.t_end = problem.t_end
        self.dt = problem.dt
        self.scratch = None

    def state(self):
        return np.array(<double[:self.n]>self.y)

    def watch(self, out):
        self.watched = out

    def refresh(self):
        memcpy(&self.watched[0], self.y, self.n * sizeof(double))

    def advance(self, Py_ssize_t count, double[::1] times=None, double[:, ::1] states=None,
                double[:, :, ::1] polynomials=None, const double[::1] t_eval=None):
        cdef double *t = NULL
        cdef double *y = NULL
        cdef double *q = NULL
        if times is not None:
            t = &times[0]
        if states is not None and states.shape[0]:  # t_eval may be empty
            y = &states[0, 0]
        if polynomials is not None:
            q = &polynomials[0, 0, 0]
        if self.function.compiled:
            with nogil:
                self.run(count, t, y, q, t_eval)
        else:
            self.run(count, t, y, q, t_eval)

    cdef int run(self, Py_ssize_t count, double *times, double *states, double *polynomials,
                 const double[::1] t_eval) except -1 nogil:
        cdef Py_ssize_t s, i, k
        cdef Py_ssize_t n = self.n
        cdef double theta, value
        cdef bint known
        cdef bint sampling = t_eval is not None
        for s in range(count):
            if self.t == self.t_end:
                break
            self.step()
            if polynomials:
                self.polynomial(polynomials + s * (self.degree + 1) * n)
            if times:
                times[s] = self.t
            if states and not sampling:
                memcpy(states + s * n, self.y, n * sizeof(double))
            self.steps += 1

            known = False
            while sampling and self.sampled < t_eval.shape[0]:
                theta = (t_eval[self.sampled] - self.t_old) / (self.t - self.t_old)
                if theta >= 1 - 1e-15:
                    if theta > 1 and self.t != self.t_end:
                        break
                    memcpy(states + self.sampled * n, self.y, n * sizeof(double))
                else:
                    if self.scratch is None:
                        with gil:
                            self.scratch = np.empty((self.degree + 1, self.n))
                    if not known:
                        known = self.polynomial(&self.scratch[0, 0]) == 0
                    for i in range(n):
                        value = 0
                        for k in range(self.degree, -1, -1):
                            value = value * theta + self.scratch[k, i]
                        states[self.sampled * n + i] = value
                self.sampled += 1
        return 0

    cdef int step(self) except -1 nogil:
        """Take one step. If that raises, t and y are as they were."""
        return 0

    cdef int polynomial(self, double *q) except -1 nogil:
        """The last step's y, as degree + 1 rows of coefficients of the powers of its fraction."""
        return 0

    cdef double next_fixed_time(self) noexcept nogil:
        cdef double t = self.t0 + (self.steps + 1) * self.dt
        return self.t_end if fabs(self.t_end - t) < 0.25 * fabs(self.dt) else t
