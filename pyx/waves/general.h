/* The rows of general.pyx, and its vector loops. quincunx._kernel_data.general describes the entries. */
#include <stddef.h>

/* Entry e of point j is at row[e * pitch + j]. A loop may run up to QX_EDGES - 1 points past its end. */
enum { QX_U, QX_V, QX_Z, QX_SLACK, QX_SHIFT, QX_P, QX_Q, QX_R, QX_SPEED, QX_F = 10, QX_JACOBIAN = 12 };
enum { QX_ENTRIES = 16 };

/* The two points at each end of a row have uneven stencils. They are gathered side by side into one small row:
 * QX_EDGES values for each of the four old points of a stencil, and then the new points. */
enum { QX_EDGES = 4, QX_EDGE_PITCH = 5 * QX_EDGES };

/* A stencil, measured from the left of the cell that holds the foot, in cells. The other two points are at ZA and
 * ZB, with PER = 1 / (z (z - 1)). The new point is at PLACE, and a reach is REACH long. */
enum { QX_PLACE, QX_REACH, QX_ZA, QX_ZB, QX_PER_A, QX_PER_B, QX_PER_SPAN, QX_MEASURES };

#define QX_LOOPS "waves/general_loops.h"
#include "each_isa.h"

#define qx_average(avx2, ...) QX_CHOOSE(average, avx2)(__VA_ARGS__)
#define qx_correct(avx2, ...) QX_CHOOSE(correct, avx2)(__VA_ARGS__)
#define qx_edge_relations(avx2, ...) QX_CHOOSE(edge_relations, avx2)(__VA_ARGS__)
#define qx_channel(avx2, ...) QX_CHOOSE(channel, avx2)(__VA_ARGS__)
#define qx_gas(avx2, ...) QX_CHOOSE(gas, avx2)(__VA_ARGS__)
#define qx_fastest(avx2, ...) QX_CHOOSE(fastest, avx2)(__VA_ARGS__)
