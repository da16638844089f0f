/* Burgers' equation, u_t + (u^2 / 2)_x = 0, with Godunov's flux. */
#define FIELDS 1
#define DERIVED 0
#define VALUES 1

INLINE void LAW(primitive)(const qx_line *line, vec *u) {}

INLINE void LAW(predict)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *u, const vec *right, vec sloped,
                         vec *low, vec *high)
{
    vec rise = vset(0.5) * sloped * ISA(slope)(QX_MC, *u - *left, *right - *u);
    vec middle = *u - vset(line->ratio) * *u * rise;
    *low = middle - rise;
    *high = middle + rise;
}

INLINE vec LAW(flux)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *right, vec *flux)
{
    vec upwind = vmax(vmax(*left, -*right), vset(0.0));
    *flux = vset(0.5 * line->ratio) * upwind * upwind; /* times dt / dx, lest the square underflow */
    return vmax(vabs(*left), vabs(*right));
}

INLINE vmask LAW(update)(const qx_line *line, ptrdiff_t i, const vec *in, const vec *out, const vec *low,
                         const vec *high, vec *u)
{
    vec left = vload(line->before + i - 1);
    vec right = vload(line->before + i + 1);
    vec least = vmin(vmin(left, right), *u);
    vec most = vmax(vmax(left, right), *u);
    vec found = *u - (*out - *in);
    *u = vmax(vmin(found, most), least);
    return (vmask)(vabs(found - *u) <= vset(QX_ROUNDING) * vmax(most, -least) + vset(QX_UNDERFLOW));
}
