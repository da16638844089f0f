/* The two substitutions of partitioned.pyx, included once for each instruction set.
 *
 * Entry j of the QX_PARTS parts has its factors at table + index[j]: the pivots' reciprocals, then the lower
 * and the upper diagonal over the pivots. `carry` holds each part's last value, going in and coming out. With
 * no output row, a loop only finds the carry.
 */
#define EACH_VECTOR UNROLLED for (int k = 0; k < QX_PARTS; k += LANES)

INLINE void ISA(down_rows)(int stores, const double *table, const int32_t *index, const double *u, double *y,
                           ptrdiff_t start, ptrdiff_t stop, double *carry)
{
    vec last[QX_PARTS / LANES];
    EACH_VECTOR last[k / LANES] = vload(carry + k);
    for (ptrdiff_t j = start; j < stop; j++) {
        const double *reciprocal = table + (ptrdiff_t)index[j] * 3 * QX_PARTS, *lower = reciprocal + QX_PARTS;
        EACH_VECTOR {
            vec scaled = vload(reciprocal + k) * vload(u + j * QX_PARTS + k);
            last[k / LANES] = vfma(-vload(lower + k), last[k / LANES], scaled);
            if (stores)
                vstore(y + j * QX_PARTS + k, last[k / LANES]);
        }
    }
    EACH_VECTOR vstore(carry + k, last[k / LANES]);
}

/* Back substitution gives w, and the same pass turns it into the new row: u = gain w - (gain - 1) u. */
INLINE void ISA(up_rows)(int stores, const double *table, const int32_t *index, const double *y, double *u,
                         ptrdiff_t stop, double *carry, double gain)
{
    vec last[QX_PARTS / LANES], of_w = vset(gain), of_u = vset(1 - gain);
    EACH_VECTOR last[k / LANES] = vload(carry + k);
    for (ptrdiff_t j = stop - 1; j >= 0; j--) {
        const double *upper = table + ((ptrdiff_t)index[j] * 3 + 2) * QX_PARTS;
        EACH_VECTOR {
            last[k / LANES] = vfma(-vload(upper + k), last[k / LANES], vload(y + j * QX_PARTS + k));
            if (stores)
                vstore(u + j * QX_PARTS + k, vfma(of_w, last[k / LANES], of_u * vload(u + j * QX_PARTS + k)));
        }
    }
    EACH_VECTOR vstore(carry + k, last[k / LANES]);
}

KERNEL void ISA(down)(const double *table, const int32_t *index, const double *u, double *y, ptrdiff_t start,
                      ptrdiff_t stop, double *carry)
{
    if (y)
        ISA(down_rows)(1, table, index, u, y, start, stop, carry);
    else
        ISA(down_rows)(0, table, index, u, y, start, stop, carry);
}

KERNEL void ISA(up)(const double *table, const int32_t *index, const double *y, double *u, ptrdiff_t stop,
                    double *carry, double gain)
{
    if (u)
        ISA(up_rows)(1, table, index, y, u, stop, carry, gain);
    else
        ISA(up_rows)(0, table, index, y, u, stop, carry, gain);
}

#undef EACH_VECTOR
