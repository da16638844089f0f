/* Slope limiters, for transport and for conservation laws. It is included once for each instruction set. */
#ifndef QX_LIMITERS
#define QX_LIMITERS
enum { QX_MINMOD, QX_VAN_LEER, QX_MC, QX_SUPERBEE }; /* quincunx._kernel_data.rows.LIMITERS */
#define qx_limit(avx2, ...) QX_CHOOSE(limit, avx2)(__VA_ARGS__)
#endif

/* The slope at a point, from the differences on either side. It is zero where they differ in sign. */
INLINE vec ISA(slope)(int limiter, vec left, vec right)
{
    vec zero = vset(0.0);
    vec low = vmin(left, right);
    vec high = vmax(left, right);
    vec smaller = vmax(low, vmin(high, zero));
    if (limiter == QX_MINMOD)
        return smaller;
    if (limiter == QX_VAN_LEER) {
        vec sum = vabs(left) + vabs(right) + vset(2.2250738585072014e-308);
        return (smaller + smaller) * (vmax(vabs(left), vabs(right)) / sum);
    }
    vec wanted = (left + right) * vset(0.5);
    if (limiter == QX_SUPERBEE)
        wanted = vselect((vmask)(low > zero), high, low);
    return vmax(vmin(wanted, vmax(low + low, zero)), vmin(high + high, zero));
}

INLINE vec ISA(slope_at)(int limiter, const double *u)
{
    vec here = vload(u);
    return ISA(slope)(limiter, here - vload(u - 1), vload(u + 1) - here);
}

/* The slopes at u[0..n), which has a neighbour beyond each end. */
KERNEL inline void ISA(limit)(int limiter, const double *u, double *slope, ptrdiff_t n)
{
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES)
        vstore(slope + i, ISA(slope_at)(limiter, u + i));
    for (; i < n; i++) {
        double lanes[LANES];
        double left = u[i] - u[i - 1];
        double right = u[i + 1] - u[i];
        vstore(lanes, ISA(slope)(limiter, vset(left), vset(right)));
        slope[i] = lanes[0];
    }
}
