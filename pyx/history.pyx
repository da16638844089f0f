"""A ring of past rows, for schemes that look back more than one step. It neither copies nor allocates."""

cimport cython

import numpy as np


@cython.final
cdef class History:
    def __init__(self, Py_ssize_t depth, first):
        rows = np.zeros((depth, len(first)))
        rows[0] = first
        self.rows = rows
