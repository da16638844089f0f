/* Simple nodes with no friction at their ends, a block of four at a time. simple_nodes.pxi has the same for one node.
 *
 * The nodes of a block have the same number of ends. Their first ends are neighbours, then their second ends, and so on.
 */
#ifndef QX_NODE_BLOCKS_H
#define QX_NODE_BLOCKS_H

#include <stddef.h>

#define QX_BLOCK 4

typedef struct {
    double admittance[QX_BLOCK], elevation[QX_BLOCK], floor[QX_BLOCK];
    int node[QX_BLOCK];
    int size[QX_BLOCK];    /* the place of its orifice's size among the settings, or of a zero */
    int orifice[QX_BLOCK]; /* the place of that's flow, or a spare one */
    int ends;
} qx_node_block;

typedef struct {
    const double *wave, *admittance, *setting; /* the admittance has the sign that gives a flow along the pipe */
    double *head, *cavity, *flow, *end_flow;
    double time_step;
} qx_node_arrays;

/* Returns a node that has no solution, or -1. */
typedef ptrdiff_t (*qx_block_solver)(const qx_node_block *, ptrdiff_t count, qx_node_arrays);

#endif
