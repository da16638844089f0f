# A polytropic gas: (head - vacuum) gas_volume ** exponent = constant, and d(gas_volume)/dt = -q.

cdef double SQUEEZED = 1e-3  # below this share of the last volume the law goes on as a straight line


cdef class AirVessel(Store):
    cdef double vacuum, constant, exponent
    cdef double *gas_volume

    def __init__(self, Given given):
        super().__init__(given)
        self.vacuum = given["vacuum"]
        self.constant = given["constant"]
        self.exponent = given["exponent"]
        self.gas_volume = given.state("gas_volume")

    cdef double capacity(self) noexcept nogil:
        return pow(self.gas_volume[0], self.exponent + 1) / (self.exponent * self.constant)

    cdef Loss loss(self, const Branch *branch) noexcept nogil:
        cdef double volume = self.gas_volume[0] - self.taken(branch)
        cdef double gas = max(volume, SQUEEZED * self.gas_volume[0])
        cdef double pressure = self.constant * pow(gas, -self.exponent)
        cdef double stiffness = self.exponent * pressure / gas
        return self.throttled(branch, self.vacuum + pressure + stiffness * (gas - volume), stiffness)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.gas_volume[0] = max(self.gas_volume[0] - self.taken(branch), SQUEEZED * self.gas_volume[0])


cdef class BladderVessel(AirVessel):
    cdef double volume

    def __init__(self, Given given):
        super().__init__(given)
        self.volume = given["volume"]

    cdef void begin(self, Branch *branch) noexcept nogil:
        Store.begin(self, branch)
        cdef double liquid = self.volume - self.gas_volume[0] + (branch.dt - self.new_flow_time) * branch.last_flow
        branch.least_flow = min(-liquid / branch.dt, 0)

    cdef void commit(self, const Branch *branch) noexcept nogil:
        AirVessel.commit(self, branch)
        self.gas_volume[0] = min(self.gas_volume[0], self.volume)
