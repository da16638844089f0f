/* The loops of points.h, included once for each instruction set. */

/* With d = p - m and e = drag |d| / 4 Z^2, drag takes d e (1 - 2e + 5e^2 - 14e^3 ...) from p and gives it to m.
 * This is that sum. A lane takes the root only if it needs to, whatever its neighbours do. */
INLINE vec ISA(drag_series)(vec e)
{
    vec square = e * e;
    vec high = vfma(vfma(vset(-132.0), e, vset(42.0)), square, vfma(vset(-14.0), e, vset(5.0)));
    vec sum = vfma(high, square, vfma(vset(-2.0), e, vset(1.0)));
    vmask heavy = (vmask)(e > vset(QX_SERIES_LIMIT));
    if (vany(heavy)) {
        vec under = vset(0.25) + e;
        sum = vselect(heavy, vset(1.0) / (vset(0.5) + e + vsqrt(under)), sum);
    }
    return sum;
}

INLINE void ISA(set_records)(const qx_records *records, ptrdiff_t i, vec value, double step)
{
    vec highest = vload(records->highest + i), lowest = vload(records->lowest + i);
    vmask above = (vmask)(value - highest > vset(records->tolerance));
    vmask below = (vmask)(lowest - value > vset(records->tolerance));
    vstore(records->highest + i, vmax(value, highest));
    vstore(records->lowest + i, vmin(value, lowest));
    if (vany(above))
        vstore(records->step_of_highest + i, vselect(above, vset(step), vload(records->step_of_highest + i)));
    if (vany(below))
        vstore(records->step_of_lowest + i, vselect(below, vset(step), vload(records->step_of_lowest + i)));
}

/* New extremes are rare once the first surge has passed, so the usual case stores nothing. */
INLINE int ISA(sets_record)(const qx_records *records, ptrdiff_t i, vec value)
{
    return vany_negative(vload(records->highest + i) - value, value - vload(records->lowest + i));
}

KERNEL void ISA(track)(const qx_records *given, const double *values, ptrdiff_t count, double step)
{
    const qx_records records = *given; /* a copy, which the stores below cannot alias */
    for (ptrdiff_t i = 0; i < count; i += LANES)
        if (ISA(sets_record)(&records, i, vload(values + i)))
            ISA(set_records)(&records, i, vload(values + i), step);
}

/* What the cavities add to each wave. Sets `open` if one is. */
INLINE vec ISA(lift)(const qx_points *at, ptrdiff_t i, vec sum, int *open)
{
    vec size = vload(at->cavity + i), lift = vmax(vload(at->floor + i) - sum, -size);
    if (vany((vmask)(lift != vset(0.0)) | (vmask)(size > vset(0.0)))) {
        size = size + lift;
        vstore(at->cavity + i, size);
        vstore(at->largest_cavity + i, vmax(size, vload(at->largest_cavity + i)));
        *open |= vany((vmask)(size > vset(0.0))) != 0;
    }
    return lift;
}

/* What friction that varies takes from p and gives to m. */
INLINE vec ISA(varying_loss)(const qx_points *at, ptrdiff_t i, vec difference)
{
    vec drive = difference - vload(at->history + i), size = vabs(drive);
    if (vany((vmask)(size < vload(at->least_drive + i)) | (vmask)(size >= vload(at->most_drive + i)))) {
        double sizes[LANES];
        vstore(sizes, size);
        for (int lane = 0; lane < LANES; lane++)
            if (sizes[lane] < at->least_drive[i + lane] || sizes[lane] >= at->most_drive[i + lane])
                qx_find_segment(at, i + lane, sizes[lane]);
    }
    vec half = vload(at->half_stiffness + i), under = vfma(vload(at->square + i), size, half * half);
    vec flow = drive / (half + vsqrt(under));
    vstore(at->flow + i, flow);
    return vfma(vset(-2.0) * vload(at->impedance + i), flow, difference);
}

/* `varying` and `parted` are constants at every call, so each pair compiles to a loop with no branch on them.
 * No head has ever been below its floor, so while no cavity is open, only a new extreme can open one. */
