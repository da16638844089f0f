/* What the processor offers, and its floating-point mode. */
#ifndef QX_CPU_H
#define QX_CPU_H

#if defined(__x86_64__) && defined(__GNUC__) && !defined(QX_SCALAR)
#define QX_HAS_AVX2 1
#else
#define QX_HAS_AVX2 0
#endif

static inline int qx_runs_avx2(void)
{
#if QX_HAS_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

/* A pulse on a zero background decays into subnormal numbers, which many x86 processors handle in slow
 * microcode. A kernel treats them as zero while it runs, and then puts the caller's mode back. */
#if defined(__x86_64__) || defined(_M_X64)
#include <immintrin.h>

static inline unsigned int qx_flush_subnormals(void)
{
    unsigned int mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040); /* flush to zero, denormals are zero */
    return mode;
}

static inline void qx_restore_mode(unsigned int mode) { _mm_setcsr(mode); }
#else
static inline unsigned int qx_flush_subnormals(void) { return 0; }
static inline void qx_restore_mode(unsigned int mode) { (void)mode; }
#endif

#endif
