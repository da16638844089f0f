/* The open ends of shallow water. Velocities and discharges count into the line. The twin explains the rules. */
#ifndef QX_WATER_ENDS_H
#define QX_WATER_ENDS_H

typedef struct {
    double depth, velocity;
} qx_water;

static double qx_continued(const double *values)
{
    double lanes[LANES];
    double near = values[0] - values[1];
    double far = values[1] - values[2];
    vstore(lanes, ISA(slope)(QX_MINMOD, vset(near), vset(far)));
    return lanes[0];
}

static void qx_water_ghosts(qx_line *line, int side)
{
    ptrdiff_t end = qx_end_cell(line, side);
    int inward = qx_inward(side);
    double *depths = line->before + end;
    double *discharges = depths + line->pitch;
    double bed_rise = line->bed ? line->bed[end] - line->bed[end + inward] : 0;
    double velocity[3], level[3];
    int is_wet = line->n > 2;
    for (int k = 0; k < 3; k++) {
        double depth = depths[k * inward];
        velocity[k] = depth > QX_DRY ? discharges[k * inward] / depth : 0;
        level[k] = depth + (line->bed ? line->bed[end + k * inward] - line->bed[end] : 0);
        is_wet &= depth > QX_DRY;
    }
    if (line->ends[side] == QX_GIVEN) {
        double depth = fmax(depths[0] + (is_wet ? qx_continued(level) : 0) - bed_rise, 0);
        for (int k = 1; k <= 2; k++) {
            depths[-k * inward] = depth;
            discharges[-k * inward] = depth * (velocity[0] + (is_wet ? qx_continued(velocity) : 0));
        }
    } else if (line->is_lake[side]) {
        bed_rise = 0;
        for (int k = 1; k <= 2; k++) {
            depths[-k * inward] = line->lake[side];
            discharges[-k * inward] = line->lake[2 + side];
        }
    }
    if (line->bed)
        for (int k = 1; k <= 2; k++)
            line->bed[end - k * inward] = line->bed[end] + k * bed_rise;
}

/* The velocity behind the wave that runs into `inside` and leaves this depth. */
static double qx_velocity_behind(double gravity, qx_water inside, double depth)
{
    if (depth <= inside.depth)
        return inside.velocity + 2 * (sqrt(gravity * depth) - sqrt(gravity * inside.depth));
    if (inside.depth <= QX_DRY)
        return INFINITY;
    return inside.velocity + (depth - inside.depth) * sqrt(gravity / 2 * (1 / depth + 1 / inside.depth));
}

/* The depth, not below `least`, behind the wave that brings this discharge: by secants, from above. */
static double qx_depth_behind(double gravity, qx_water inside, double discharge, double least)
{
#define EXCESS(depth) ((depth) * qx_velocity_behind(gravity, inside, depth) - discharge)
    if (least > 0 && EXCESS(least) >= 0)
        return least;
    double depth = fmax(fmax(inside.depth, least), QX_DRY);
    while (EXCESS(depth) < 0)
        depth *= 2;
    double last = 2 * depth, last_excess = EXCESS(last), excess = EXCESS(depth);
    for (int k = 0; k < 100 && 0 < excess && excess < last_excess && last - depth > 1e-10 * depth; k++) {
        double next = fmax(depth - excess * (last - depth) / (last_excess - excess), least);
        last = depth;
        last_excess = excess;
        depth = next;
        excess = EXCESS(depth);
    }
    return depth;
#undef EXCESS
}

static qx_water qx_water_at_end(const qx_line *line, int side, qx_water inside)
{
    double gravity = line->gravity, froude = line->entry_froude[side];
    double depth = line->given[side][0];
    double discharge = qx_inward(side) * line->given[side][1];
    double celerity = sqrt(gravity * inside.depth);
    double critical = fmax(2 * celerity - inside.velocity, 0) / 3;
    qx_water free = inside.velocity <= -celerity ? inside : (qx_water){critical * critical / gravity, -critical};

    if (discharge > 0) {
        int is_jet = depth > 0 && discharge > depth * sqrt(gravity * depth);
        double shallowest = pow(discharge / (sqrt(gravity) * (isnan(depth) ? froude : 1)), 2.0 / 3);
        double held = qx_depth_behind(gravity, inside, discharge, shallowest);
        if (is_jet && discharge * discharge >= gravity / 2 * depth * held * (depth + held))
            held = depth;
        return (qx_water){held, discharge / held};
    }
    if (isnan(depth)) {
        if (discharge <= free.depth * free.velocity || inside.depth <= QX_DRY)
            return discharge < 0 ? free : (qx_water){free.depth, 0};
        double held = qx_depth_behind(gravity, inside, discharge, free.depth);
        return (qx_water){held, discharge / held};
    }
    double velocity = fmin(qx_velocity_behind(gravity, inside, depth), froude * sqrt(gravity * depth));
    return depth <= free.depth || depth * velocity <= free.depth * free.velocity ? free : (qx_water){depth, velocity};
}

#endif
