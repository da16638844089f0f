/* One-off Thomas solves of  a[i - 1] x[i - 1] + b[i] x[i] + c[i] x[i + 1] = d[i].
 *
 * Each row waits for a division in the row before, so one chain of them leaves the processor idle. A system is
 * therefore eliminated from both ends towards its middle, a front in each lane, and a batch two systems at a time.
 */
#ifndef QX_THOMAS_H
#define QX_THOMAS_H

#define QX_WIDE 0
#include "lanes.h"
#undef QX_WIDE

/* Elimination is backward stable while no pivot outgrows its diagonal entry. A pivot that all but cancels, or a
 * solution far larger than the data, may mean a singular matrix. All three are left to the pivoted factors. */
#define QX_MOST_GROWTH 8.0
#define QX_LEAST_PIVOT 1e-9
#define QX_SINGULAR 2e14 /* the norm of the scaled inverse from which no digit is left */

#define QX_IS_SAFE(pivot_size, diagonal_size, mask) \
    ((mask)((pivot_size) < QX_MOST_GROWTH * (diagonal_size)) & (mask)((pivot_size) > QX_LEAST_PIVOT * (diagonal_size)))

static inline int qx_is_safe(double pivot, double diagonal) { return QX_IS_SAFE(fabs(pivot), fabs(diagonal), int); }

typedef struct {
    const double *a, *b, *c, *d;
    double *x;
    double *ratios; /* n numbers of scratch */
    int safe;       /* set by the solve */
} qx_system;

/* The last row eliminated at the top and at the bottom:  x + ratio x_next = y. */
typedef struct {
    vec ratio[2 / LANES], y[2 / LANES];
    vec diagonal[2 / LANES], data[2 / LANES], size[2 / LANES]; /* sums of |b|, |d| and |x| */
    vmask safe[2 / LANES];
} qx_fronts;

#if LANES == 2
#define PAIR(top, bottom) ((vec){top, bottom})
#define LANE(pair, side) (pair)[0][side]
#else
#define PAIR(top, bottom) (k ? (bottom) : (top))
#define LANE(pair, side) (pair)[side]
#endif
#define EACH_VECTOR for (int k = 0; k < 2 / LANES; k++)

INLINE void qx_inwards(const qx_system *s, qx_fronts *f, ptrdiff_t i, ptrdiff_t j, int first)
{
    EACH_VECTOR {
        vec behind = first ? vset(0.0) : PAIR(s->a[i - 1], s->c[j]), ahead = PAIR(s->c[i], s->a[j - 1]);
        vec b = PAIR(s->b[i], s->b[j]), d = PAIR(s->d[i], s->d[j]);
        vec pivot = b - behind * f->ratio[k];
        f->ratio[k] = ahead / pivot;
        f->y[k] = (d - behind * f->y[k]) / pivot;
        f->safe[k] &= QX_IS_SAFE(vabs(pivot), vabs(b), vmask);
        f->diagonal[k] += vabs(b);
        f->data[k] += vabs(d);
        vstore(s->ratios + 2 * i + k, f->ratio[k]);
    }
    s->x[i] = LANE(f->y, 0);
    s->x[j] = LANE(f->y, 1);
}

/* Solve the one or two rows between the fronts, and leave each front's y at the x beside it. */
INLINE void qx_join(qx_system *s, qx_fronts *f, ptrdiff_t n)
{
    ptrdiff_t i = (n - 1) / 2, j = n / 2;
    double ratio = LANE(f->ratio, 0), y = LANE(f->y, 0);
    s->safe = LANE(f->safe, 0) && LANE(f->safe, 1);
    if (i < j) {
        double a = i ? s->a[i - 1] : 0, pivot = s->b[i] - a * ratio;
        s->safe &= qx_is_safe(pivot, s->b[i]);
        ratio = s->c[i] / pivot;
        y = (s->d[i] - a * y) / pivot;
    }
    double a = j ? s->a[j - 1] : 0, c = j + 1 < n ? s->c[j] : 0;
    double half = s->b[j] - a * ratio, pivot = half - c * LANE(f->ratio, 1);
    s->safe &= qx_is_safe(pivot, s->b[j]) & (fabs(half) < QX_MOST_GROWTH * fabs(s->b[j]));
    s->x[j] = (s->d[j] - a * y - c * LANE(f->y, 1)) / pivot;
    if (i < j)
        s->x[i] = y - ratio * s->x[j];
    EACH_VECTOR {
        f->y[k] = PAIR(s->x[i], s->x[j]);
        f->size[k] = vabs(f->y[k]);
        f->diagonal[k] += vabs(PAIR(s->b[i], s->b[j]));
        f->data[k] += vabs(PAIR(s->d[i], s->d[j]));
    }
}

INLINE void qx_outwards(const qx_system *s, qx_fronts *f, ptrdiff_t i, ptrdiff_t j)
{
    EACH_VECTOR {
        f->y[k] = PAIR(s->x[i], s->x[j]) - vload(s->ratios + 2 * i + k) * f->y[k];
        f->size[k] += vabs(f->y[k]);
    }
    s->x[i] = LANE(f->y, 0);
    s->x[j] = LANE(f->y, 1);
}

/* `count` is the constant 1 or 2. `next`, if any, is the pair to come, which is fetched meanwhile. */
INLINE void qx_solve_together(qx_system *given, int count, ptrdiff_t n, const qx_system *next)
{
    ptrdiff_t half = (n - 1) / 2;
    qx_system s[2];
    qx_fronts f[2];
    UNROLLED for (int m = 0; m < count; m++) {
        s[m] = given[m];
        EACH_VECTOR {
            f[m].ratio[k] = f[m].y[k] = f[m].diagonal[k] = f[m].data[k] = vset(0.0);
            f[m].safe[k] = (vmask)(f[m].y[k] == f[m].y[k]);
        }
        if (half)
            qx_inwards(s + m, f + m, 0, n - 1, 1);
    }
    for (ptrdiff_t i = 1; i < half; i++) {
#ifdef __GNUC__
        if (next) { /* the hardware does not foresee short runs that go both ways */
            const qx_system *t = next + (i & 1);
            __builtin_prefetch(((i & 2) ? t->a : t->b) + 2 * (i & ~3));
            __builtin_prefetch(((i & 2) ? t->c : t->d) + 2 * (i & ~3));
        }
#endif
        UNROLLED for (int m = 0; m < count; m++)
            qx_inwards(s + m, f + m, i, n - 1 - i, 0);
    }
    UNROLLED for (int m = 0; m < count; m++)
        qx_join(s + m, f + m, n);
    for (ptrdiff_t i = half - 1; i >= 0; i--)
        UNROLLED for (int m = 0; m < count; m++)
            qx_outwards(s + m, f + m, i, n - 1 - i);
    UNROLLED for (int m = 0; m < count; m++) {
        double size = LANE(f[m].size, 0) + LANE(f[m].size, 1), data = LANE(f[m].data, 0) + LANE(f[m].data, 1);
        double diagonal = (LANE(f[m].diagonal, 0) + LANE(f[m].diagonal, 1)) / (double)n;
        given[m].safe = s[m].safe && size * diagonal - QX_SINGULAR / 100 * data <= 0;
    }
}

static inline void qx_solve_one(qx_system *system, ptrdiff_t n) { qx_solve_together(system, 1, n, NULL); }
static inline void qx_solve_two(qx_system *pair, ptrdiff_t n, const qx_system *next) { qx_solve_together(pair, 2, n, next); }

#undef PAIR
#undef LANE
#undef EACH_VECTOR
#endif
