"""The rows of n numbers that an integrator works in.

An integrator holds plain pointers, which it may swap freely, and the store holds the arrays behind them. A long
system gets each row when it first needs it, so it pays only for those that its method and its output use.
"""

from libc.string cimport memcpy

cimport cython
cimport numpy as cnp

cnp.import_array()

cdef enum:
    LONG_ROW = 4096  # numbers; a shorter row is copied in less time than it takes to allocate


@cython.final
cdef class Store:
    def __init__(self, Py_ssize_t n):
        self.n = n
        self.is_long = n >= LONG_ROW
        self.arrays = {}

    cdef double **table(self, Py_ssize_t count) except NULL:
        """Places for `count` rows. Short rows are made at once, so that no step allocates."""
        cdef Py_ssize_t j
        cdef cnp.npy_intp size = count
        cdef double **rows = <double **>self.keep(cnp.PyArray_ZEROS(1, &size, cnp.NPY_UINTP, 0))
        if not self.is_long:
            for j in range(count):
                rows[j] = self.new_row()
        return rows

    cdef double *new_row(self) except NULL with gil:
        cdef cnp.npy_intp size = self.n
        return self.keep(cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0))

    cdef double *keep(self, array) except NULL:
        """Make a row of an array that no one else can reach."""
        cdef double *row = <double *>cnp.PyArray_DATA(<cnp.ndarray>array)
        self.arrays[<size_t>row] = array
        return row

    cdef int release(self, double **row) except -1 with gil:
        """Free the row, if there is one, and leave its place empty."""
        if row[0]:
            del self.arrays[<size_t>row[0]]
            row[0] = NULL
        return 0

    cdef int fill(self, double **row, const double[::1] values) except -1:
        memcpy(self.need(row), &values[0], self.n * sizeof(double))
        return 0

    cdef object copy(self, const double *row):
        cdef cnp.npy_intp size = self.n
        array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        memcpy(cnp.PyArray_DATA(<cnp.ndarray>array), row, self.n * sizeof(double))
        return array
