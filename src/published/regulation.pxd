# Zhao's time window and regulation: only a run of well-spaced candidates counts.
from libc.stdint cimport int64_t

from steps cimport Steps, steps_add


cdef enum:
    PUBLISHED_HZ = 50  # ticks a second
    MAX_RUN = 16

cdef struct RegulationConfig:
    int shortest  # the time window, in ticks
    int longest
    int run       # valid steps in a row before any is credited; 0 credits every candidate

cdef struct Regulation:
    int64_t last  # the previous candidate's tick
    int run       # valid steps in a row, up to the config's run, which is "confirmed"
    double pending[MAX_RUN]


cdef inline void regulation_start(
    Regulation *r, const RegulationConfig *c, int64_t tick
) noexcept nogil:
    r.last = tick - c.longest - 1
    r.run = 0


cdef inline void regulate(
    Regulation *r, const RegulationConfig *c, int64_t tick, double time, Steps *steps
) noexcept nogil:
    """Take a candidate step. One that comes late starts a new run; an early one is dropped."""
    cdef int64_t interval = tick - r.last
    cdef int i
    r.last = tick
    if c.run and (interval < c.shortest or interval > c.longest):
        r.run = 0
        if interval < c.shortest:
            return
    if r.run >= c.run:
        steps_add(steps, time)
        return
    r.pending[r.run] = time
    r.run += 1
    if r.run == c.run:
        for i in range(r.run):
            steps_add(steps, r.pending[i])
