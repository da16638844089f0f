/* The loops of general.pyx, included once for each instruction set. The twins paths.py and media.py give the
 * same formulas in NumPy. */

#define AT(points, entry) vload((points) + (entry) * pitch)
#define SET(points, entry, value) vstore((points) + (entry) * pitch, value)

typedef struct { vec a, b, w; } ISA(relation); /* a du + b dv = w */

/* The mean of an entry at the new point and at a foot `part` of the way across the cell. */
INLINE vec ISA(mean)(const double *new, const double *left, ptrdiff_t apart, vec part)
{
    vec low = vload(left);
    return vset(0.5) * vfma(part, vload(left + apart) - low, low + vload(new));
}

/* Trace one characteristic back to the old points a, left, right and b, which lie `apart` in memory from `old` on.
 * `ratio` is dt / dx, and h is dt / 2. */
INLINE ISA(relation) ISA(arriving)(const double *new, const double *old, ptrdiff_t pitch, ptrdiff_t apart,
                                   const vec *stencil, int backward, double ratio, int source, vec h)
{
    const vec zero = vset(0.0), one = vset(1.0), back = vset(-ratio) * stencil[QX_REACH];
#define MEAN(entry) ISA(mean)(new + (entry) * pitch, old + apart + (entry) * pitch, apart, part)
    vec part = vfma(back, AT(new, QX_SPEED + backward), stencil[QX_PLACE]);
    part = vmin(vmax(vfma(back, MEAN(QX_SPEED + backward), stencil[QX_PLACE]), zero), one);
    vec shift = MEAN(QX_SHIFT), p = MEAN(QX_P), q = MEAN(QX_Q), r = MEAN(QX_R);
#undef MEAN
    if (backward)
        p = one - p, q = -q, r = -r;
    vmask upper = (vmask)(vabs(p) >= vset(0.2));
    vec a = vselect(upper, p, r), b = vselect(upper, q, one - p), w[4];

    UNROLLED for (int k = 0; k < 4; k++) {
        const double *point = old + k * apart;
        vec u = vfma(shift, AT(point, QX_Z) - AT(new, QX_Z), AT(point, QX_U) - AT(new, QX_U));
        vec v = AT(point, QX_V) - AT(new, QX_V);
        if (source)
            u = vfma(-h, AT(point, QX_F), u), v = vfma(-h, AT(point, QX_F + 1), v);
        w[k] = vfma(a, u, b * v);
    }

    /* The cubic, kept within the cell's two values but for some slack, or unless it has a smooth peak. */
    vec slope = w[2] - w[1];
    vec first = vfma(-stencil[QX_ZA], slope, w[0] - w[1]) * stencil[QX_PER_A];
    vec second = vfma(-stencil[QX_ZB], slope, w[3] - w[1]) * stencil[QX_PER_B];
    vec bend = vfma(second - first, (part - stencil[QX_ZA]) * stencil[QX_PER_SPAN], first);
    vec value = vfma(part, vfma(part - one, bend, slope), w[1]);
    vec some = vfma(vset(-0.5), second, first), other = vfma(vset(-0.5), first, second);
    vec slack = vset(2.0) * vabs(a * shift * (AT(old + 3 * apart, QX_Z) - AT(old, QX_Z)));
    slack = vmax(slack - (vabs(w[0] - w[1]) + vabs(slope) + vabs(w[3] - w[2])), AT(new, QX_SLACK));
    value = vmax(value, vmin(w[1], w[2]) - vmax(vmin(some, other), slack));
    value = vmin(value, vmax(w[1], w[2]) + vmax(-vmax(some, other), slack));

    if (!source)
        return (ISA(relation)){a, b, value};
    return (ISA(relation)){
        vfma(h, vfma(a, AT(new, QX_JACOBIAN), b * AT(new, QX_JACOBIAN + 2)), a),
        vfma(h, vfma(a, AT(new, QX_JACOBIAN + 1), b * AT(new, QX_JACOBIAN + 3)), b),
        vfma(-h, vfma(a, AT(new, QX_F), b * AT(new, QX_F + 1)), value),
    };
}

INLINE void ISA(correct_row)(double *new, const double *old, ptrdiff_t pitch, ptrdiff_t count, double ratio,
                             int source, vec h)
{
    const vec even[QX_MEASURES] = {vset(0.5), vset(0.5), vset(-1.0), vset(2.0), vset(0.5), vset(0.5), vset(1.0 / 3)};
    for (ptrdiff_t j = 0; j < count; j += LANES) {
        ISA(relation) f = ISA(arriving)(new + j, old + j, pitch, 1, even, 0, ratio, source, h);
        ISA(relation) g = ISA(arriving)(new + j, old + j, pitch, 1, even, 1, ratio, source, h);
        vec per = vset(1.0) / vfma(f.a, g.b, -(g.a * f.b));
        SET(new + j, QX_U, vfma(vfma(g.b, f.w, -(f.b * g.w)), per, AT(new + j, QX_U)));
        SET(new + j, QX_V, vfma(vfma(f.a, g.w, -(g.a * f.w)), per, AT(new + j, QX_V)));
    }
}

/* Move `count` points with even stencils to where their two relations meet. h is 0 if there is no source. */
KERNEL void ISA(correct)(double *new, const double *old, ptrdiff_t pitch, ptrdiff_t count, double ratio, double h)
{
    if (h)
        ISA(correct_row)(new, old, pitch, count, ratio, 1, vset(h));
    else
        ISA(correct_row)(new, old, pitch, count, ratio, 0, vset(h));
}

