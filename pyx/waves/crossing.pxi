# Markers that ride the characteristics and tell when they cross. The twin, _reference/waves/crossing.py, explains them.

cdef struct Marker:
    double place    # in cells from the left end
    double squeeze
    double rate

cdef double RESOLVED = 2.2
cdef double JUMP = 2.5
cdef double CROSSED = 3.1
cdef double ROUGH = 5.0
cdef double FAINT = 0.03
cdef double SMOOTH = 0.02
cdef double TRUSTED = 0.8
cdef double BREAKING_RATE = 0.6
cdef double CONFIRMING_SQUEEZE = 1.0


cdef inline double echo(const double *old, const double *new, Py_ssize_t pitch, int leaving) noexcept nogil:
    """The size of the wave that entered at an end during the step, against the one that left. At most 1."""
    cdef double p = new[P * pitch]
    cdef double q = new[Q * pitch]
    cdef double r = new[R * pitch]
    cdef Wave out = wave_of(p, q, r, leaving)
    cdef Wave back = wave_of(p, q, r, 1 - leaving)
    cdef double du = new[U * pitch] - old[U * pitch], dv = new[V * pitch] - old[V * pitch]
    cdef double left = fabs(out.a * du + out.b * dv)
    cdef double entered = fabs(back.a * du + back.b * dv)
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
    cdef double total, least, most
    cdef double largest = 0
    for direction in range(2):
        total = 0
        least = 0
        most = 0
        first = (SPEED + direction) * pitch
        for j in range(first, first + cells + 1):
            total += 2 * (new[j] - old[j]) / (new[j] + old[j])
            least, most = lesser(least, total), greater(most, total)
        largest = greater(largest, most - least)
    return largest


cdef inline double fading(const double *point, Py_ssize_t pitch, int direction, double travel, double dt,
                          Medium medium) noexcept nogil:
    """The part of its rate that a front loses in a step, in the cell that starts at this point."""
    cdef const double *jacobian = point + JACOBIAN * pitch
    cdef double p = point[P * pitch]
    cdef double z = point[Z * pitch]
    cdef double rise = (point[Z * pitch + 1] - z) * travel
    cdef double lost = 0
    if medium.has_source:
        lost = p * jacobian[0] + point[Q * pitch] * jacobian[2 * pitch] + point[R * pitch] * jacobian[pitch]
        lost += (1 - p) * jacobian[3 * pitch]
        lost = 2 * dt * (jacobian[0] + jacobian[3 * pitch] - lost if direction else lost)
    if rise:
        lost += -1.25 * rise / (point[U * pitch] - z) if medium.kind == CHANNEL else 0.5 * rise / z
    return greater(lost, 0)


cdef Py_ssize_t follow(const Marker *markers, Marker *moved, const double *old, const double *new, Py_ssize_t pitch,
                       Py_ssize_t cells, double dt, double dx, bint ring, Medium medium, double *work) noexcept nogil:
    """Move the markers [direction, cell] through one step. Returns the point where two have crossed, or -1."""
    cdef Py_ssize_t j, k, node, end
    cdef int direction, family
    cdef double total, place, middle, squeeze, more, rate, closing, own, share
    cdef double largest = -1
    cdef double ratio = dt / dx
    cdef double per_step = 0.5 / dt
    cdef bint crossed, newborn, rough
    cdef double *gain = work
    cdef double *travel = work + pitch
    cdef double *bend = work + 2 * pitch  # the size of the gain's second difference, one place on
    cdef const double *before
    cdef const double *after
    cdef Marker *target
    for j in range(2 * cells):
        moved[j].squeeze = -1
        moved[j].rate = 0

    for direction in range(2):
        before, after = old + (SPEED + direction) * pitch, new + (SPEED + direction) * pitch
        for j in range(cells + 1):
            total = before[j] + after[j]
            gain[j] = 2 * (after[j] - before[j]) / total
            travel[j] = 0.5 * ratio * total
        bend[2] = 0
        for j in range(1, cells):
            bend[j + 1] = fabs(gain[j - 1] - 2 * gain[j] + gain[j + 1])
        bend[0] = bend[1] = bend[2]
        bend[cells + 1] = bend[cells + 2] = bend[cells]

        for j in range(cells):
            place = markers[direction * cells + j].place
            squeeze = markers[direction * cells + j].squeeze
            middle = place + 0.5 * (travel[j] + (place - j) * (travel[j + 1] - travel[j]))
            middle = lesser(greater(middle, 0), cells)
            k = min(<Py_ssize_t>middle, cells - 1)
            node = <Py_ssize_t>(middle + 0.5)
            place += travel[k] + (middle - k) * (travel[k + 1] - travel[k])
            more = gain[k] + (middle - k) * (gain[k + 1] - gain[k])

            if 3 <= node <= cells - 3 and is_spike(gain + node - 3):
                squeeze = greater(squeeze, JUMP)

            closing = travel[k] - travel[k + 1]
            rate = 2 * dt * markers[direction * cells + j].rate
            own = greater(lesser(more, closing), 0)
            if greater(more, closing) <= 0 or max(bend[node], bend[node + 1], bend[node + 2]) < SMOOTH * own:
                rate = own
            else:
                newborn = squeeze == 0 or (lesser(middle, cells - middle) < 2 and not ring)
                rate = greater(rate, own if newborn else TRUSTED * own)
            crossed = rate > BREAKING_RATE and squeeze + more > CONFIRMING_SQUEEZE
            if crossed or squeeze + more > RESOLVED and more > 0:
                rough = bend[node + 1] * bend[node + 1] > ROUGH * more * more * more
                if largest < 0 and (crossed or rough):
                    largest = largest_wave(old, new, pitch, cells)
                if crossed and own > FAINT * largest:
                    return node
                if rough and squeeze + more > CROSSED and after[k + 1] < after[k] and more > FAINT * largest:
                    return node
                if not rough:
                    more = lesser(more, greater(RESOLVED - squeeze, 0))
            if rate:
                rate = lesser(rate, BREAKING_RATE)
                rate *= per_step / (1 + fading(new + k, pitch, direction, travel[k], dt, medium) - rate)
            squeeze = lesser(greater(squeeze + more, 0), CROSSED)
            family = direction

            if not 0 <= place <= cells:
                end = 0 if direction else cells
                if ring:
                    place += cells - 2 * end
                else:
                    family = 1 - direction
                    place = end + (place - end) * new[(SPEED + family) * pitch + end] / after[end]
                    share = echo(old + end, new + end, pitch, direction)
                    squeeze = share * squeeze
                    rate = share * rate
                place = lesser(greater(place, 0), cells)
            target = &moved[family * cells + min(<Py_ssize_t>place, cells - 1)]
            if squeeze > target.squeeze:
                target.place = place
                target.squeeze = squeeze
            target.rate = greater(target.rate, rate)

    for direction in range(2):  # a cell left empty gets a new marker, as little squeezed as either neighbour
        target = moved + direction * cells
        squeeze = 0
        for j in range(cells):
            more = squeeze
            squeeze = target[j].squeeze
            if squeeze < 0:
                more = lesser(more, target[j + 1].squeeze if j + 1 < cells else 0)
                target[j] = Marker(j + 0.5, greater(more, 0), 0)
    return -1
