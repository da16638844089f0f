/* Shallow water, with the HLL flux between hydrostatic face depths, and Manning friction.
 *
 * The state is the depth and the discharge, and the primitive variables are the depth and the velocity. With a bed,
 * a face also keeps its bed's height above the centre's, and the flux has a momentum for the cell on each side.
 */
#include "conservation/laws/water_ends.h"

#define FIELDS 2
#define DERIVED 0
#define VALUES (2 + HAS_BED)
#define OWN_GHOSTS
#define OWN_END_FLUX
#define QX_CALM 0.1

#if HAS_BED
/* depth^(-4/3), by Newton's method for the cube root from a guess in the bits of the exponent. */
INLINE vec LAW(friction_power)(vec depth)
{
    uint64_t bits[LANES];
    vec root;
    depth = vmax(depth, vset(QX_DRY));
    memcpy(bits, &depth, sizeof depth);
    UNROLLED for (int k = 0; k < LANES; k++) bits[k] = 0x553EF0FF00000000u - ((bits[k] >> 32) * 0x55555556u);
    memcpy(&root, bits, sizeof root);
    UNROLLED for (int k = 0; k < 4; k++)
        root = vfma(root * vset(1.0 / 3), vfma(-(depth * root), root * root, vset(1.0)), root);
    return (root * root) * (root * root);
}

/* The root of v + drag |v| v = free. */
INLINE vec LAW(slowed)(vec free, vec drag)
{
    return free / (vset(0.5) + vsqrt(vfma(drag, vabs(free), vset(0.25))));
}

/* The push of a step in the bed on the water that it holds back. The discharges count towards the step. */
INLINE vec LAW(rebound)(const qx_line *line, ptrdiff_t i, vec depth, vec discharge, vec passing_depth, vec passing,
                        vec speed)
{
    const double *bed = line->bed + i;
    vec bend = vabs((vload(bed + 1) - vload(bed)) - (vload(bed) - vload(bed - 1)));
    vec calm_depth = depth - vabs(discharge) / vmax(vset(QX_CALM) * speed, vset(QX_UNDERFLOW));
    vec blocked = vmin(depth - passing_depth, vmax(bend, calm_depth)) / vmax(depth, vset(QX_DRY));
    vec push = speed * ISA(slope)(QX_MINMOD, discharge, discharge - passing);
    return blocked * blocked * vmax(push, vset(-line->gravity / 2) * depth * depth);
}
#endif

INLINE void LAW(primitive)(const qx_line *line, vec *state)
{
    state[1] = vselect((vmask)(state[0] > vset(QX_DRY)), state[1] / state[0], vset(0.0));
}

INLINE void LAW(predict)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *here, const vec *right,
                         vec sloped, vec *low, vec *high)
{
    vec half = vset(0.5) * sloped;
    vec back = here[0] - left[0], ahead = right[0] - here[0];
    vec level_back = back, level_ahead = ahead;
    vec velocity_back = here[1] - left[1], velocity_ahead = right[1] - here[1];
    vec least = vmin(vmin(left[0], right[0]), here[0]);
    vec most = vmax(vmax(left[0], right[0]), here[0]);
    vec scale = vmax(most, vset(QX_DRY));
    vec weight = vsqrt(vmax(here[0], vset(QX_DRY)) * vset(1 / line->gravity));
    vec uneven = vmax(scale - least, vset(0.25) * weight * vmax(vabs(velocity_back), vabs(velocity_ahead)));
    vec by_fields = vmin(vmax(vset(10.0) * uneven / scale - vset(0.5), vset(0.0)), vset(1.0));
#if HAS_BED
    vec bed_back = vload(line->bed + i) - vload(line->bed + i - 1);
    vec bed_ahead = vload(line->bed + i + 1) - vload(line->bed + i);
    vec relief = vmax(vabs(bed_back), vabs(bed_ahead));
    level_back += bed_back;
    level_ahead += bed_ahead;
    vmask thin = (vmask)(least + vset(QX_DRY) < relief);
    by_fields = vselect(thin, vset(1.0), by_fields);
#endif
    vec forward = ISA(slope)(QX_MC, vfma(weight, velocity_back, level_back), vfma(weight, velocity_ahead, level_ahead));
    vec backward =
        ISA(slope)(QX_MC, vfma(-weight, velocity_back, level_back), vfma(-weight, velocity_ahead, level_ahead));
    vec level_rise = half * vset(0.5) * (forward + backward);
    vec velocity_rise = half * vset(0.5) * (forward - backward) / weight;
    vec depth_rise = level_rise;
#if HAS_BED
    depth_rise -= half * ISA(slope)(QX_MC, bed_back, bed_ahead);
#endif
    if (vany((vmask)(by_fields > vset(0.0)))) {
        vec by_waves = vset(1.0) - by_fields;
        vec depth_slope = ISA(slope)(QX_MC, back, ahead);
        vec level_slope = ISA(slope)(QX_MC, level_back, level_ahead);
#if HAS_BED
        depth_slope = vselect(thin, ISA(slope)(QX_MINMOD, back, ahead), depth_slope);
        level_slope = vselect(thin, ISA(slope)(QX_MINMOD, level_back, level_ahead), level_slope);
#endif
        vec velocity_slope = ISA(slope)(QX_MC, velocity_back, velocity_ahead);
        depth_rise = by_waves * depth_rise + by_fields * half * depth_slope;
        level_rise = by_waves * level_rise + by_fields * half * level_slope;
        velocity_rise = by_waves * velocity_rise + by_fields * half * velocity_slope;
    }
#if HAS_BED
    if (vany(thin)) {
        vec stir = vabs(level_rise) / relief + vabs(here[1]) / vsqrt(vset(line->gravity) * relief);
        vec kept = vselect(thin, vmin(stir * vset(1 / QX_CALM), vset(1.0)), vset(1.0));
        depth_rise *= kept;
        level_rise *= kept;
        velocity_rise *= kept;
    }
    high[2] = level_rise - depth_rise;
    low[2] = -high[2];
#endif
    vec depth = vfma(vset(-line->ratio), vfma(here[1], depth_rise, here[0] * velocity_rise), here[0]);
    vec velocity = vfma(vset(-line->ratio), vfma(here[1], velocity_rise, vset(line->gravity) * level_rise), here[1]);
#if HAS_BED
    if (line->roughness) {
        vec drag = vset(line->ratio * line->dx / 2) * vload(line->roughness + i) * LAW(friction_power)(here[0]);
        velocity = LAW(slowed)(velocity, drag);
    }
    velocity = vselect((vmask)(here[0] > vset(QX_DRY)), velocity, vset(0.0));
#endif
    low[0] = vmax(depth - depth_rise, vset(0.0));
    high[0] = vmax(depth + depth_rise, vset(0.0));
    low[1] = velocity - velocity_rise;
    high[1] = velocity + velocity_rise;
}

