/* The loops of scatter.h, included once for each instruction set.
 *
 * The arguments `law`, `graded`, `tracked` and `edge` are constants at every call, so each combination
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

/* The same over d e, for an e of each point's own. The terms are paired, because the wait for the sum bounds this loop.
 * A lane takes the root only if it needs to, whatever its neighbours do. */
INLINE vec ISA(drag_series)(vec e)
{
    vec square = e * e, high = vfma(vfma(vset(-132.0), e, vset(42.0)), square, vfma(vset(-14.0), e, vset(5.0)));
    vec sum = vfma(high, square, vfma(vset(-2.0), e, vset(1.0)));
    vmask heavy = (vmask)(e > vset(QX_LONG_SERIES_LIMIT));
    if (vany(heavy)) {
        vec under = vset(0.25) + e;
        sum = vselect(heavy, vset(1.0) / (vset(0.5) + e + vsqrt(under)), sum);
    }
    return sum;
}

/* What the cavities add to each wave. */
INLINE vec ISA(lift)(const qx_row *row, ptrdiff_t i, vec sum, int edge, vmask within)
{
    vec wanted = vload(row->coefficients + row->pitch + i) - sum, size = vload(row->cavities + i), lift = vset(0.0);
    if (vany_negative(lift - wanted, lift - size)) {
        vmask open = (vmask)(wanted > lift) | (vmask)(size > lift);
        double *record = (double *)row->coefficients + 2 * row->pitch + i;
        vec largest = vload(record);
        lift = vselect(edge ? open & within : open, vselect((vmask)(wanted > -size), wanted, -size), lift);
        size = size + lift;
        vstore(row->cavities + i, size);
        vstore(record, vselect((vmask)(size > largest), size, largest));
    }
    return lift;
}

INLINE void ISA(set_record)(const qx_row *row, double *record, vec sum, vec old, vmask beaten)
{
    vmask clearly = beaten & (vmask)(vabs(sum - old) > vset(QX_EXTREME_TOLERANCE));
    vstore(record, vselect(beaten, sum, old));
    if (vany(clearly)) {
        double *date = record + 2 * row->extremes_pitch;
        vstore(date, vselect(clearly, vset(row->step), vload(date)));
    }
}

/* New extremes are rare once the first surge has passed, so the common case stores nothing. */
INLINE void ISA(track)(const qx_row *row, ptrdiff_t i, vec sum, int edge, vmask within)
{
    double *highest = row->extremes + i, *lowest = highest + row->extremes_pitch;
    vec high = vload(highest), low = vload(lowest);
    if (vany_negative(high - sum, sum - low)) {
        vmask above = (vmask)(sum > high), below = (vmask)(sum < low);
        ISA(set_record)(row, highest, sum, high, edge ? above & within : above);
        ISA(set_record)(row, lowest, sum, low, edge ? below & within : below);
    }
}

/* One vector of points, from index i. At an edge, the lanes outside the row keep their values. */
INLINE void ISA(meet)(qx_law law, int graded, int tracked, int edge, const qx_row *row, const vec *c,
                      double *forward, double *backward, ptrdiff_t i, ptrdiff_t count)
{
#define C(k) (graded ? vload(row->coefficients + (k) * row->pitch + i) : c[k])
    vec p = vload(forward + i), m = vload(backward + i), new_p, new_m;
    vmask within = ISA(lanes_within)(i, count);
    vec lift = law == QX_CAVITIES ? ISA(lift)(row, i, p + m, edge, within) : vset(0.0);
    if (tracked)
        ISA(track)(row, i, law == QX_CAVITIES ? p + m + lift : p + m, edge, within);
    if (law == QX_CAVITIES) {
        vec e = C(0) * vabs(p - m), first = (p - m) * e, sum = ISA(drag_series)(e);
        new_p = vfma(-first, sum, p + lift);
        new_m = vfma(first, sum, m + lift);
    } else if (law <= QX_ROOT) {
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

INLINE void ISA(along)(qx_law law, int graded, int tracked, const qx_row *given, double *p, double *m,
                       ptrdiff_t count)
{
    const qx_row row = *given; /* copies that the stores below cannot alias */
    vec c[QX_COEFFICIENTS];
    for (int k = 0; k < QX_COEFFICIENTS; k++)
        c[k] = vset(graded ? 0.0 : row.coefficients[k]);

    /* A store that straddles two vectors costs double and stores bound this loop, so start where p is aligned. */
    ptrdiff_t i = -(ptrdiff_t)((uintptr_t)p / sizeof(double) % LANES);
    ISA(meet)(law, graded, tracked, 1, &row, c, p, m, i, count);
    for (i += LANES; i + 2 * LANES <= count; i += 2 * LANES) {
        ISA(meet)(law, graded, tracked, 0, &row, c, p, m, i, count);
        ISA(meet)(law, graded, tracked, 0, &row, c, p, m, i + LANES, count);
    }
    for (; i < count; i += LANES)
        ISA(meet)(law, graded, tracked, 1, &row, c, p, m, i, count);
}

KERNEL void ISA(scatter)(const qx_row *row, double *p, double *m, ptrdiff_t count)
{
#define ALONG(law, graded, tracked) ISA(along)(law, graded, tracked, row, p, m, count)
#define PIPE(law, graded) case law: if (row->extremes) ALONG(law, graded, 1); else ALONG(law, graded, 0); break
#define GENERAL(law) case law: if (row->pitch) ALONG(law, 1, 0); else ALONG(law, 0, 0); break
    if (count <= 0)
        return;
    switch (row->law) {
        PIPE(QX_SHORT_SERIES, 0);
        PIPE(QX_LONG_SERIES, 0);
        PIPE(QX_ROOT, 0);
        PIPE(QX_CAVITIES, 1);
        GENERAL(QX_REFLECTION);
        GENERAL(QX_LINEAR);
        GENERAL(QX_QUADRATIC);
    }
#undef ALONG
#undef PIPE
#undef GENERAL
}
