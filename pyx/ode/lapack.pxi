# LU factors of dense and banded matrices, by SciPy's LAPACK. The routines are looked up on first use, so that
# neither the build nor an explicit method has to load SciPy. Real and complex ones take the same arguments.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

ctypedef void (*getrf_t)(int *, int *, void *, int *, int *, int *) noexcept nogil
ctypedef void (*getrs_t)(char *, int *, int *, void *, int *, int *, void *, int *, int *) noexcept nogil
ctypedef void (*gbtrf_t)(int *, int *, int *, int *, void *, int *, int *, int *) noexcept nogil
ctypedef void (*gbtrs_t)(char *, int *, int *, int *, int *, void *, int *, int *, void *, int *, int *) noexcept nogil

cdef void *routines[2][4]


cdef int load_lapack() except -1:
    if routines[1][3]:
        return 0
    from scipy.linalg import cython_lapack

    for kind, letter in enumerate("dz"):
        for k, name in enumerate(("getrf", "getrs", "gbtrf", "gbtrs")):
            capsule = cython_lapack.__pyx_capi__[letter + name]
            if not (<bytes>PyCapsule_GetName(capsule)).endswith(b", int *)"):
                raise ImportError("implicit methods need a SciPy whose LAPACK has 32-bit integers")
            routines[kind][k] = PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return 0


cdef inline bint lu_factor(bint is_complex, bint banded, int n, int lower, int upper, void *matrix,
                           int *pivots) noexcept nogil:
    cdef int info
    cdef int height = 2 * lower + upper + 1
    if banded:
        (<gbtrf_t>routines[is_complex][2])(&n, &n, &lower, &upper, matrix, &height, pivots, &info)
    else:
        (<getrf_t>routines[is_complex][0])(&n, &n, matrix, &n, pivots, &info)
    return info == 0


cdef inline void lu_solve(bint is_complex, bint banded, int n, int lower, int upper, void *matrix, int *pivots,
                          void *x) noexcept nogil:
    cdef int info
    cdef int one = 1
    cdef int height = 2 * lower + upper + 1
    cdef char plain = b"N"
    if banded:
        (<gbtrs_t>routines[is_complex][3])(&plain, &n, &lower, &upper, &one, matrix, &height, pivots, x, &n, &info)
    else:
        (<getrs_t>routines[is_complex][1])(&plain, &n, &one, matrix, &n, pivots, x, &n, &info)
