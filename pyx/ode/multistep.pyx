"""One integrator for every linear multistep method.

    sum(alpha[j] y[n + j]) = h sum(beta[j] f[n + j]),

as in Ghisu, Equazioni Differenziali Ordinarie (2018), section 6.5.
A Runge-Kutta method of at least its order takes the first steps.
"""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

cimport cython

from quincunx._core.ode.function cimport NEWTON, NOT_FINITE, Function
from quincunx._core.rows.history cimport History
from quincunx._core.ode.integrator cimport Integrator, all_finite, combine
from quincunx._core.ode.newton cimport Newton
from quincunx._core.ode.runge_kutta cimport RungeKutta

import numpy as np


@cython.final
cdef class Multistep(Integrator):
    cdef readonly Newton newton
    cdef readonly RungeKutta starter
    cdef History states, slopes
    cdef const double[::1] of_y, of_f
    cdef const double[:, ::1] dense
    cdef Py_ssize_t k, past
    cdef bint has_slope, uses_slopes, was_split
    cdef size_t[::1] pointers
    cdef double[:, ::1] work

    def __init__(self, Function function, rule):
        self.k = len(rule.of_y)
        self.starter = RungeKutta(function, rule.starter)
        Integrator.__init__(self, function, rule, max(self.k, self.starter.degree))
        self.of_y = rule.of_y
        self.of_f = rule.of_f
        self.dense = rule.dense
        self.uses_slopes = rule.of_f.any()
        self.pointers = np.empty(self.k + 1, np.uintp)
        self.states = History(self.k + 1, function.problem.y0)
        self.slopes = History(self.k + 1 if self.uses_slopes else 1, np.zeros(self.n))
        self.y = self.states.row(0)
        if rule.stages.stop[0]:
            self.newton = Newton(function, rule.stages)
            self.work = np.empty((2, self.n))

    def history(self):
        found = {} if self.newton is None else self.newton.history()
        if self.uses_slopes and self.has_slope:
            found["slope"] = self.slopes.copy(0, 1)[0]
        if self.past:
            found["past_y"] = self.states.copy(1, self.past + 1)
            if self.uses_slopes:
                found["past_slopes"] = self.slopes.copy(1, self.past + 1)
        return found

    def resume(self, double t, long long steps, y, history):
        past = history.get("past_y", ())
        self.t = t
        self.steps = steps
        self.past = len(past)
        self.has_slope = "slope" in history
        self.states.fill(0, [y, *past])
        self.slopes.fill(0, [history.get("slope", 0), *history.get("past_slopes", ())])
        if self.newton is not None:
            self.newton.resume(history)

    cdef inline double **rows(self, History history, Py_ssize_t count) noexcept nogil:
        cdef double **rows = <double **>&self.pointers[0]
        cdef Py_ssize_t age
        for age in range(count):
            rows[age] = history.row(age)
        return rows

    cdef int step(self) except -1 nogil:
        cdef double t_new = self.next_fixed_time()
        cdef double *new = self.states.row(-1)
        cdef bint starting = self.past < self.k - 1
        if self.uses_slopes and not self.has_slope:
            self.function.call(self.t, self.y, self.slopes.row(0))
            self.has_slope = True
        if starting:
            self.start(t_new, new)
        else:
            self.apply_rule(t_new, new)
        if not all_finite(new, self.n):
            return self.function.fail(NOT_FINITE, self.t, 0)
        self.states.push()
        self.slopes.push()
        self.past += starting
        self.t_old = self.t
        self.t = t_new
        self.y = new
        self.has_slope = self.newton is not None and not starting
        return 0

    cdef int start(self, double t_new, double *new) except -1 nogil:
        cdef double t
        cdef double h = self.dt
        self.was_split = False
        self.starter.restart(self.t, self.y)
        while self.starter.t != t_new:
            t = t_new if fabs(t_new - self.starter.t) <= 1.001 * fabs(h) else self.starter.t + h
            if self.starter.attempt(t, t - self.starter.t):
                self.starter.accept(t)
                h *= 2
            else:
                h = (t - self.starter.t) / 4
                self.was_split = True
                if fabs(h) < 1e-13 * max(fabs(self.dt), fabs(t)):
                    return self.function.fail(NEWTON, self.t, 0)
        memcpy(new, self.starter.y, self.n * sizeof(double))
        return 0

    cdef int apply_rule(self, double t_new, double *new) except -1 nogil:
        cdef Py_ssize_t i
        cdef double *slope = self.slopes.row(-1)
        combine(new, NULL, 1, &self.of_y[0], self.rows(self.states, self.k), self.k, self.n)
        if self.uses_slopes:
            combine(new, new, self.dt, &self.of_f[0], self.rows(self.slopes, self.k), self.k, self.n)
        if self.newton is None:
            return 0
        cdef double *known = &self.work[0, 0]
        cdef double *z = &self.work[1, 0]
        for i in range(self.n):
            known[i] = new[i] - self.y[i]
            z[i] = 0
        if not self.newton.solve(0, 1, self.t, t_new, self.dt, self.y, known, z, &slope):
            return self.function.fail(NEWTON, self.t, 0)
        self.newton.fresh = False
        for i in range(self.n):
            new[i] = self.y[i] + z[i]
        return 0

    cdef int polynomial(self, double *q) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef double **rows = self.rows(self.states, self.k + 1)
        memset(q, 0, (self.degree + 1) * self.n * sizeof(double))
        if self.t != self.starter.t:
            for k in range(self.k + 1):
                combine(q + k * self.n, NULL, 1, &self.dense[k, 0], rows, self.k + 1, self.n)
        elif self.was_split:
            for i in range(self.n):
                q[i] = self.states.row(1)[i]
                q[self.n + i] = self.y[i] - self.states.row(1)[i]
        else:
            self.starter.polynomial(q)
        return 0