INLINE vec LAW(flux)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *right, vec *flux)
{
    vec zero = vset(0.0), half = vset(0.5);
    vec depth_left = left[0];
    vec depth_right = right[0];
#if HAS_BED
    vec step = (vload(line->bed + i) - vload(line->bed + i - 1)) + (right[2] - left[2]);
    depth_left = vmax(depth_left - vmax(step, zero), zero);
    depth_right = vmax(depth_right + vmin(step, zero), zero);
#endif
    vec squared_left = vset(line->gravity) * depth_left;
    vec squared_right = vset(line->gravity) * depth_right;
    vec celerity_left = vsqrt(squared_left);
    vec celerity_right = vsqrt(squared_right);
    vec back_left = left[1] - celerity_left, back_right = right[1] - celerity_right;
    vec forth_left = left[1] + celerity_left, forth_right = right[1] + celerity_right;
    vec slowest = vmin(vmin(back_left, half * (back_left + back_right)), zero);
    vec fastest = vmax(vmax(forth_right, half * (forth_left + forth_right)), zero);
    vec share = vset(1.0) / vmax(fastest - slowest, vset(QX_UNDERFLOW));
    vec from_left = fastest * depth_left * (left[1] - slowest);
    vec from_right = slowest * depth_right * (fastest - right[1]);
    vec thrust_left = half * squared_left * depth_left;
    vec thrust_right = half * squared_right * depth_right;
    vec carried = vfma(from_left, left[1], from_right * right[1]);
    flux[0] = share * (from_left + from_right);
#if HAS_BED
    vec speed_left = vabs(left[1]) + vsqrt(vset(line->gravity) * left[0]);
    vec speed_right = vabs(right[1]) + vsqrt(vset(line->gravity) * right[0]);
    flux[1] = share * vfma(slowest, thrust_left - thrust_right, carried) +
              LAW(rebound)(line, i - 1, left[0], left[0] * left[1], depth_left, flux[0], speed_left);
    flux[2] = share * vfma(fastest, thrust_left - thrust_right, carried) +
              LAW(rebound)(line, i, right[0], -right[0] * right[1], depth_right, -flux[0], speed_right);
    return vmax(speed_left, speed_right);
#else
    flux[1] = vfma(share, vfma(slowest, thrust_left - thrust_right, carried), thrust_left);
    return vmax(vmax(forth_left, forth_right), -vmin(back_left, back_right));
#endif
}

INLINE vmask LAW(update)(const qx_line *line, ptrdiff_t i, const vec *in, const vec *out, const vec *low,
                         const vec *high, vec *state)
{
    vec ratio = vset(line->ratio);
    vec depth = vfma(ratio, in[0] - out[0], state[0]);
#if HAS_BED
    vec level_rise = (high[0] - low[0]) + (high[2] - low[2]);
    vec weight = vset(line->gravity / 2) * (low[0] + high[0]) * level_rise;
    vec discharge = vfma(ratio, in[2] - out[1] - weight, state[1]);
    if (line->roughness) {
        vec mean = vmax(vset(0.5) * (state[0] + depth), vset(QX_DRY));
        vec drag = vset(line->ratio * line->dx) * vload(line->roughness + i) * LAW(friction_power)(mean) / mean;
        vec stiffness = drag * vabs(state[1]);
        vec old_share = vset(0.5) / (vset(1.0) + stiffness);
        discharge = LAW(slowed)(discharge - old_share * stiffness * state[1], (vset(1.0) - old_share) * drag);
    }
#else
    vec discharge = vfma(ratio, in[1] - out[1], state[1]);
#endif
    state[0] = depth;
    state[1] = vselect((vmask)(depth > vset(QX_DRY)), discharge, vset(0.0));
    return (vmask)(ratio * vabs(state[1]) <= vset(1.25) * depth);
}

KERNEL void LAW(ghosts)(qx_line *line, int side) { qx_water_ghosts(line, side); }

KERNEL void LAW(end_flux)(qx_line *line, int side, const double *face, double *flux)
{
    int inward = qx_inward(side);
    qx_water inside = {face[0], inward * face[QX_TILE_PITCH]};
    qx_water end = qx_water_at_end(line, side, inside);
    double thrust = line->gravity / 2 * (end.depth * end.depth - HAS_BED * inside.depth * inside.depth);
    flux[0] = inward * end.depth * end.velocity;
    for (int f = 1; f < VALUES; f++)
        flux[f * QX_TILE_PITCH] = end.depth * end.velocity * end.velocity + thrust;
    line->fastest = fmax(line->fastest, fabs(end.velocity) + sqrt(line->gravity * end.depth));
}
