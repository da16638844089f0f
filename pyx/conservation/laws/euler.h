/* Euler's equations for an ideal gas, with slopes limited wave by wave and the HLLC flux.
 *
 * The state is the density, the momentum along the line, in 2-D that across it, and the energy. The primitive
 * variables are the density, the velocities and the pressure.
 */
#define FIELDS (DIMENSIONS + 2)
#define DERIVED 2 /* the impedance and its inverse, which would hold up `predict` if they were found there */
#define VALUES FIELDS
#define OWN_GHOSTS
#define LAST (FIELDS - 1)

INLINE void LAW(primitive)(const qx_line *line, vec *state)
{
    vec volume = vset(1.0) / state[0];
    vec heat = state[LAST];
    UNROLLED for (int f = 1; f < LAST; f++) {
        vec velocity = state[f] * volume;
        heat = vfma(vset(-0.5) * state[f], velocity, heat);
        state[f] = velocity;
    }
    state[LAST] = vset(line->gamma - 1) * heat;
    state[FIELDS] = vsqrt(vset(line->gamma) * state[LAST] * state[0]);
    state[FIELDS + 1] = vset(1.0) / state[FIELDS];
}

INLINE void LAW(predict)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *here, const vec *right,
                         vec sloped, vec *low, vec *high)
{
    vec density = here[0], velocity = here[1], pressure = here[LAST];
    vec stiffness = vset(line->gamma) * pressure;
    vec impedance = here[FIELDS];
    vec admittance = here[FIELDS + 1];
    vec slowness = density * admittance;
    vec compliance = slowness * slowness;
    vec back[FIELDS], ahead[FIELDS], rise[FIELDS], change[FIELDS];
    UNROLLED for (int f = 0; f < FIELDS; f++) {
        back[f] = here[f] - left[f];
        ahead[f] = right[f] - here[f];
    }
    vec forward = ISA(slope)(QX_MC, vfma(impedance, back[1], back[LAST]), vfma(impedance, ahead[1], ahead[LAST]));
    vec backward = ISA(slope)(QX_MC, vfma(-impedance, back[1], back[LAST]), vfma(-impedance, ahead[1], ahead[LAST]));
    vec entropy = ISA(slope)(QX_MC, vfma(-compliance, back[LAST], back[0]), vfma(-compliance, ahead[LAST], ahead[0]));

    /* The rise from the centre to the high face, and the change in half a step over -dt / dx. */
    rise[LAST] = vset(0.25) * (forward + backward);
    rise[1] = vset(0.25) * admittance * (forward - backward);
    rise[0] = vfma(compliance, rise[LAST], vset(0.5) * entropy);
    change[0] = vfma(velocity, rise[0], density * rise[1]);
    change[1] = vfma(velocity, rise[1], stiffness * admittance * admittance * rise[LAST]);
    change[LAST] = vfma(velocity, rise[LAST], stiffness * rise[1]);
#if DIMENSIONS == 2
    rise[2] = vset(0.5) * ISA(slope)(QX_MC, back[2], ahead[2]);
    change[2] = velocity * rise[2];
#endif
    UNROLLED for (int f = 0; f < FIELDS; f++) {
        vec middle = vfma(vset(-line->ratio), change[f], here[f]);
        low[f] = middle - rise[f];
        high[f] = middle + rise[f];
    }
    vmask sound = (vmask)(vmin(low[0], high[0]) > vset(0.1) * density) &
                  (vmask)(vmin(low[LAST], high[LAST]) > vset(0.1) * pressure) & (vmask)(sloped > vset(0.0));
    if (vany((vmask)(vselect(sound, vset(0.0), vset(1.0)) > vset(0.0))))
        UNROLLED for (int f = 0; f < FIELDS; f++) {
            low[f] = vselect(sound, low[f], here[f]);
            high[f] = vselect(sound, high[f], here[f]);
        }
}

