"""The right-hand side, in Python or compiled."""

import ctypes

import numpy as np

from quincunx._kernel_data.ode import Failure, Problem
from quincunx._types import Floats

_COMPILED = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class Function:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.calls = 0
        self._errors = np.geterr()

    def __call__(self, t: float, y: Floats) -> Floats:
        problem = self.problem
        y = np.array(y)
        self.calls = self.calls + 1
        if not problem.address:
            with np.errstate(**self._errors):  # the user's own settings, whatever the integrator's are
                return problem.convert(
                    problem.fun(float(t), y.view(complex) if problem.is_complex else y, *problem.args)
                )
        out = np.full_like(y, np.nan)  # numba returns 0 from a function that raised
        if status := _COMPILED(problem.address)(t, y.ctypes.data, out.ctypes.data, problem.data):
            raise problem.failure(Failure.STATUS, t, status)
        return out
