/* The weighted sum of long rows, included once for each instruction set. Both copies round alike. */

/* out = base + sum(h weights[j] rows[j][start + i]), in one pass over memory. Returns whether all of it is finite.
 * A row whose weight is zero is not read. */
KERNEL int ISA(combine_long)(double *out, const double *base, double h, const double *weights, double **rows,
                             ptrdiff_t count, ptrdiff_t start, ptrdiff_t n)
{
    enum { VECTORS = 4 }; /* sums that are kept in registers */
    const vec zero = vset(0.0);
    vec poison = zero; /* zero times each result, which is NaN unless that is finite */
    ptrdiff_t i = 0;
    for (; i + VECTORS * LANES <= n; i += VECTORS * LANES) {
        vec total[VECTORS];
        UNROLLED for (int k = 0; k < VECTORS; k++)
            total[k] = zero;
        for (ptrdiff_t j = 0; j < count; j++) {
            double weight = h * weights[j];
            if (weights[j] != 0) {
                UNROLLED for (int k = 0; k < VECTORS; k++)
                    total[k] += vset(weight) * vload(rows[j] + start + i + k * LANES);
            }
        }
        UNROLLED for (int k = 0; k < VECTORS; k++) {
            if (base)
                total[k] += vload(base + i + k * LANES);
            vstore(out + i + k * LANES, total[k]);
        }
        poison += (zero * total[0] + zero * total[1]) + (zero * total[2] + zero * total[3]);
    }
    int finite = !vany((vmask)(poison != zero));
    for (; i < n; i++) {
        double total = 0;
        for (ptrdiff_t j = 0; j < count; j++)
            if (weights[j] != 0)
                total += h * weights[j] * rows[j][start + i];
        out[i] = base ? base[i] + total : total;
        finite &= out[i] - out[i] == 0;
    }
    return finite;
}
