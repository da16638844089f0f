cdef inline void *allocate(list owner, Py_ssize_t size) except NULL:
    """`size` bytes of zeros, which start on a cache line and last as long as the list `owner`."""
    import numpy as np

    cdef unsigned char[::1] zeros = np.zeros(size + 64, np.uint8)
    owner.append(zeros)
    return <void *>((<size_t>&zeros[0] + 63) & ~<size_t>63)
