# The nodes that no branch joins to another, which are most of a network. One may have an orifice, for its demand.
#
# At each end of a pipe, head + Z q + drag q|q| = wave for the flow q out of the pipe. Only the ends of staggered pipes
# have a drag. A node with none is solved at once, and one with some by Newton's method. Most of the first kind are
# in the blocks of node_blocks.h, and not here.

from libc.float cimport DBL_EPSILON

cdef extern from * nogil:
    """
    #define QX_LOOPS "network/node_blocks_loops.h"
    #include "each_isa.h"
    #define qx_choose_block_solver(avx2) QX_CHOOSE(solve_blocks, avx2)
    """
    qx_block_solver qx_choose_block_solver(int avx2)

cdef struct Solution:
    double head
    double discharge  # through the orifice
    double parting    # the flow by which its cavity stays open


cdef int bind_simple_nodes(CircuitSolver self, plan) except -1:
    circuit = self.circuit
    cdef const Py_ssize_t[::1] end_node = circuit.end_node, blocked = circuit.blocked_nodes
    cdef const Py_ssize_t[::1] single = np.setdiff1d(plan.simple, blocked, assume_unique=True)
    cdef const Py_ssize_t[::1] ends = np.bincount(end_node, minlength=self.node_count)
    cdef const double[::1] admittance = np.bincount(end_node, 1 / circuit.end_impedance, self.node_count).astype(float)
    cdef const double[::1] floor = circuit.floor
    cdef const unsigned char[::1] rubs = circuit.end_has_friction.view(np.uint8)

    # By node. One with no orifice reads the zero after the settings, and writes after the readings.
    found = np.zeros((3, self.node_count))
    found[0] = circuit.layout.size - circuit.layout.flow.start + SPARE - 1
    found[1] = len(circuit.settings)
    if (has_orifice := plan.orifice >= 0).any():
        orifices = circuit.laws["Orifice"]
        columns = [orifices.numbers, orifices.settings["size"], orifices.parameters["elevation"]]
        found[:, plan.simple[has_orifice]] = np.array(columns)[:, plan.orifice[has_orifice]]
    cdef const double[:, ::1] orifice = found

    cdef Py_ssize_t k, e, node
    cdef SimpleNode *simple
    self.simple_count = single.shape[0]
    self.simple = <SimpleNode *>allocate(self.memory, self.simple_count * sizeof(SimpleNode))
    for k in range(self.simple_count):
        node = single[k]
        simple = &self.simple[k]
        simple[0] = SimpleNode(
            node, <int>orifice[0, node], <int>orifice[1, node], self.first_end[node], self.last_end[node], False,
            admittance[node], orifice[2, node], floor[node],
        )
        for e in range(simple.first, simple.last):
            simple.has_friction |= rubs[e]

    cdef qx_node_block *block
    cdef Py_ssize_t blocked_ends = 0
    self.solve_blocks = qx_choose_block_solver(AVX2)
    self.block_count = blocked.shape[0] // QX_BLOCK
    self.blocks = <qx_node_block *>allocate(self.memory, self.block_count * sizeof(qx_node_block))
    for k in range(blocked.shape[0]):
        node = blocked[k]
        block = &self.blocks[k // QX_BLOCK]
        block.node[k % QX_BLOCK] = node
        block.orifice[k % QX_BLOCK] = <int>orifice[0, node]
        block.size[k % QX_BLOCK] = <int>orifice[1, node]
        block.elevation[k % QX_BLOCK] = orifice[2, node]
        block.admittance[k % QX_BLOCK] = admittance[node]
        block.floor[k % QX_BLOCK] = floor[node]
        block.ends = ends[node]
        blocked_ends += ends[node]
    for e in range(blocked_ends):
        self.admittance[e] *= self.outward[e]
    return 0


cdef inline double linearise_end(CircuitSolver self, Py_ssize_t e, double outflow) noexcept nogil:
    """Set the end's admittance by the tangent at this flow. Returns the head at which that would let nothing out."""
    self.admittance[e] = 1 / (self.end_impedance[e] + 2 * self.end_drag[e] * fabs(outflow))
    return self.wave[e] + self.end_drag[e] * fabs(outflow) * outflow


cdef inline bint solve_fixed(CircuitSolver self, Py_ssize_t node) noexcept nogil:
    cdef double head = self.setting[node]
    cdef double half, drive
    cdef double total = 0
    cdef Py_ssize_t e
    self.head[node] = head
    for e in range(self.first_end[node], self.last_end[node]):
        drive = self.wave[e] - head
        if self.end_drag[e]:
            half = self.end_impedance[e] / 2
            self.end_flow[e] = self.outward[e] * drive / (half + sqrt(half * half + self.end_drag[e] * fabs(drive)))
        else:
            self.end_flow[e] = self.outward[e] * drive / self.end_impedance[e]
        total += self.end_flow[e]
    return isfinite(total)


cdef inline Solution balance(const SimpleNode *node, double admittance, double supply, double size) noexcept nogil:
    """`supply` is the flow that it would gain at no head. The root of the orifice's pressure solves a quadratic."""
    cdef double spare = supply - admittance * node.elevation
    cdef double root = 0
    cdef double head
    if size > 0 and spare > 0:
        root = spare / (size / 2 + sqrt(size * size / 4 + admittance * spare))
        head = node.elevation + root * root
    else:
        head = supply / admittance
    if head < node.floor:
        root = sqrt(max(node.floor - node.elevation, 0))
        return Solution(node.floor, size * root, max(admittance * node.floor + size * root - supply, 0))
    return Solution(head, size * root, 0)


cdef Py_ssize_t solve_simple_nodes(CircuitSolver self) noexcept nogil:
    """Returns one that has no solution, or -1."""
    cdef const double *wave = self.wave
    cdef const double *admittance = self.admittance
    cdef const double *outward = self.outward
    cdef const double *setting = self.setting
    cdef double *end_flow = self.end_flow
    cdef const SimpleNode *node
    cdef Solution found
    cdef Py_ssize_t k, e
    cdef double drawn, size, supply
    for k in range(self.simple_count):
        node = &self.simple[k]
        size = setting[node.size]
        drawn = setting[node.node]
        if self.cavity[node.node]:
            drawn += self.cavity[node.node] / self.time_step
        if node.has_friction:
            found = iterate(self, node, drawn, size)
        else:
            supply = -drawn
            for e in range(node.first, node.last):
                supply += admittance[e] * wave[e]
            found = balance(node, node.admittance, supply, size)
            if node.last - node.first == 1:  # a prescribed flow comes out exactly
                end_flow[node.first] = outward[node.first] * (drawn + found.discharge - found.parting)
            else:
                for e in range(node.first, node.last):
                    end_flow[e] = outward[e] * admittance[e] * (wave[e] - found.head)
        if not isfinite(found.head + found.parting):
            return node.node
        self.head[node.node] = found.head
        self.cavity[node.node] = found.parting * self.time_step
        self.flow[node.orifice] = found.discharge
    return -1


cdef Solution iterate(CircuitSolver self, const SimpleNode *node, double drawn, double size) noexcept nogil:
    """Until the tangents are exact to rounding. The head is NaN if they never are."""
    cdef Solution found
    cdef Py_ssize_t e
    cdef double admittance, supply, flow, error
    for _ in range(ITERATION_LIMIT):
        admittance = supply = error = 0
        for e in range(node.first, node.last):
            self.drive[e] = linearise_end(self, e, self.outward[e] * self.end_flow[e])
            admittance += self.admittance[e]
            supply += self.admittance[e] * self.drive[e]
        found = balance(node, admittance, supply - drawn, size)
        for e in range(node.first, node.last):
            if node.last - node.first == 1:
                flow = self.outward[e] * (drawn + found.discharge - found.parting)
            else:
                flow = self.outward[e] * self.admittance[e] * (self.drive[e] - found.head)
            error += self.end_drag[e] * (flow - self.end_flow[e]) * (flow - self.end_flow[e])
            self.end_flow[e] = flow
        if error <= 64 * DBL_EPSILON * (10 + fabs(found.head)):
            return found
    return Solution(NAN, 0, 0)
