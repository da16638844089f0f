# An opening to the air: q = size (head - elevation) ** exponent. Torricelli's law has the exponent 1/2.

cdef class Orifice(Law):
    cdef double elevation, exponent
    cdef const double *size

    def __init__(self, Given given):
        self.elevation = given["elevation"]
        self.exponent = given["exponent"]
        self.size = given.setting("size")

    cdef void begin(self, Branch *branch) noexcept nogil:
        branch.shut = self.size[0] * self.size[0] * SHUT_DRAG < 1

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double size = self.size[0]
        cdef double relative = fabs(branch.flow) / size
        cdef double pressure = max(fabs(branch.start.head - branch.end.head - self.elevation), 1e-12)
        cdef double head, slope
        if self.exponent == 0.5:
            head = relative * relative
            slope = max(2 * relative, sqrt(pressure)) / size
        else:
            head = pow(relative, 1 / self.exponent)
            slope = pow(max(relative, pow(pressure, self.exponent) / 2), 1 / self.exponent - 1) / (self.exponent * size)
        return Loss(self.elevation + copysign(head, branch.flow), slope, 0)