INLINE vec LAW(flux)(const qx_line *line, ptrdiff_t i, const vec *left, const vec *right, vec *flux)
{
    vec zero = vset(0.0);
    vec sound_left = vsqrt(vset(line->gamma) * left[LAST] / left[0]);
    vec sound_right = vsqrt(vset(line->gamma) * right[LAST] / right[0]);
    vec slowest = vmin(left[1] - sound_left, right[1] - sound_right);
    vec fastest = vmax(left[1] + sound_left, right[1] + sound_right);
    vec swept_left = left[0] * (slowest - left[1]);
    vec swept_right = right[0] * (fastest - right[1]);
    vec contact = (right[LAST] - left[LAST] + (swept_left * left[1] - swept_right * right[1])) /
                  (swept_left - swept_right);

    vmask from_left = (vmask)(contact >= zero);
    vec upwind[FIELDS];
    UNROLLED for (int f = 0; f < FIELDS; f++) upwind[f] = vselect(from_left, left[f], right[f]);
    vec wave = vselect(from_left, vmin(slowest, zero), vmax(fastest, zero)); /* zero if it never reaches the face */
    vec gain = wave * (contact - upwind[1]) / (vselect(from_left, slowest, fastest) - contact);
    vec carried = upwind[1] + gain;
    vec squared = upwind[1] * upwind[1];
    flux[0] = upwind[0] * carried;
    flux[1] = vfma(upwind[0], vfma(gain, wave, squared), upwind[LAST]);
#if DIMENSIONS == 2
    flux[2] = flux[0] * upwind[2];
    squared = vfma(upwind[2], upwind[2], squared);
#endif
    vec enthalpy = vfma(vset(line->gamma / (line->gamma - 1)), upwind[LAST], vset(0.5) * upwind[0] * squared);
    flux[LAST] = vfma(enthalpy, carried, gain * (vselect(from_left, swept_left, swept_right) * contact));
    return vmax(-slowest, fastest);
}

INLINE vmask LAW(update)(const qx_line *line, ptrdiff_t i, const vec *in, const vec *out, const vec *low,
                         const vec *high, vec *state)
{
    UNROLLED for (int f = 0; f < FIELDS; f++) state[f] = vfma(vset(line->ratio), in[f] - out[f], state[f]);
    vec squared = state[1] * state[1];
#if DIMENSIONS == 2
    squared = vfma(state[2], state[2], squared);
#endif
    return (vmask)(state[0] > vset(0.0)) & (vmask)(vset(2 - 4 * QX_ROUNDING) * state[0] * state[LAST] > squared);
}

/* What is not given comes from the one wave that joins the end to the cell inside. */
KERNEL void LAW(ghosts)(qx_line *line, int side)
{
    if (line->ends[side] != QX_GIVEN)
        return;
    const double *given = line->given[side];
    double *cell = line->before + qx_end_cell(line, side);
    int inward = qx_inward(side);
    double gamma = line->gamma, exponent = 2 * gamma / (gamma - 1), limit = (gamma - 1) / (gamma + 1);
    double density = cell[0];
    double velocity = inward * cell[line->pitch] / density;
    double across = DIMENSIONS == 2 ? cell[2 * line->pitch] / density : 0;
    double pressure = (gamma - 1) * (cell[LAST * line->pitch] - density * (velocity * velocity + across * across) / 2);
    double sound = sqrt(gamma * pressure / density);
    double push = inward * given[1] - velocity;
    int has_both = !isnan(given[1]) && !isnan(given[LAST]);

    double ratio = given[LAST] / pressure;
    if (isnan(ratio) && push > 0) {
        double piston = (gamma + 1) / 4 * push;
        ratio = 1 + density * push * (piston + hypot(piston, sound)) / pressure;
    } else if (isnan(ratio))
        ratio = pow(fmax(1 + (gamma - 1) / 2 * push / sound, 0), exponent);
    if (!has_both) {
        double sonic = fmin(fmax(2 / (gamma + 1) - limit * velocity / sound, 0), 1);
        ratio = fmax(fmax(ratio, pow(sonic, exponent)), 1e-6);
        if (ratio > 1 && velocity + sound * sqrt(1 + (gamma + 1) / (2 * gamma) * (ratio - 1)) <= 0)
            ratio = 1; /* the flow sweeps the shock out */
    }
    if (has_both)
        velocity += push;
    else if (ratio > 1)
        velocity += sound * (ratio - 1) * sqrt(2 / (gamma * (gamma + 1) * (ratio + limit)));
    else
        velocity += 2 * sound / (gamma - 1) * (pow(ratio, 1 / exponent) - 1);
    density *= ratio > 1 ? (ratio + limit) / (limit * ratio + 1) : pow(ratio, 1 / gamma);
    if (!isnan(given[0]) && (has_both || velocity > 0))
        density = given[0];
    if (DIMENSIONS == 2 && !isnan(given[2]))
        across = given[2];

    for (int k = 1; k <= 2; k++) {
        double *ghost = cell - k * inward;
        ghost[0] = density;
        ghost[line->pitch] = inward * density * velocity;
        if (DIMENSIONS == 2)
            ghost[2 * line->pitch] = density * across;
        ghost[LAST * line->pitch] =
            ratio * pressure / (gamma - 1) + density * (velocity * velocity + across * across) / 2;
    }
}

#undef LAST
