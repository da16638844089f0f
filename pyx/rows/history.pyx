"""A ring of past rows, for schemes that look back more than one step. It neither copies nor allocates."""

cimport cython

import numpy as np


@cython.final
cdef class History:
    def __init__(self, Py_ssize_t depth, first):
        rows = np.zeros((depth, len(first)))
        rows[0] = first
        self.rows = rows

    def copy(self, Py_ssize_t start, Py_ssize_t stop):
        return np.asarray(self.rows).take(np.arange(start, stop) + self.newest, axis=0, mode="wrap")

    def fill(self, Py_ssize_t start, rows):
        for age, row in enumerate(rows, start):
            np.asarray(self.rows)[(self.newest + age) % self.rows.shape[0]] = row
