/* Scattering along one row of the quincunx grid.
 *
 * At each point a forward wave p meets a backward wave m, and the two that leave replace them in place.
 * A loop may read, and write back unchanged, up to QX_MARGIN numbers on either side of every array.
 */
#ifndef QX_SCATTER_H
#define QX_SCATTER_H

#include <stddef.h>

#include "cpu.h"

#define QX_MARGIN 4
#define QX_COEFFICIENTS 9 /* the most that a law has */

typedef enum {
    /* A uniform line with drag alone. With d = p - m and e = k |d|, p loses and m gains
     *     d e (1 - 2e + 5e^2 - 14e^3 ...) = sign(d) (sqrt(1 + 4e) - 1)^2 / 4k.
     * The three laws differ only in how they sum this. qx_drag_terms makes their coefficients. */
    QX_SHORT_SERIES,
    QX_LONG_SERIES,
    QX_ROOT,
    /* A lossless change of impedance: p and m both gain c0 (p - m). */
    QX_REFLECTION,
    /* p += c0 p + c1 m,  m += c2 p + c3 m. */
    QX_LINEAR,
    /* The same with c4 v|v| added to p and c5 v|v| to m, where v + c8 v|v| = c6 p + c7 m. */
    QX_QUADRATIC
} qx_law;

/* Up to these e the first term left out (14 e^4, 429 e^7) is below half a rounding unit of d. */
#define QX_SHORT_SERIES_LIMIT 5e-5
#define QX_LONG_SERIES_LIMIT 2e-3

typedef struct {
    qx_law law;
    const double *coefficients; /* coefficient c of point i is at [c * pitch + i] ... */
    ptrdiff_t pitch;            /* ... or, when this is 0, at [c] for every point */
} qx_row;

/* The six terms of the series as a polynomial in |d|, then 4k and 1 / 4k for the root. */
static inline void qx_drag_terms(double k, double *c)
{
    static const double catalan[] = {1, -2, 5, -14, 42, -132};
    double power = k;
    for (int term = 0; term < 6; term++, power *= k)
        c[term] = catalan[term] * power;
    c[6] = 4 * k;
    c[7] = k > 0 ? 0.25 / k : 0;
}

typedef void (*qx_scatter)(const qx_row *row, double *p, double *m, ptrdiff_t count);

#define QX_LOOPS "waves/scatter_loops.h"
#include "each_isa.h"

static inline qx_scatter qx_choose_scatter(int avx2) { return QX_CHOOSE(scatter, avx2); }

#endif
