# The `peak-valley` detector: magnitude, filter, peak and valley, optional regulation.
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport abs

from cpu cimport Ahead, fetch
from published.filters cimport PAST, Triangular, triangular_bends, triangular_fill
from published.regulation cimport (
    PUBLISHED_HZ,
    Regulation,
    RegulationConfig,
    regulate,
    regulation_start,
)
from steps cimport Steps


cdef enum:
    # The last six differences as bits, newest lowest, 1 for a fall.
    PEAK = 0b000111
    VALLEY = 0b111000
    _SPAN = 256

cdef struct PeakValleyConfig:  # lengths in ticks, sizes in counts times both lengths
    bint euclidean
    int lengths[2]
    int32_t min_swing
    RegulationConfig regulation

cdef struct PeakValley:
    int64_t first  # the tick it started at
    Triangular filter
    int falls
    int64_t peak   # the tick that showed the latest peak since the last step, or -1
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
    triangular_fill(&p.filter, c.lengths, _magnitude(xyz, c.euclidean))
    p.falls = 0
    p.peak = -1
    p.valley = False
    p.highest = p.lowest = p.filter.total
    regulation_start(&p.regulation, &c.regulation, tick)


cdef inline void _peak_valley_span(
    PeakValley *p, const PeakValleyConfig *c, int64_t tick, const int32_t *ticks, int n,
    Steps *steps, Ahead *ahead,
) noexcept nogil:
    """Run at most _SPAN ticks."""
    cdef int32_t line[PAST + _SPAN]
    cdef int32_t bends[_SPAN]
    cdef int32_t value = p.filter.total, slope = p.filter.slope
    cdef int32_t highest = p.highest, lowest = p.lowest, min_swing = c.min_swing
    cdef int i, falls = p.falls
    cdef int64_t peak = p.peak
    cdef bint valley = p.valley
    cdef double delay = (c.lengths[0] + c.lengths[1] - 2) / 2.0
    if c.euclidean:
        for i in range(n):
            line[PAST + i] = _magnitude(ticks + 4 * i, True)
    else:
        for i in range(n):
            line[PAST + i] = _magnitude(ticks + 4 * i, False)
    triangular_bends(&p.filter, c.lengths, line, n, bends)
    for i in range(n):
        slope += bends[i]
        value += slope
        falls = (2 * falls + (slope < 0)) & 0b111111
        highest = max(highest, value)
        lowest = min(lowest, value)
        peak = tick + i if falls == PEAK else peak
        valley |= falls == VALLEY
        if valley & (peak >= 0) & (highest - lowest > min_swing):
            fetch(ahead, 4)
            peak = max(peak - 3, p.first)
            regulate(
                &p.regulation, &c.regulation, peak,
                max(peak - delay, <double>p.first) / <double>PUBLISHED_HZ, steps,
            )
            peak = -1
            valley = False
            highest = lowest = value
    p.filter.total, p.filter.slope = value, slope
    p.highest, p.lowest, p.falls, p.peak, p.valley = highest, lowest, falls, peak, valley


cdef inline void peak_valley_run(
    PeakValley *p, const PeakValleyConfig *c, int64_t tick, const int32_t *ticks, int n,
    Steps *steps, Ahead *ahead,
) noexcept nogil:
    cdef int done = 0
    while done < n:
        _peak_valley_span(p, c, tick + done, ticks + 4 * done, min(n - done, _SPAN), steps, ahead)
        done += _SPAN
