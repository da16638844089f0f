cdef class Store:
    cdef Py_ssize_t n
    cdef bint is_long
    cdef dict arrays  # by the address of their data

    cdef double **table(self, Py_ssize_t count) except NULL
    cdef double *new_row(self) except NULL with gil
    cdef double *keep(self, array) except NULL
    cdef int release(self, double **row) except -1 with gil
    cdef int fill(self, double **row, const double[::1] values) except -1
    cdef object copy(self, const double *row)

    cdef inline double *need(self, double **row) except NULL nogil:
        """The row at this place, which is made if the place is empty."""
        if not row[0]:
            row[0] = self.new_row()
        return row[0]
