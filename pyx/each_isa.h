/* Compiles the file named by QX_LOOPS once for each instruction set. QX_CHOOSE picks a copy of a function. */
#include "cpu.h"

#define QX_WIDE 0
#include "lanes.h"
#include QX_LOOPS
#undef QX_WIDE

#if QX_HAS_AVX2
#define QX_WIDE 1
#include "lanes.h"
#include QX_LOOPS
#undef QX_WIDE
#define QX_CHOOSE(name, avx2) ((avx2) ? name##_avx2 : name##_baseline)
#else
#define QX_CHOOSE(name, avx2) ((void)(avx2), name##_baseline)
#endif
