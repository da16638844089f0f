"""Chebyshev panels: a function on 0..1, sampled at the extrema of a polynomial, ends included."""

from functools import cache

import numpy as np

from quincunx._types import Floats

DEGREE = 8
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2


@cache
def to_terms() -> Floats:
    """The matrix that takes values at the nodes to the terms of their Chebyshev series."""
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * NODES - 1, DEGREE))