INLINE int ISA(meet)(int varying, int parted, const qx_points *given, ptrdiff_t first, ptrdiff_t count, qx_waves waves,
                     double step)
{
    const qx_points at = *given;
    int open = 0;
    vec next_p = vload(waves.p);
    for (ptrdiff_t j = 0; j < count; j += LANES) {
        ptrdiff_t i = first + j;
        vec p = next_p, m = vload(waves.m + j), difference = p - m, loss;
        next_p = vload(waves.p + j + LANES); /* before its first lane is overwritten */
        if (varying) {
            loss = ISA(varying_loss)(&at, i, difference);
        } else {
            vec e = vload(at.drag + i) * vabs(difference);
            loss = difference * e * ISA(drag_series)(e);
        }
        if (parted || ISA(sets_record)(&at.records, i, p + m)) {
            vec lift = ISA(lift)(&at, i, p + m, &open);
            vec sum = vmax(p + m + lift, vload(at.floor + i));
            if (!parted || ISA(sets_record)(&at.records, i, sum))
                ISA(set_records)(&at.records, i, sum, step);
            p = p + lift;
            m = m + lift;
        }
        vstore(waves.new_p + j, p - loss);
        vstore(waves.new_m + j, m + loss);
    }
    return open;
}

KERNEL int ISA(meet_steady)(const qx_points *at, ptrdiff_t first, ptrdiff_t count, qx_waves waves, double step,
                            int parted)
{
    return parted ? ISA(meet)(0, 1, at, first, count, waves, step) : ISA(meet)(0, 0, at, first, count, waves, step);
}

KERNEL int ISA(meet_varying)(const qx_points *at, ptrdiff_t first, ptrdiff_t count, qx_waves waves, double step,
                             int parted)
{
    return parted ? ISA(meet)(1, 1, at, first, count, waves, step) : ISA(meet)(1, 0, at, first, count, waves, step);
}

/* Find each point's history, after taking its new flow into its memories if it has `moved`. */
KERNEL void ISA(remember)(const qx_points *given, ptrdiff_t first, ptrdiff_t count, int moved)
{
    const qx_points at = *given;
    const ptrdiff_t terms = at.friction.terms;
    for (ptrdiff_t i = first; i < first + count; i++) {
        const double *decay = at.friction.decay + at.pipe[i] * terms, *gain = at.friction.gain + at.pipe[i] * terms;
        double *memories = at.memories + i * terms, flow = at.flow[i], change = flow - at.last_flow[i];
        vec sums = vset(0.0);
        for (ptrdiff_t k = 0; k < terms; k += LANES) {
            vec memory = vload(memories + k), fading = vload(decay + k);
            if (moved) {
                memory = vfma(fading, memory, vload(gain + k) * vset(change));
                vstore(memories + k, memory);
            }
            sums = vfma(fading, memory, sums);
        }
        double lanes[LANES], sum = -at.friction.total_gain[at.pipe[i]] * flow;
        vstore(lanes, sums);
        for (int lane = 0; lane < LANES; lane++)
            sum += lanes[lane];
        at.history[i] = at.share[i] * sum;
        at.last_flow[i] = flow;
    }
}

/* The clipped cubic, between the middle two of the four `recent` waves. `bend` is fraction (1 - fraction) / 6, or 0. */
KERNEL void ISA(interpolate)(double *const recent[4], const double *fraction, const double *bend, double *out,
                             ptrdiff_t count)
{
    const double *a = recent[0], *b = recent[1], *c = recent[2], *d = recent[3];
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        vec closer = vload(b + i), further = vload(c + i), f = vload(fraction + i), slope = further - closer;
        vec before = slope - (closer - vload(a + i)), after = vload(d + i) - further - slope;
        vec curvature = vfma(vset(2.0) - f, before, (vset(1.0) + f) * after);
        vec cubic = vfma(-vload(bend + i), curvature, vfma(f, slope, closer));
        vstore(out + i, vmin(vmax(cubic, vmin(closer, further)), vmax(closer, further)));
    }
}

/* The waves that leave the ends. The impedance has the sign that turns a flow along the pipe into one out of it. */
KERNEL void ISA(reflect)(const double *arriving, const double *twice_impedance, const double *flow, double *out,
                         ptrdiff_t count)
{
    for (ptrdiff_t i = 0; i < count; i += LANES)
        vstore(out + i, vfma(-vload(twice_impedance + i), vload(flow + i), vload(arriving + i)));
}
