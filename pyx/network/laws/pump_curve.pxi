# A pump's curve, by the affinity laws.

cdef struct Segment:  # from the flow `start` on, the lift is a - c q ** n
    double start
    double a
    double c
    double n


cdef inline Loss curve_loss(const Segment *row, Py_ssize_t rows, double speed, double flow) noexcept nogil:
    cdef const Segment *last = row + rows - 1
    while row < last and row[1].start * speed <= flow:
        row += 1
    if flow <= 0 or row == last:
        return with_drag(-row.a * speed * speed, 0, last.c, flow)
    cdef double fall = speed * speed * row.c * pow(flow / speed, row.n)
    return Loss(fall - row.a * speed * speed, row.n * fall / flow, last.c)
