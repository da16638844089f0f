cdef extern from "cpu.h" nogil:
    int qx_runs_avx2()
    unsigned int qx_flush_subnormals()
    void qx_restore_mode(unsigned int mode)
