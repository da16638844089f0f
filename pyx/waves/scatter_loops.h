/* The loops of scatter.h, included once for each instruction set.
 *
 * The arguments `law`, `graded` and `edge` are constants at every call, so each combination
 * compiles to a loop of its own with no branch on them.
 */

/* What drag takes from p and gives to m. */
INLINE vec ISA(drag_loss)(qx_law law, const vec *c, vec d)
{
    vec size = vabs(d), sum;
    if (law == QX_ROOT) {
        vec square = vfma(c[6], size, vset(1.0));
        vec excess = vsqrt(square) - vset(1.0);
        vec loss = c[7] * excess * excess;
        return vselect((vmask)(d < vset(0.0)), -loss, loss);
    }
    sum = law == QX_SHORT_SERIES ? c[2] : vfma(vfma(vfma(c[5], size, c[4]), size, c[3]), size, c[2]);
    return (d * size) * vfma(vfma(sum, size, c[1]), size, c[0]);
}

/* One vector of points, from index i. At an edge, the lanes outside the row keep their values. */
INLINE void ISA(meet)(qx_law law, int graded, int edge, const qx_row *row, const vec *c,
                      double *forward, double *backward, ptrdiff_t i, ptrdiff_t count)
{
#define C(k) (graded ? vload(row->coefficients + (k) * row->pitch + i) : c[k])
    vec p = vload(forward + i), m = vload(backward + i), new_p, new_m;
    vmask within = ISA(lanes_within)(i, count);
    if (law <= QX_ROOT) {
        vec loss = ISA(drag_loss)(law, c, p - m);
        new_p = p - loss;
        new_m = m + loss;
    } else if (law == QX_REFLECTION) {
        new_p = vfma(C(0), p - m, p);
        new_m = vfma(C(0), p - m, m);
    } else {
        vec gain_p = vfma(C(0), p, C(1) * m), gain_m = vfma(C(2), p, C(3) * m);
        if (law == QX_QUADRATIC) {
            vec free = vfma(C(6), p, C(7) * m);
            vec square = vfma(C(8), vabs(free), vset(0.25));
            vec v = free / (vset(0.5) + vsqrt(square));
            gain_p = vfma(C(4), v * vabs(v), gain_p);
            gain_m = vfma(C(5), v * vabs(v), gain_m);
        }
        new_p = p + gain_p;
        new_m = m + gain_m;
    }
    vstore(forward + i, edge ? vselect(within, new_p, p) : new_p);
    vstore(backward + i, edge ? vselect(within, new_m, m) : new_m);
#undef C
}

INLINE void ISA(along)(qx_law law, int graded, const qx_row *given, double *p, double *m, ptrdiff_t count)
{
    const qx_row row = *given; /* copies that the stores below cannot alias */
    vec c[QX_COEFFICIENTS];
    for (int k = 0; k < QX_COEFFICIENTS; k++)
        c[k] = vset(graded ? 0.0 : row.coefficients[k]);

    /* A store that straddles two vectors costs double and stores bound this loop, so start where p is aligned. */
    ptrdiff_t i = -(ptrdiff_t)((uintptr_t)p / sizeof(double) % LANES);
    ISA(meet)(law, graded, 1, &row, c, p, m, i, count);
    for (i += LANES; i + 2 * LANES <= count; i += 2 * LANES) {
        ISA(meet)(law, graded, 0, &row, c, p, m, i, count);
        ISA(meet)(law, graded, 0, &row, c, p, m, i + LANES, count);
    }
    for (; i < count; i += LANES)
        ISA(meet)(law, graded, 1, &row, c, p, m, i, count);
}

KERNEL void ISA(scatter)(const qx_row *row, double *p, double *m, ptrdiff_t count)
{
#define ALONG(law, graded) ISA(along)(law, graded, row, p, m, count)
#define UNIFORM(law) case law: ALONG(law, 0); break
#define UNIFORM_OR_GRADED(law) case law: if (row->pitch) ALONG(law, 1); else ALONG(law, 0); break
    if (count <= 0)
        return;
    switch (row->law) {
        UNIFORM(QX_SHORT_SERIES);
        UNIFORM(QX_LONG_SERIES);
        UNIFORM(QX_ROOT);
        UNIFORM_OR_GRADED(QX_REFLECTION);
        UNIFORM_OR_GRADED(QX_LINEAR);
        UNIFORM_OR_GRADED(QX_QUADRATIC);
    }
#undef ALONG
#undef UNIFORM
#undef UNIFORM_OR_GRADED
}
