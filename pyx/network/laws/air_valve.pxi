# An isothermal pocket of air, which grows by q, behind a nozzle that may choke either way.

cdef double CHOKED = 0.528  # the ratio of pressures at which air reaches the speed of sound

cdef struct Pocket:
    double volume
    double pressure
    double stiffness


cdef class AirValve(Law):
    cdef double vacuum, atmosphere, choked_inflow, choked_outflow, choked_small_outflow, switch_pressure
    cdef double *air_volume
    cdef double *air
    cdef double outflow

    def __init__(self, Given given):
        self.vacuum = given["vacuum"]
        self.atmosphere = given["atmosphere"]
        self.choked_inflow = given["choked_inflow"]
        self.choked_outflow = given["choked_outflow"]
        self.choked_small_outflow = given["choked_small_outflow"]
        self.switch_pressure = given["switch_pressure"]
        self.air_volume = given.state("air_volume")
        self.air = given.state("air")

    cdef void begin(self, Branch *branch) noexcept nogil:
        branch.least_flow = -self.air_volume[0] / branch.dt
        cdef bint is_switched = self.air[0] > self.switch_pressure * self.air_volume[0]
        self.outflow = self.choked_small_outflow if is_switched else self.choked_outflow

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef Pocket pocket = self.pocket(branch)
        cdef double slope = pocket.stiffness * branch.dt
        return Loss(slope * min(branch.flow - branch.least_flow, 0) - self.vacuum - pocket.pressure, slope, 0)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        cdef Pocket pocket = self.pocket(branch)
        self.air_volume[0] = pocket.volume
        self.air[0] = pocket.volume * pocket.pressure

    cdef Pocket pocket(self, const Branch *branch) noexcept nogil:
        cdef double atmosphere = self.atmosphere
        cdef double air = self.air[0]
        cdef double volume = max(branch.dt * (branch.flow - branch.least_flow), 0)
        cdef bint inward = atmosphere * volume >= air
        cdef double wanting = fabs(atmosphere * volume - air)
        cdef double passed = branch.dt * (self.choked_inflow if inward else self.outflow)
        cdef double pressure
        if inward and air + passed * atmosphere < CHOKED * atmosphere * volume:
            pressure = (air + passed * atmosphere) / volume
            return Pocket(volume, pressure, pressure / volume)
        if not inward and CHOKED * air > atmosphere * (volume + passed):
            pressure = air / (volume + passed)
            return Pocket(volume, pressure, pressure / (volume + passed))

        cdef double linear = atmosphere / (1 - CHOKED)
        cdef double square = (1 if inward else 2 * CHOKED - 1) / ((1 - CHOKED) * (1 - CHOKED))
        cdef double half = wanting * volume + passed * passed * linear
        cdef double root = passed * sqrt(max(linear * (half + wanting * volume) - square * wanting * wanting, 0))
        cdef double x = wanting / (half + root) * wanting
        pressure = atmosphere + (-x if inward else x)
        return Pocket(volume, pressure, pressure * max(wanting - x * volume, 0) / root)
