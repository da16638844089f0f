/* The loop of node_blocks.h, included once for each instruction set. */

INLINE vec ISA(gather)(const double *values, const int *places)
{
#if LANES == 4
    return _mm256_set_pd(values[places[3]], values[places[2]], values[places[1]], values[places[0]]);
#elif LANES == 2
    return (vec){values[places[0]], values[places[1]]};
#else
    return values[places[0]];
#endif
}

INLINE void ISA(scatter)(double *values, const int *places, vec given)
{
    double lanes[LANES];
    vstore(lanes, given);
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        values[places[lane]] = lanes[lane];
}

/* One vector of the nodes of a block, from `lane` on. `e` is the first end of the first. Returns whether all is finite. */
INLINE int ISA(solve_nodes)(const qx_node_block *block, int lane, ptrdiff_t e, const qx_node_arrays *at)
{
    const vec zero = vset(0.0);
    const int *node = block->node + lane;
    const ptrdiff_t last = e + QX_BLOCK * block->ends;
    vec admittance = vload(block->admittance + lane), elevation = vload(block->elevation + lane);
    vec size = ISA(gather)(at->setting, block->size + lane), drawn = ISA(gather)(at->setting, node);
    vec cavity = ISA(gather)(at->cavity, node), floor = vload(block->floor + lane), parting = zero;
    int has_cavity = vany((vmask)(cavity > zero));
    if (has_cavity)
        drawn = drawn + cavity / vset(at->time_step);

    vec supply = -drawn;
    for (ptrdiff_t j = e; j < last; j += QX_BLOCK)
        supply = vfma(vabs(vload(at->admittance + j)), vload(at->wave + j), supply);
    vec spare = vfma(-admittance, elevation, supply), half = vset(0.5) * size;
    vmask discharges = (vmask)(size > zero) & (vmask)(spare > zero);
    vec under = vfma(admittance, vmax(spare, zero), half * half);
    vec root = vselect(discharges, spare, supply) / vselect(discharges, half + vsqrt(under), admittance);
    vec head = vselect(discharges, vfma(root, root, elevation), root);
    vec discharge = vselect(discharges, size * root, zero);

    vmask parts = (vmask)(head < floor);
    if (vany(parts) || has_cavity) {
        vec pressure = vmax(floor - elevation, zero);
        head = vselect(parts, floor, head);
        discharge = vselect(parts, size * vsqrt(pressure), discharge);
        parting = vselect(parts, vmax(admittance * floor + discharge - supply, zero), zero);
        ISA(scatter)(at->cavity, node, parting * vset(at->time_step));
    }
    ISA(scatter)(at->head, node, head);
    ISA(scatter)(at->flow, block->orifice + lane, discharge);
    if (block->ends == 1) { /* a prescribed flow comes out exactly */
        vec outflow = drawn + discharge - parting;
        vstore(at->end_flow + e, vselect((vmask)(vload(at->admittance + e) > zero), outflow, -outflow));
    } else {
        for (ptrdiff_t j = e; j < last; j += QX_BLOCK)
            vstore(at->end_flow + j, vload(at->admittance + j) * (vload(at->wave + j) - head));
    }
    vec nothing = (head + parting) * zero;
    return !vany((vmask)(nothing != zero));
}

KERNEL ptrdiff_t ISA(solve_blocks)(const qx_node_block *block, ptrdiff_t count, qx_node_arrays at)
{
    for (ptrdiff_t k = 0, e = 0; k < count; k++, e += QX_BLOCK * block->ends, block++) {
        int finite = 1;
        for (int lane = 0; lane < QX_BLOCK; lane += LANES)
            finite &= ISA(solve_nodes)(block, lane, e + lane, &at);
        for (int lane = 0; !finite && lane < QX_BLOCK; lane++)
            if (!isfinite(at.head[block->node[lane]] + at.cavity[block->node[lane]]))
                return block->node[lane];
    }
    return -1;
}
