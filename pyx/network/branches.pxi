# The laws of a circuit's branches. The twin, branches.py, explains each.

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, pow, sqrt

from quincunx._kernel_data import circuit as _hydraulic

cdef enum:  # quincunx._kernel_data.circuit.Kind
    PIPE
    VALVE
    ORIFICE
    PUMP
    TANK
    VESSEL
    RELIEF
    AIR_VALVE
    CUSTOM

cdef double SHUT_OFF_TORQUE = _hydraulic.SHUT_OFF_TORQUE
cdef double SHUT = _hydraulic.SHUT, CHOKED = _hydraulic.CHOKED, SQUEEZED = _hydraulic.SQUEEZED

cdef struct Loss:
    double head
    double slope
    double square  # the factor of q|q|

cdef struct Segment:  # a row of Circuit.curves
    double start
    double a
    double c
    double n

cdef struct Pocket:
    double volume
    double pressure
    double stiffness


cdef inline Loss with_drag(double head, double slope, double drag, double q) noexcept nogil:
    return Loss(head + drag * q * fabs(q), slope + 2 * drag * fabs(q), drag)


cdef void begin_step(Branch *branch, double dt) noexcept nogil:
    """Find whether it is shut, its least flow, and a pump's speed or a store's time of filling at the new flow."""
    cdef const double *c = branch.constants
    cdef double storage
    branch.shut, branch.least = False, 0 if branch.one_way else -INFINITY
    if branch.kind == VALVE:
        branch.shut = branch.setting > SHUT
    elif branch.kind == ORIFICE:
        branch.shut = branch.setting * branch.setting * SHUT < 1
    elif branch.kind == PUMP:
        branch.fixed = branch.setting
        if branch.setting < 0:
            branch.fixed = max(run_down(branch, c[2], c[3], c[5], dt), branch.second_setting)
        branch.shut = c[4] != 0 and branch.fixed == 0
    elif branch.kind == AIR_VALVE:
        branch.least = -branch.memory[0] / dt
    elif branch.kind == TANK or branch.kind == VESSEL:
        storage = c[0] if branch.kind == TANK else pow(branch.memory[0], c[2] + 1) / (c[2] * c[1])
        branch.fixed = max(dt / 2, dt - storage * branch.impedance)
    if branch.shut:
        branch.least = 0


cdef double run_down(const Branch *pump, double duty, double time, double windmill, double dt) noexcept nogil:
    if not time > 0:
        return 0
    cdef double flow = max(1.5 * pump.flow - 0.5 * pump.memory[1], 0) / duty
    cdef double brake = 1 / (SHUT_OFF_TORQUE * (1 - 1 / windmill)) - 1
    cdef double elapsed = SHUT_OFF_TORQUE * min(dt, -pump.setting) / time
    cdef double ahead = pump.memory[0] - flow / windmill, x = elapsed * flow * (brake + 1 / windmill)
    return max(flow / windmill + ahead * exp(-x) / (1 + ahead * elapsed * (-expm1(-x) / x if x > 0 else 1)), 0)


cdef inline double taken(const Branch *store, double dt) noexcept nogil:
    return dt * store.flow + store.fixed * (store.q - store.flow)


cdef inline Loss loss(const Branch *branch, double drop, double dt, const Segment *curves) noexcept nogil:
    cdef const double *c = branch.constants
    cdef double q = branch.q
    cdef Pocket air
    if branch.kind == PIPE:
        return with_drag(c[0] * (q - branch.flow) / dt + c[3] * q, c[0] / dt + c[3], c[1], q)
    if branch.kind == VALVE:
        return with_drag(0, 0, branch.setting, q)
    if branch.kind == ORIFICE:
        return orifice_loss(q, drop, branch.setting, c[0], c[1])
    if branch.kind == PUMP:
        return pump_loss(q, branch.fixed, curves + <Py_ssize_t>c[0], curves + <Py_ssize_t>c[1])
    if branch.kind == TANK:
        return tank_loss(branch, branch.memory[0] + taken(branch, dt) / c[0], c[0], c[1], c[2])
    if branch.kind == VESSEL:
        return vessel_loss(branch, branch.memory[0] - taken(branch, dt), c[0], c[1], c[2])
    if branch.kind == RELIEF:
        return with_drag(c[0], 0, c[2], q) if c[2] * q * fabs(q) > c[1] else Loss(c[0] + c[1], 0, 0)
    air = pocket(branch, dt)
    return Loss(air.stiffness * dt * min(q - branch.least, 0) - c[0] - air.pressure, air.stiffness * dt, 0)


