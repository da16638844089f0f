"""Derivatives of sampled data.

The m-th derivative at x is ``sum(L[j]^(m)(x) f[j])``, where L[j] is Lagrange's polynomial for node j of a window.
The compiled kernel finds these weights by the recurrence of Fornberg, Mathematics of Computation 51 (1988), 699-706.
"""

import math

import numpy as np

from quincunx._types import Floats


def differentiate(x: Floats, values: Floats, derivative: int, width: int, even: bool, out: Floats) -> None:
    """Differentiate the polynomial through the `width` nodes around each. `even` is only a hint for speed."""
    window = np.clip(np.arange(len(x)) - (width - 1) // 2, 0, len(x) - width) + np.arange(width)[:, None]
    scale = (x[window[-1]] - x[window[0]]) / (width - 1)
    z = (x[window] - x) / scale
    out[:] = 0
    for j in range(width):
        basis = np.zeros((derivative + 1, len(x)))  # the low powers of Lagrange's polynomial for node j
        basis[0] = 1
        for k in set(range(width)) - {j}:
            basis = (np.pad(basis[:-1], ((1, 0), (0, 0))) - z[k] * basis) / (z[j] - z[k])
        out += basis[-1] * (values[:, window[j]] - values)
    out *= math.factorial(derivative) / scale**derivative
