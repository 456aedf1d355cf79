# The `peak-valley` detector: magnitude, filter, peak and valley, optional regulation.
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport abs

from filters cimport MovingSum, triangular_fill, triangular_sum
from regulation cimport Regulation, RegulationConfig, regulate, regulation_start
from steps cimport Steps


cdef enum:
    # The last six differences as bits, newest lowest, 1 for a fall.
    PEAK = 0b000111
    VALLEY = 0b111000

cdef struct PeakValleyConfig:  # lengths in ticks, sizes in counts times both lengths
    bint euclidean
    int lengths[2]
    int32_t min_swing
    RegulationConfig regulation

cdef struct PeakValley:
    int64_t first  # the tick it started at
    MovingSum filter[2]
    int falls
    int64_t peak   # the tick of the latest peak since the last step, or -1
    bint valley
    int32_t highest
    int32_t lowest
    Regulation regulation


cdef inline int32_t _magnitude(const int32_t *xyz, bint euclidean) noexcept nogil:
    cdef double x = xyz[0], y = xyz[1], z = xyz[2]
    if euclidean:
        return <int32_t>sqrt(x * x + y * y + z * z)
    return abs(xyz[0]) + abs(xyz[1]) + abs(xyz[2])


cdef inline void peak_valley_start(
    PeakValley *p, const PeakValleyConfig *c, int64_t tick, const int32_t *xyz
) noexcept nogil:
    p.first = tick
    triangular_fill(p.filter, c.lengths, _magnitude(xyz, c.euclidean))
    p.falls = 0
    p.peak = -1
    p.valley = False
    p.highest = p.lowest = p.filter[1].total
    regulation_start(&p.regulation, &c.regulation, tick)


cdef inline void peak_valley_run(
    PeakValley *p, const PeakValleyConfig *c, int64_t tick, const int32_t *ticks, int n,
    Steps *steps,
) noexcept nogil:
    cdef int32_t value, previous = p.filter[1].total
    cdef int32_t highest = p.highest, lowest = p.lowest
    cdef int i, falls = p.falls
    cdef int64_t peak = p.peak
    cdef bint valley = p.valley
    cdef double delay = (c.lengths[0] + c.lengths[1] - 2) / 2.0
    for i in range(n):
        value = triangular_sum(
            p.filter, c.lengths, tick + i, _magnitude(ticks + 4 * i, c.euclidean)
        )
        falls = (2 * falls + (value < previous)) & 0b111111
        previous = value
        highest = max(highest, value)
        lowest = min(lowest, value)
        peak = max(tick + i - 3, p.first) if falls == PEAK else peak
        valley |= falls == VALLEY
        if valley & (peak >= 0) & (highest - lowest > c.min_swing):
            regulate(
                &p.regulation, &c.regulation, peak, max(peak - delay, <double>p.first) / 50, steps
            )
            peak = -1
            valley = False
            highest = lowest = value
    p.highest, p.lowest, p.falls, p.peak, p.valley = highest, lowest, falls, peak, valley