cdef inline Loss orifice_loss(double q, double drop, double size, double elevation, double exponent) noexcept nogil:
    cdef double x = fabs(q) / size, pressure = max(fabs(drop - elevation), 1e-12)
    if exponent == 0.5:
        return Loss(elevation + copysign(x * x, q), max(2 * x, sqrt(pressure)) / size, 0)
    cdef double usual = max(x, pow(pressure, exponent) / 2)
    return Loss(elevation + copysign(pow(x, 1 / exponent), q), pow(usual, 1 / exponent - 1) / (exponent * size), 0)


cdef Loss pump_loss(double q, double speed, const Segment *row, const Segment *last) noexcept nogil:
    while row < last and row[1].start * speed <= q:
        row += 1
    if q <= 0 or row == last:
        return with_drag(-row.a * speed * speed, 0, last.c, q)
    cdef double fall = speed * speed * row.c * pow(q / speed, row.n)
    return Loss(fall - row.a * speed * speed, row.n * fall / q, last.c)


cdef inline Loss throttled(const Branch *store, double head, double stiffness) noexcept nogil:
    return with_drag(head, stiffness * store.fixed, store.constants[3 if store.q > 0 else 4], store.q)


cdef Loss tank_loss(const Branch *tank, double level, double area, double bottom, double top) noexcept nogil:
    return throttled(tank, min(max(level, bottom), top), 1 / area if bottom <= level <= top else 0)


cdef Loss vessel_loss(const Branch *vessel, double volume, double vacuum, double constant,
                      double exponent) noexcept nogil:
    cdef double gas = max(volume, SQUEEZED * vessel.memory[0])
    cdef double pressure = constant * pow(gas, -exponent), stiffness = exponent * pressure / gas
    return throttled(vessel, vacuum + pressure + stiffness * (gas - volume), stiffness)


cdef Pocket pocket(const Branch *valve, double dt) noexcept nogil:
    cdef double atmosphere = valve.constants[1], air = valve.memory[1], volume = max(dt * (valve.q - valve.least), 0)
    cdef bint inward = atmosphere * volume >= air
    cdef double wanting = fabs(atmosphere * volume - air), passed = dt * valve.constants[2 if inward else 3]
    if inward and air + passed * atmosphere < CHOKED * atmosphere * volume:
        return Pocket(volume, (air + passed * atmosphere) / volume, (air + passed * atmosphere) / volume / volume)
    if not inward and CHOKED * air > atmosphere * (volume + passed):
        return Pocket(volume, air / (volume + passed), air / (volume + passed) / (volume + passed))

    cdef double linear = atmosphere / (1 - CHOKED)
    cdef double square = (1 if inward else 2 * CHOKED - 1) / ((1 - CHOKED) * (1 - CHOKED))
    cdef double half = wanting * volume + passed * passed * linear
    cdef double root = passed * sqrt(max(linear * (half + wanting * volume) - square * wanting * wanting, 0))
    cdef double x = wanting / (half + root) * wanting, pressure = atmosphere + (-x if inward else x)
    return Pocket(volume, pressure, pressure * max(wanting - x * volume, 0) / root)


cdef void remember(Branch *branch, double dt) noexcept nogil:
    """Renew its memory, once q is found and each node's `rise` is that of the whole step."""
    cdef const double *c = branch.constants
    cdef double *memory = branch.memory
    cdef Pocket air
    if branch.kind == PIPE:
        memory[0], memory[1] = branch.q + c[2] * branch.start.rise / dt, branch.q - c[2] * branch.end.rise / dt
    elif branch.kind == PUMP:
        memory[0], memory[1] = branch.fixed, branch.flow
    elif branch.kind == TANK:
        memory[0] = min(memory[0] + taken(branch, dt) / c[0], c[2])
    elif branch.kind == VESSEL:
        memory[0] = max(memory[0] - taken(branch, dt), SQUEEZED * memory[0])
    elif branch.kind == AIR_VALVE:
        air = pocket(branch, dt)
        memory[0], memory[1] = air.volume, air.volume * air.pressure
