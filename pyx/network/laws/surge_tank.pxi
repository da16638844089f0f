# An open shaft: area d(level)/dt = q. It spills over its top. A level below its bottom counts the air drawn in.

cdef class SurgeTank(Store):
    cdef double area, bottom, top
    cdef double *level

    def __init__(self, Given given):
        super().__init__(given)
        self.area = given["area"]
        self.bottom = given["bottom"]
        self.top = given["top"]
        self.level = given.state("level")

    cdef double capacity(self) noexcept nogil:
        return self.area

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double level = self.level[0] + self.taken(branch) / self.area
        cdef double stiffness = 1 / self.area if self.bottom <= level <= self.top else 0
        return self.throttled(branch, min(max(level, self.bottom), self.top), stiffness)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.level[0] = min(self.level[0] + self.taken(branch) / self.area, self.top)