/* out[direction, (a, b, w), edge], from the gathered `edges` and their stencils[measure, edge]. */
KERNEL void ISA(edge_relations)(const double *edges, const double *stencils, double ratio, double h, double *out)
{
    const ptrdiff_t pitch = QX_EDGES;
    for (int j = 0; j < QX_EDGES; j += LANES) {
        vec stencil[QX_MEASURES];
        for (int k = 0; k < QX_MEASURES; k++)
            stencil[k] = AT(stencils + j, k);
        UNROLLED for (int backward = 0; backward < 2; backward++) {
            ISA(relation) found = ISA(arriving)(edges + 4 * QX_EDGES + j, edges + j, QX_EDGE_PITCH, QX_EDGES, stencil,
                                                backward, ratio, h != 0, vset(h));
            SET(out + j, 3 * backward, found.a);
            SET(out + j, 3 * backward + 1, found.b);
            SET(out + j, 3 * backward + 2, found.w);
        }
    }
}

KERNEL void ISA(average)(double *new, const double *old, ptrdiff_t count)
{
    for (ptrdiff_t j = 0; j < count; j += LANES)
        vstore(new + j, vset(0.5) * (vload(old + j) + vload(old + j + 1)));
}

/* The greatest speed of a row, or -1 unless every point has a finite one each way. */
KERNEL double ISA(fastest)(const double *row, ptrdiff_t pitch, ptrdiff_t count)
{
    vec most = vset(0.0);
    double lanes[LANES], fastest = 0;
    for (ptrdiff_t j = 0; j < count; j += LANES) {
        vmask within = ISA(lanes_within)(j, count);
        vec forward = vselect(within, AT(row + j, QX_SPEED), vset(1e-300));
        vec backward = vselect(within, -AT(row + j, QX_SPEED + 1), vset(1e-300));
        vmask good = (vmask)(forward > vset(0.0)) & (vmask)(backward > vset(0.0));
        most = vmax(most, vselect(good, vmax(forward, backward), vset(INFINITY)));
    }
    vstore(lanes, most);
    for (int k = 0; k < LANES; k++)
        fastest = lanes[k] > fastest ? lanes[k] : fastest;
    return fastest < INFINITY ? fastest : -1;
}

/* capacity u_t + v_x = 0  and  v_t + 2 V v_x + capacity (c^2 - V^2) u_x + push V^2 z_x + f = 0. */
INLINE void ISA(flowing)(double *points, ptrdiff_t pitch, vec velocity, vec celerity, vec capacity, vec push)
{
    vec stiffness = capacity * (celerity - velocity) * (celerity + velocity), q = vset(0.5) / (celerity * capacity);
    SET(points, QX_SPEED, velocity + celerity);
    SET(points, QX_SPEED + 1, velocity - celerity);
    SET(points, QX_P, vfma(-velocity, capacity * q, vset(0.5)));
    SET(points, QX_Q, q);
    SET(points, QX_R, stiffness * (capacity * q));
    SET(points, QX_SHIFT, push * velocity * velocity / stiffness);
}

INLINE vec ISA(power)(vec x, double exponent)
{
    double lanes[LANES];
    vstore(lanes, x);
    for (int k = 0; k < LANES; k++)
        lanes[k] = pow(lanes[k], exponent);
    return vload(lanes);
}

/* `n` holds Manning's at each point, or is NULL. `walls` is 2 if they have friction, and otherwise 0. */
KERNEL void ISA(channel)(double *row, ptrdiff_t pitch, ptrdiff_t count, const double *n, double gravity, double width,
                         double walls)
{
    for (ptrdiff_t j = 0; j < count; j += LANES) {
        vec depth = AT(row + j, QX_U) - AT(row + j, QX_Z), flow = AT(row + j, QX_V);
        vec area = vset(width) * depth, velocity = flow / area;
        ISA(flowing)(row + j, pitch, velocity, vsqrt(vset(gravity) * depth), vset(width), vset(width));
        if (n) {
            vec perimeter = vfma(vset(walls), depth, vset(width));
            vec drag = vset(gravity) * vload(n + j) * vload(n + j) * vabs(velocity);
            drag *= ISA(power)(perimeter / area, 4.0 / 3);
            SET(row + j, QX_F + 1, drag * flow);
            SET(row + j, QX_JACOBIAN + 2, drag * flow * (vset(4 * walls / 3) / perimeter - vset(7.0 / 3) / depth));
            SET(row + j, QX_JACOBIAN + 3, drag + drag);
        }
    }
}

KERNEL void ISA(gas)(double *row, ptrdiff_t pitch, ptrdiff_t count, double gamma, double at_pressure,
                     double its_density)
{
    for (ptrdiff_t j = 0; j < count; j += LANES) {
        vec pressure = AT(row + j, QX_U), area = AT(row + j, QX_Z);
        vec density = vset(its_density) * ISA(power)(vabs(pressure) / vset(at_pressure), 1 / gamma);
        vec square = vset(gamma) * pressure / density;
        ISA(flowing)(row + j, pitch, AT(row + j, QX_V) / (density * area), vsqrt(square), area / square, -density);
    }
}

#undef AT
#undef SET
