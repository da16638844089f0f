/* One MUSCL-Hancock step of a line, for the law that has just been included. The twin explains the method.
 *
 * A law defines FIELDS, the conserved quantities; DERIVED, the others that it keeps for a cell; VALUES, those that it
 * keeps for a face; and these functions of the vector of cells, or of their left faces, from index i:
 *
 *   primitive   the variables whose slopes are limited, and after them the derived ones
 *   predict     the values at the low and the high face, half a step on. `sloped` is 0 in a flat cell and else 1
 *   flux        the flux between two face values. It returns the speed of the fastest wave
 *   update      the new state. It returns the lanes in which that is physical
 *
 * With OWN_GHOSTS it also has `ghosts`, which rewrites the two cells beyond an outflow or a given end. With
 * OWN_END_FLUX it has `end_flux`, which rewrites the flux through a given end.
 */
#define LOAD(count, to, from, pitch) UNROLLED for (int f = 0; f < (count); f++) to[f] = vload((from) + f * (pitch))
#define STORE(count, to, from, pitch) UNROLLED for (int f = 0; f < (count); f++) vstore((to) + f * (pitch), from[f])

KERNEL void LAW(sweep)(qx_line *shared)
{
    const qx_line own = *shared; /* a copy that no store can reach, so its numbers stay in registers */
    const qx_line *line = &own;
    double *primitives = line->scratch + 2; /* cells -2 to count + 1 of the tile */
    double *lows = line->scratch + 6 * QX_TILE_PITCH + 1; /* cells -1 to count */
    double *highs = line->scratch + 10 * QX_TILE_PITCH + 1;
    double *fluxes = line->scratch + 14 * QX_TILE_PITCH; /* faces 0 to count */
    double *sloped = line->scratch + 18 * QX_TILE_PITCH + 1;
    vec fastest = vset(0.0);
    double lanes[LANES];
    unsigned int mode = qx_flush_subnormals();

    shared->fastest = 0;
    shared->is_troubled = 0;
#ifdef OWN_GHOSTS
    for (int side = 0; side < 2; side++)
        if (line->ends[side] == QX_OUTFLOW || line->ends[side] == QX_GIVEN)
            LAW(ghosts)(shared, side);
#endif
    for (ptrdiff_t first = 0; first < line->n; first += QX_TILE) {
        ptrdiff_t count = line->n - first < QX_TILE ? line->n - first : QX_TILE;

        for (ptrdiff_t j = -2; j < count + 2; j += LANES) {
            vec state[FIELDS + DERIVED];
            LOAD(FIELDS, state, line->before + first + j, line->pitch);
            LAW(primitive)(line, state);
            STORE(FIELDS + DERIVED, primitives + j, state, QX_TILE_PITCH);
        }

        if (line->has_flat_cells)
            for (ptrdiff_t j = -1; j <= count; j++)
                sloped[j] = !(line->marks[first + j] & QX_FLAT);
        for (ptrdiff_t j = -1; j <= count; j += LANES) {
            vec left[FIELDS], here[FIELDS + DERIVED], right[FIELDS], low[VALUES], high[VALUES];
            LOAD(FIELDS, left, primitives + j - 1, QX_TILE_PITCH);
            LOAD(FIELDS + DERIVED, here, primitives + j, QX_TILE_PITCH);
            LOAD(FIELDS, right, primitives + j + 1, QX_TILE_PITCH);
            LAW(predict)(line, first + j, left, here, right, line->has_flat_cells ? vload(sloped + j) : vset(1.0), low,
                         high);
            STORE(VALUES, lows + j, low, QX_TILE_PITCH);
            STORE(VALUES, highs + j, high, QX_TILE_PITCH);
        }

        for (ptrdiff_t j = 0; j <= count; j += LANES) {
            vec left[VALUES], right[VALUES], flux[VALUES];
            LOAD(VALUES, left, highs + j - 1, QX_TILE_PITCH);
            LOAD(VALUES, right, lows + j, QX_TILE_PITCH);
            vec speed = LAW(flux)(line, first + j, left, right, flux);
            if (j + LANES > count + 1)
                speed = vselect(ISA(lanes_within)(j, count + 1), speed, vset(0.0));
            fastest = vmax(speed, fastest);
            STORE(VALUES, fluxes + j, flux, QX_TILE_PITCH);
        }
#ifdef OWN_END_FLUX
        if (first == 0 && line->ends[0] == QX_GIVEN)
            LAW(end_flux)(shared, 0, lows, fluxes);
        if (first + count == line->n && line->ends[1] == QX_GIVEN)
            LAW(end_flux)(shared, 1, highs + count - 1, fluxes + count);
#endif

        for (ptrdiff_t j = 0; j < count; j += LANES) {
            vec state[FIELDS], in[VALUES], out[VALUES], low[VALUES], high[VALUES];
            LOAD(FIELDS, state, line->before + first + j, line->pitch);
            LOAD(VALUES, in, fluxes + j, QX_TILE_PITCH);
            LOAD(VALUES, out, fluxes + j + 1, QX_TILE_PITCH);
            UNROLLED for (int f = 0; f < VALUES; f++) { /* plain reads, which vanish for a law that ignores them */
                memcpy(&low[f], lows + j + f * QX_TILE_PITCH, sizeof(vec));
                memcpy(&high[f], highs + j + f * QX_TILE_PITCH, sizeof(vec));
            }
            vmask physical = LAW(update)(line, first + j, in, out, low, high, state);
            STORE(FIELDS, line->after + first + j, state, line->pitch);
            vec troubled = vselect(physical, vset(0.0), vset(1.0));
            if (vany((vmask)(troubled > vset(0.0)))) {
                vstore(lanes, troubled);
                for (int k = 0; k < LANES && j + k < count; k++)
                    if (lanes[k]) {
                        line->marks[first + j + k] |= QX_TROUBLED;
                        shared->is_troubled = 1;
                    }
            }
        }
    }
    vstore(lanes, fastest);
    for (int k = 0; k < LANES; k++)
        if (lanes[k] > shared->fastest)
            shared->fastest = lanes[k];
    qx_restore_mode(mode);
}

#undef LOAD
#undef STORE
#undef LAW
#undef FIELDS
#undef DERIVED
#undef VALUES
#undef OWN_GHOSTS
#undef OWN_END_FLUX
