/* A vector of doubles, so that a loop is written once and compiled for each instruction set.
 *
 * each_isa.h includes this with QX_WIDE as 1 (AVX2 + FMA) and as 0 (the baseline), and the loops after each.
 * Their functions are named through ISA(), which keeps the two copies apart. Arithmetic uses C's operators.
 */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cpu.h"

/* A short loop over an array of vectors must be unrolled whole, or the array leaves the registers. */
#ifdef __GNUC__
#define UNROLLED _Pragma("GCC unroll 16")
#define UNROLLED_TWICE _Pragma("GCC unroll 2")
#else
#define UNROLLED
#define UNROLLED_TWICE
#endif

#undef ISA
#undef LANES
#undef KERNEL
#undef INLINE
#undef vec
#undef vmask
#undef vset
#undef vload
#undef vstore
#undef vabs
#undef vsqrt
#undef vmin
#undef vmax
#undef vfma
#undef sfma
#undef vany
#undef vany_negative
#undef vselect

#if QX_WIDE

#define ISA(name) name##_avx2
#define LANES 4
#define KERNEL static __attribute__((target("avx2,fma")))
#define INLINE KERNEL inline __attribute__((always_inline))
#define vec __m256d
typedef int64_t qx_mask4 __attribute__((vector_size(32)));
#define vmask qx_mask4
#define vset _mm256_set1_pd
/* GCC folds a plain load into each instruction that uses it, which reads memory twice. It cannot fold this. */
#define vload(from) _mm256_castsi256_pd(_mm256_lddqu_si256((const __m256i *)(from)))
#define vstore _mm256_storeu_pd
#define vabs(a) _mm256_andnot_pd(vset(-0.0), a)
#define vsqrt _mm256_sqrt_pd
#define vmin _mm256_min_pd
#define vmax _mm256_max_pd
#define vfma _mm256_fmadd_pd
#define sfma __builtin_fma /* on scalars, rounded as vfma is */
#define vany(mask) _mm256_movemask_pd((vec)(mask))
#define vany_negative(a, b) vany(_mm256_or_pd(a, b)) /* in either; it may count -0 and NaN */
#define vselect(mask, a, b) _mm256_blendv_pd(b, a, (vec)(mask))

#elif defined(__GNUC__) && !defined(QX_SCALAR) /* two lanes: SSE2 or NEON, whichever the target has */

#define ISA(name) name##_baseline
#define LANES 2
#define KERNEL static
#define INLINE static inline __attribute__((always_inline))
typedef double qx_vec2 __attribute__((vector_size(16)));
typedef double qx_unaligned2 __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t qx_mask2 __attribute__((vector_size(16)));
#define vec qx_vec2
#define vmask qx_mask2
#define vset(a) ((vec){a, a})
#define vload(from) ((vec) * (const qx_unaligned2 *)(from))
#define vstore(to, a) (*(qx_unaligned2 *)(to) = (a))
#define vabs(a) ((vec)((vmask)(a) & INT64_MAX))
#define vsqrt(a) ((vec){sqrt((a)[0]), sqrt((a)[1])})
#define vfma(a, b, c) ((a) * (b) + (c))
#define sfma vfma
#define vany(mask) ((mask)[0] | (mask)[1])
#define vany_negative(a, b) (vany((vmask)(a) | (vmask)(b)) < 0)
#define vselect(mask, a, b) ((vec)(((vmask)(a) & (mask)) | ((vmask)(b) & ~(mask))))

#else /* one lane, for compilers without vector types */

#define ISA(name) name##_baseline
#define LANES 1
#define KERNEL static
#define INLINE static inline
#define vec double
#define vmask int
#define vset(a) ((double)(a))
#define vload(from) (*(from))
#define vstore(to, a) (*(to) = (a))
#define vabs fabs
#define vsqrt sqrt
#define vfma(a, b, c) ((a) * (b) + (c))
#define sfma vfma
#define vany(mask) (mask)
#define vany_negative(a, b) ((a) < 0 || (b) < 0)
#define vselect(mask, a, b) ((mask) ? (a) : (b))

#endif

#ifndef vmin
#define vmin(a, b) ISA(lesser)(a, b)
#define vmax(a, b) ISA(greater)(a, b)
INLINE vec ISA(lesser)(vec a, vec b) { return vselect((vmask)(a < b), a, b); }
INLINE vec ISA(greater)(vec a, vec b) { return vselect((vmask)(a > b), a, b); }
#endif

/* The lanes of the vector at `first` whose index lies in [0, count). */
INLINE vmask ISA(lanes_within)(ptrdiff_t first, ptrdiff_t count)
{
    static const double lane[] = {0, 1, 2, 3};
    vec index = vload(lane) + vset((double)first);
    return (vmask)(index >= vset(0.0)) & (vmask)(index < vset((double)count));
}
