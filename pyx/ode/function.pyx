"""The right-hand side, in Python or compiled."""

from cpython.object cimport PyObject
from libc.string cimport memcpy

cimport cython
cimport numpy as cnp

cdef extern from "Python.h":
    Py_ssize_t references "Py_REFCNT"(PyObject *item)

cnp.import_array()


cdef inline bint holds(object array, int kind, Py_ssize_t size) noexcept:
    """Is it a plain, contiguous row of this type and size?"""
    return (
        cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(<cnp.ndarray>array) == kind
        and cnp.PyArray_NDIM(<cnp.ndarray>array) == 1 and cnp.PyArray_DIM(<cnp.ndarray>array, 0) == size
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray>array)
    )


cdef inline bint copy_floats(object items, double *out, Py_ssize_t n) except -1:
    cdef Py_ssize_t i = 0
    if len(items) != n:
        return False
    for item in items:
        if not isinstance(item, float):
            return False
        out[i] = item
        i += 1
    return True


cdef int call_python(Function self, double t, const double *y, double *out) except -1:
    cdef int kind = cnp.NPY_CDOUBLE if self.is_complex else cnp.NPY_DOUBLE
    cdef cnp.npy_intp size = self.n >> self.is_complex
    if not self.free_row:
        self.argument = cnp.PyArray_EMPTY(1, &size, kind, 0)
    if y != self.free_row:
        memcpy(cnp.PyArray_DATA(<cnp.ndarray>self.argument), y, self.n * sizeof(double))
    self.free_row = NULL

    result = self.fun(t, self.argument, *self.args) if self.args else self.fun(t, self.argument)
    if holds(result, kind, size):
        memcpy(out, cnp.PyArray_DATA(<cnp.ndarray>result), self.n * sizeof(double))
    elif self.is_complex or type(result) not in (list, tuple) or not copy_floats(result, out, self.n):
        result = self.problem.convert(result)
        memcpy(out, cnp.PyArray_DATA(<cnp.ndarray>result), self.n * sizeof(double))

    # The array serves again unless the function has kept it, or a view of it.
    if references(<PyObject *>self.argument) == 1 and holds(self.argument, kind, size):
        self.free_row = <double *>cnp.PyArray_DATA(<cnp.ndarray>self.argument)
    return 0


@cython.final
cdef class Function:
    def __init__(self, problem):
        self.problem = problem
        self.fun = problem.fun
        self.args = problem.args
        self.n = len(problem.y0)
        self.is_complex = problem.is_complex
        self.compiled = <compiled_function><size_t>problem.address
        self.data = <void *><size_t>problem.data
        self.python = <python_function><void *>call_python

    def __call__(self, double t, y):
        cdef double[::1] state = y.copy()
        out = y.copy()
        cdef double[::1] slope = out
        self.call(t, &state[0], &slope[0])
        return out

    cdef int fail(self, int kind, double t, int status) except -1 with gil:
        raise self.problem.failure(kind, t, status)
