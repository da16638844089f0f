# The entries of a row, and the vector loops over it, as general.h declares them.

cdef extern from "waves/general.h" nogil:
    enum:
        U "QX_U"
        V "QX_V"
        Z "QX_Z"
        SHIFT "QX_SHIFT"
        P "QX_P"
        Q "QX_Q"
        R "QX_R"
        SPEED "QX_SPEED"
        F "QX_F"
        JACOBIAN "QX_JACOBIAN"
        ENTRIES "QX_ENTRIES"
        EDGES "QX_EDGES"
        EDGE_PITCH "QX_EDGE_PITCH"
        PLACE "QX_PLACE"
        REACH "QX_REACH"
        ZA "QX_ZA"
        ZB "QX_ZB"
        PER_A "QX_PER_A"
        PER_B "QX_PER_B"
        PER_SPAN "QX_PER_SPAN"
        MEASURES "QX_MEASURES"
    void qx_average(bint avx2, double *new, const double *old, Py_ssize_t count)
    void qx_correct(bint avx2, double *new, const double *old, Py_ssize_t pitch, Py_ssize_t count, double ratio,
                    double h)
    void qx_edge_relations(bint avx2, const double *edges, const double *stencils, double ratio, double h, double *out)
    void qx_channel(bint avx2, double *row, Py_ssize_t pitch, Py_ssize_t count, const double *n, double gravity,
                    double width, double walls)
    void qx_gas(bint avx2, double *row, Py_ssize_t pitch, Py_ssize_t count, double gamma, double at_pressure,
                double its_density)
    double qx_fastest(bint avx2, const double *row, Py_ssize_t pitch, Py_ssize_t count)


cdef inline double lesser(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b else b
