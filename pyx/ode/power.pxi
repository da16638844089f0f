# x to a fixed power, to about seven digits, from a table. Every adaptive step waits for one such power, and on a
# small system the C library's would take a sixth of the time.
#
# With x = 2^e m and m in [1, 2), the table holds 2^(e power) for each e, and a Taylor parabola of m^power for each of
# 64 pieces of that interval.

from libc.stdint cimport uint64_t

from functools import cache

cdef enum:
    PIECE_BITS = 6
    PIECES = 64
    OCTAVES = 128  # values of e, half of them negative


@cache
def _power_table(double power):
    middle = 1 + (np.arange(PIECES) + 0.5) / PIECES
    value = middle**power
    slope = power * value / middle
    half_bend = (power - 1) * slope / (2 * middle)
    octaves = 2.0 ** (power * (np.arange(OCTAVES) - OCTAVES // 2))
    return np.concatenate((middle, value, slope, half_bend, octaves))


cdef inline double tabulated_power(double x, double power, const double *table) noexcept nogil:
    cdef uint64_t bits
    cdef uint64_t unit = <uint64_t>1 << 52  # of the exponent
    cdef double m
    memcpy(&bits, &x, sizeof(bits))
    cdef uint64_t octave = (bits >> 52) - (1023 - OCTAVES // 2)
    if octave >= OCTAVES:
        return pow(x, power)
    cdef const double *piece = table + ((bits >> (52 - PIECE_BITS)) & (PIECES - 1))
    bits = (bits & (unit - 1)) | 1023 * unit
    memcpy(&m, &bits, sizeof(m))
    cdef double d = m - piece[0]
    return ((piece[PIECES] + d * piece[2 * PIECES]) + d * d * piece[3 * PIECES]) * table[4 * PIECES + octave]
