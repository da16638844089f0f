# A valve that moves itself to hold a setting, no faster than its strokes allow. The twin explains the search.

cdef int TRIAL_LIMIT = circuit_data.TRIAL_LIMIT
cdef double SETTING_TOLERANCE = circuit_data.SETTING_TOLERANCE

cdef struct Reach:
    double least
    double most

cdef struct Error:
    double head
    double span

cdef struct Search:
    Reach reach
    double last_travel
    double last_error
    double beyond
    int trials
    int overshoots


cdef double next_trial(Search *search, double travel, Error error, double tolerance) noexcept nogil:
    cdef double bound = search.reach.least if error.head > 0 else search.reach.most
    cdef double guess = travel
    if fabs(error.head) > tolerance and travel != bound and search.trials < TRIAL_LIMIT:
        search.trials += 1
        guess = bracketed(search, guessed(search, travel, error, bound), travel, error.head)
    search.last_travel = travel
    search.last_error = 0 if guess == travel else error.head
    return guess


cdef double guessed(Search *search, double travel, Error error, double bound) noexcept nogil:
    cdef double guess, slope
    if search.last_error == 0:
        search.beyond = NAN
        guess = travel - travel * error.head / (error.span + fabs(error.head)) if travel > 0 else bound
    else:
        slope = (error.head - search.last_error) / (travel - search.last_travel)
        guess = travel - error.head / slope if slope > 0 else bound
    return min(max(guess, search.reach.least), search.reach.most)


cdef double bracketed(Search *search, double guess, double travel, double error) noexcept nogil:
    if error * search.last_error < 0:
        search.beyond = search.last_travel
    if (search.beyond - travel) * error < 0 and ((guess - search.beyond) * error <= 0 or guess == travel):
        search.overshoots += 1
        return (travel + search.beyond) / 2 if search.overshoots % 3 else search.beyond
    return guess


cdef class Regulator(Law):
    cdef double opening_time, closing_time
    cdef double *travel
    cdef double trial, drag, least_flow
    cdef Search search

    def __init__(self, Given given):
        self.opening_time = given["opening_time"]
        self.closing_time = given["closing_time"]
        self.travel = given.state("travel")

    cdef double drag_at(self, double travel) noexcept nogil:
        return NAN

    cdef Error error(self, const Branch *branch) noexcept nogil:
        return Error(NAN, NAN)

    cdef Reach reach(self, const Branch *branch) noexcept nogil:
        cdef double least = max(self.travel[0] - branch.dt / self.closing_time, 0)
        cdef double most = min(self.travel[0] + branch.dt / self.opening_time, 1)
        return Reach(least, most)

    cdef void begin(self, Branch *branch) noexcept nogil:
        cdef Reach reach = self.reach(branch)
        self.least_flow = branch.least_flow
        self.search = Search(reach, NAN, 0, NAN, 0, 0)
        self.move_to(branch, min(max(self.travel[0], reach.least), reach.most))

    cdef bint revise(self, Branch *branch) noexcept nogil:
        cdef double tolerance = SETTING_TOLERANCE * (10 + max(fabs(branch.start.head), fabs(branch.end.head)))
        cdef double trial = next_trial(&self.search, self.trial, self.error(branch), tolerance)
        if trial == self.trial:
            return False
        self.move_to(branch, trial)
        return True

    cdef void commit(self, const Branch *branch) noexcept nogil:
        self.travel[0] = self.trial

    cdef void move_to(self, Branch *branch, double travel) noexcept nogil:
        self.trial = travel
        self.drag = self.drag_at(travel)
        branch.shut = self.drag > SHUT_DRAG
        branch.least_flow = self.least_flow
