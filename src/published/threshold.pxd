# The `threshold` detector: filter, dynamic threshold, shift register, regulation.
from libc.stdint cimport int32_t, int64_t

from cpu cimport Ahead, fetch, top_bit
from published.dynamic_threshold cimport DynamicThreshold, dynamic_close_window, dynamic_start
from published.filters cimport MovingSums, moving_fill_axes, moving_sum_axes
from published.regulation cimport (
    PUBLISHED_HZ,
    Regulation,
    RegulationConfig,
    regulate,
    regulation_start,
)
from published.shift_register cimport shift_in
from steps cimport Steps
from signal.triple cimport Triple, add, greater, higher, load, lower, splat, store, sub


cdef struct ThresholdConfig:  # lengths in ticks, sizes in counts times `length`
    int length
    int window
    int32_t min_swing
    int32_t min_precision
    double precision_ratio
    RegulationConfig regulation

cdef struct Threshold:
    int64_t first  # the tick it started at
    MovingSums filter
    DynamicThreshold dynamic
    int32_t latest[4]  # the shift register's `new`
    Regulation regulation


cdef inline void threshold_start(
    Threshold *t, const ThresholdConfig *c, int64_t tick, const int32_t *xyz
) noexcept nogil:
    t.first = tick
    moving_fill_axes(&t.filter, c.length, xyz)
    store(t.latest, load(t.filter.total))
    dynamic_start(&t.dynamic, c.min_precision)
    regulation_start(&t.regulation, &c.regulation, tick)


cdef inline void _threshold_span(
    Threshold *t, const ThresholdConfig *c, int64_t tick, const int32_t *ticks, int n, Steps *steps
) noexcept nogil:
    """Run at most 30 ticks that lie in one window."""
    cdef int32_t lanes[4]
    cdef Triple total = load(t.filter.total), latest = load(t.latest)
    cdef Triple highest = load(t.dynamic.highest), lowest = load(t.dynamic.lowest)
    cdef Triple precision = load(t.dynamic.precision), level = splat(t.dynamic.level)
    cdef Triple below = sub(splat(0), greater(level, latest))  # a bit for each tick, newest lowest
    cdef int i, crossings, length = c.length
    cdef int64_t at
    for i in range(n):
        total = moving_sum_axes(&t.filter, total, length, tick + i, load(ticks + 4 * i))
        highest = higher(highest, total)
        lowest = lower(lowest, total)
        latest = shift_in(latest, total, precision)
        below = sub(add(below, below), greater(level, latest))
    store(t.filter.total, total)
    store(t.latest, latest)
    store(t.dynamic.highest, highest)
    store(t.dynamic.lowest, lowest)
    store(lanes, below)
    crossings = lanes[t.dynamic.axis] & ~(lanes[t.dynamic.axis] >> 1) & ((1 << n) - 1)
    while crossings:
        i = top_bit(crossings)
        crossings -= 1 << i
        at = tick + n - 1 - i
        regulate(
            &t.regulation, &c.regulation, at,
            max(at - (length - 1) / 2.0, <double>t.first) / <double>PUBLISHED_HZ, steps,
        )


cdef inline void threshold_run(
    Threshold *t, const ThresholdConfig *c, int64_t tick, const int32_t *ticks, int n, Steps *steps,
    Ahead *ahead,
) noexcept nogil:
    cdef int span, done = 0
    while done < n:
        span = min(n - done, c.window - t.dynamic.seen, 25)
        fetch(ahead, 3)
        _threshold_span(t, c, tick + done, ticks + 4 * done, span, steps)
        done += span
        t.dynamic.seen += span
        if t.dynamic.seen == c.window:
            dynamic_close_window(&t.dynamic, c.min_swing, c.min_precision, c.precision_ratio)
