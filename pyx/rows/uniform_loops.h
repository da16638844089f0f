/* The loop of uniform.pyx, included once for each instruction set.
 *
 * With d the difference to the next node, a step is  U = (u - before d_last) + after d: one subtraction and two
 * multiply-adds a node.
 */

/* Pass entries [start, stop) of the QX_SEGMENTS segments through `levels` steps. Each step is a filter that
 * remembers one u and one d in `memory`, so what comes out lags by `levels` entries, and is stored there. */
INLINE void ISA(filter_levels)(int levels, double *row, ptrdiff_t start, ptrdiff_t stop, double before, double after,
                               double *memory)
{
    vec a = vset(-before), c = vset(after);
    for (int lane = 0; lane < QX_SEGMENTS; lane += LANES) {
        vec u[QX_FUSED], d[QX_FUSED];
        UNROLLED for (int k = 0; k < levels; k++) {
            u[k] = vload(memory + 2 * k * QX_SEGMENTS + lane);
            d[k] = vload(memory + (2 * k + 1) * QX_SEGMENTS + lane);
        }
        UNROLLED_TWICE for (ptrdiff_t j = start; j < stop; j++) {
            vec x = vload(row + j * QX_SEGMENTS + lane);
            UNROLLED for (int k = 0; k < levels; k++) {
                vec partial = vfma(a, d[k], u[k]);
                d[k] = x - u[k];
                u[k] = x;
                x = vfma(c, d[k], partial);
            }
            vstore(row + (j - levels) * QX_SEGMENTS + lane, x);
        }
        UNROLLED for (int k = 0; k < levels; k++) {
            vstore(memory + 2 * k * QX_SEGMENTS + lane, u[k]);
            vstore(memory + (2 * k + 1) * QX_SEGMENTS + lane, d[k]);
        }
    }
}

KERNEL void ISA(filter)(int levels, double *row, ptrdiff_t start, ptrdiff_t stop, double before, double after,
                        double *memory)
{
    if (levels == QX_FUSED)
        ISA(filter_levels)(QX_FUSED, row, start, stop, before, after, memory);
    else
        ISA(filter_levels)(1, row, start, stop, before, after, memory);
}
