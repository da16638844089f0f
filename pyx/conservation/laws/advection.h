/* Advection in conservative form, u_t + (speed(x) u)_x = 0, with the upwind flux.
 *
 * speed[i] is at the left face. The flux is kept times dt / dx, so it has the size of u in any units.
 */
#define FIELDS 1
#define DERIVED 0
#define VALUES 1

INLINE void LAW(primitive)(const qx_line *line, vec *u) {}

INLINE void LAW(predict)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *u, const vec *right, vec sloped,
                         vec *low, vec *high)
{
    vec rise = vset(0.5) * ISA(slope)(QX_MC, *u - *left, *right - *u);
    vec half = vset(0.5 * line->ratio);
    vec change = half * vload(line->speed + i + 1) * (*u + rise) - half * vload(line->speed + i) * (*u - rise);
    *low = *u - sloped * (change + rise);
    *high = *u - sloped * (change - rise);
}

INLINE vec LAW(flux)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *right, vec *flux)
{
    vec speed = vload(line->speed + i);
    *flux = vset(line->ratio) * speed * vselect((vmask)(speed > vset(0.0)), *left, *right);
    return vmax(vabs(speed), speed - vload(line->speed + i - 1)); /* a cell may empty through both its faces */
}

INLINE vmask LAW(update)(const qx_line *line, ptrdiff_t i, const vec *in, const vec *out, const vec *low,
                         const vec *high, vec *u)
{
    vec left = vload(line->before + i - 1);
    vec right = vload(line->before + i + 1);
    vec size = vabs(left) + vabs(*u) + vabs(right);
    vmask is_signed = (vmask)(vmin(vmin(left, right), *u) < vset(0.0));
    vec found = *u - (*out - *in);
    *u = vselect(is_signed, found, vmax(found, vset(0.0)));
    return (vmask)(vabs(found - *u) <= vset(QX_ROUNDING) * size + vset(QX_UNDERFLOW));
}
