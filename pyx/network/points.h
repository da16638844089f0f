/* The vector loops of a network's step. The twin, _reference/network/pipes.py, has the equations.
 *
 * Every count is a multiple of QX_PADDING, and the entries that fill it up have a law that does nothing.
 */
#ifndef QX_POINTS_H
#define QX_POINTS_H

#include <math.h>
#include <stddef.h>

#define QX_PADDING 4
#define QX_SERIES_LIMIT 2e-3 /* up to this e, the first term left out (429 e^7) is below half a rounding unit */

/* The extremes of some values, and the step of each. A change of less than the tolerance does not redate one. */
typedef struct {
    double *highest, *lowest, *step_of_highest, *step_of_lowest;
    double tolerance;
} qx_records;

/* Each pipe's row of a Friction. Those of the memories are padded. */
typedef struct {
    const double *knots, *linear, *square, *decay, *gain, *total_gain;
    ptrdiff_t segments, terms;
} qx_friction;

/* Each array has an entry for each point. Heads are doubled, as p + m is. */
typedef struct {
    qx_records records;
    double *floor, *cavity, *largest_cavity;
    double *drag; /* over 4 Z^2 */

    /* The rest is there only if friction varies. */
    qx_friction friction;
    const ptrdiff_t *pipe;
    double *impedance, *share;
    double *least_drive, *most_drive, *half_stiffness, *square; /* of the segment of the law that it was last on */
    double *flow, *last_flow;
    double *memories; /* `terms` for each point */
    double *history;  /* the loss that they will add, less the part that goes with the new flow */
} qx_points;

/* The waves that arrive at a row of points, and where those that leave go. `p` may lie one before `new_p`. */
typedef struct {
    const double *p, *m;
    double *new_p, *new_m;
} qx_waves;

typedef struct {
    /* Both return whether a cavity is open in the row, and must be told so at the next step. */
    int (*meet)(const qx_points *, ptrdiff_t first, ptrdiff_t count, qx_waves, double step, int parted);
    int (*meet_varying)(const qx_points *, ptrdiff_t first, ptrdiff_t count, qx_waves, double step, int parted);
    void (*remember)(const qx_points *, ptrdiff_t first, ptrdiff_t count, int moved);
    void (*interpolate)(double *const recent[4], const double *fraction, const double *bend, double *out, ptrdiff_t);
    void (*reflect)(const double *arriving, const double *twice_impedance, const double *flow, double *out, ptrdiff_t);
    void (*track)(const qx_records *, const double *values, ptrdiff_t count, double step);
} qx_network_loops;

/* The drive that makes the flow of knot k at point i. */
static inline double qx_needed(const qx_points *at, ptrdiff_t i, double stiffness, ptrdiff_t k)
{
    const qx_friction *law = &at->friction;
    return (stiffness + at->share[i] * (law->linear[k] + law->square[k] * law->knots[k])) * law->knots[k];
}

/* Find the segment of the law on which point i is, by bisection. */
static void qx_find_segment(const qx_points *at, ptrdiff_t i, double drive)
{
    const qx_friction *law = &at->friction;
    double stiffness = 2 * at->impedance[i] + at->share[i] * law->total_gain[at->pipe[i]];
    ptrdiff_t k = at->pipe[i] * law->segments, last = k + law->segments - 1;
    for (ptrdiff_t span = law->segments; span > 1; span -= span / 2)
        k += qx_needed(at, i, stiffness, k + span / 2) <= drive ? span / 2 : 0;
    at->least_drive[i] = qx_needed(at, i, stiffness, k);
    at->most_drive[i] = k < last ? qx_needed(at, i, stiffness, k + 1) : INFINITY;
    at->half_stiffness[i] = (stiffness + at->share[i] * law->linear[k]) / 2;
    at->square[i] = at->share[i] * law->square[k];
}

#define QX_LOOPS "network/points_loops.h"
#include "each_isa.h"

static inline qx_network_loops qx_choose_network_loops(int avx2)
{
    qx_network_loops loops = {
        QX_CHOOSE(meet_steady, avx2), QX_CHOOSE(meet_varying, avx2), QX_CHOOSE(remember, avx2),
        QX_CHOOSE(interpolate, avx2), QX_CHOOSE(reflect, avx2),      QX_CHOOSE(track, avx2),
    };
    return loops;
}

#endif
