# Markers that ride the characteristics and tell when they cross. The twin, _reference/crossing.py, explains them.

cdef struct Marker:
    double place    # in cells from the left end
    double squeeze

cdef double RESOLVED = 2.2
cdef double JUMP = 2.5
cdef double CROSSED = 3.1
cdef double ROUGH = 5.0
cdef double FAINT = 0.012


cdef inline double echo(const double *old, const double *new, Py_ssize_t pitch, int leaving) noexcept nogil:
    """The size of the wave that entered at an end during the step, against the one that left. At most 1."""
    cdef double p = new[P * pitch], q = new[Q * pitch], r = new[R * pitch]
    cdef Wave out = wave_of(p, q, r, leaving), back = wave_of(p, q, r, 1 - leaving)
    cdef double du = new[U * pitch] - old[U * pitch], dv = new[V * pitch] - old[V * pitch]
    cdef double left = fabs(out.a * du + out.b * dv), entered = fabs(back.a * du + back.b * dv)
    if out.a * out.b and back.a * back.b:
        entered *= sqrt(fabs(out.a * out.b / (back.a * back.b)))
    return entered / left if entered < left else 1


cdef inline bint is_spike(const double *gain) noexcept nogil:
    """Is the middle of seven far above the outer four?"""
    return 0.2 * gain[3] > fabs(gain[1]) and 0.2 * gain[3] > max(fabs(gain[0]), fabs(gain[5]), fabs(gain[6]))


cdef double largest_wave(const double *old, const double *new, Py_ssize_t pitch, Py_ssize_t cells) noexcept nogil:
    """The range of the running sum of the gains, in the family that has the greater."""
    cdef Py_ssize_t j, first
    cdef int direction
    cdef double total, least, most, largest = 0
    for direction in range(2):
        total, least, most, first = 0, 0, 0, (SPEED + direction) * pitch
        for j in range(first, first + cells + 1):
            total += 2 * (new[j] - old[j]) / (new[j] + old[j])
            least, most = lesser(least, total), greater(most, total)
        largest = greater(largest, most - least)
    return largest


cdef Py_ssize_t follow(const Marker *markers, Marker *moved, const double *old, const double *new, Py_ssize_t pitch,
                       Py_ssize_t cells, double ratio, bint ring, double *work) noexcept nogil:
    """Move the markers [direction, cell] through one step. Returns the point where two have crossed, or -1."""
    cdef Py_ssize_t j, k, node, end
    cdef int direction, family
    cdef double total, place, middle, squeeze, more, rough, largest = -1
    cdef double *gain = work
    cdef double *travel = work + pitch
    cdef const double *before
    cdef const double *after
    cdef Marker *target
    for j in range(2 * cells):
        moved[j].squeeze = -1

    for direction in range(2):
        before, after = old + (SPEED + direction) * pitch, new + (SPEED + direction) * pitch
        for j in range(cells + 1):
            total = before[j] + after[j]
            gain[j], travel[j] = 2 * (after[j] - before[j]) / total, 0.5 * ratio * total
        for j in range(cells):
            place, squeeze = markers[direction * cells + j].place, markers[direction * cells + j].squeeze
            middle = place + 0.5 * (travel[j] + (place - j) * (travel[j + 1] - travel[j]))
            middle = lesser(greater(middle, 0), cells)
            k, node = min(<Py_ssize_t>middle, cells - 1), <Py_ssize_t>(middle + 0.5)
            place += travel[k] + (middle - k) * (travel[k + 1] - travel[k])
            more = gain[k] + (middle - k) * (gain[k + 1] - gain[k])

            if 3 <= node <= cells - 3 and is_spike(gain + node - 3):
                squeeze = greater(squeeze, JUMP)
            if squeeze + more > RESOLVED and more > 0:
                node = min(max(node, 1), cells - 1)
                rough = gain[node - 1] - 2 * gain[node] + gain[node + 1] if cells > 1 else 0
                if not rough * rough > ROUGH * more * more * more:
                    more = greater(RESOLVED - squeeze, 0)
                elif squeeze + more > CROSSED and after[k + 1] < after[k]:
                    if largest < 0:
                        largest = largest_wave(old, new, pitch, cells)
                    if more > FAINT * largest:
                        return <Py_ssize_t>(middle + 0.5)
            squeeze, family = lesser(greater(squeeze + more, 0), CROSSED), direction

            if not 0 <= place <= cells:
                end = 0 if direction else cells
                if ring:
                    place += cells - 2 * end
                else:
                    family = 1 - direction
                    place = end + (place - end) * new[(SPEED + family) * pitch + end] / after[end]
                    squeeze *= echo(old + end, new + end, pitch, direction)
                place = lesser(greater(place, 0), cells)
            target = &moved[family * cells + min(<Py_ssize_t>place, cells - 1)]
            if squeeze > target.squeeze:
                target[0] = Marker(place, squeeze)

    for direction in range(2):  # a cell left empty gets a new marker, as little squeezed as either neighbour
        target, squeeze = moved + direction * cells, 0
        for j in range(cells):
            more, squeeze = squeeze, target[j].squeeze
            if squeeze < 0:
                target[j] = Marker(j + 0.5, greater(lesser(more, target[j + 1].squeeze if j + 1 < cells else 0), 0))
    return -1
