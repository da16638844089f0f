cdef class History:
    cdef double[:, ::1] rows
    cdef Py_ssize_t newest

    cdef inline double *row(self, Py_ssize_t age) noexcept nogil:
        """The row pushed `age` pushes ago. Age -1 is the oldest, which the next push makes the newest."""
        cdef Py_ssize_t k = self.newest + age
        cdef Py_ssize_t depth = self.rows.shape[0]
        return &self.rows[k + depth if k < 0 else k - depth if k >= depth else k, 0]

    cdef inline void push(self) noexcept nogil:
        self.newest = (self.newest or self.rows.shape[0]) - 1
