# The `threshold` detector: filter, dynamic threshold, shift register, regulation.
from libc.stdint cimport int32_t, int64_t

from dynamic_threshold cimport DynamicThreshold, dynamic_close_window, dynamic_start
from filters cimport MovingSums, moving_fill_axes, moving_sum_axes
from regulation cimport Regulation, RegulationConfig, regulate, regulation_start
from shift_register cimport shift_in
from steps cimport Steps
from triple cimport Triple, higher, load, lower, store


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
    """Run at most 64 ticks that lie in one window."""
    cdef int32_t news[65 * 4]
    cdef int crossings[65]
    cdef Triple total = load(t.filter.total), latest = load(t.latest)
    cdef Triple highest = load(t.dynamic.highest), lowest = load(t.dynamic.lowest)
    cdef Triple precision = load(t.dynamic.precision)
    cdef const int32_t *active = news + t.dynamic.axis
    cdef int32_t level = t.dynamic.level
    cdef int i, length = c.length, n_crossings = 0
    cdef bint below, was_below = t.latest[t.dynamic.axis] < level
    for i in range(n):
        total = moving_sum_axes(&t.filter, total, length, tick + i, load(ticks + 4 * i))
        highest = higher(highest, total)
        lowest = lower(lowest, total)
        latest = shift_in(latest, total, precision)
        store(news + 4 * i, latest)
        below = active[4 * i] < level
        crossings[n_crossings] = i
        n_crossings += below > was_below
        was_below = below
    store(t.filter.total, total)
    store(t.latest, latest)
    store(t.dynamic.highest, highest)
    store(t.dynamic.lowest, lowest)
    for i in range(n_crossings):
        regulate(
            &t.regulation, &c.regulation, tick + crossings[i],
            max(tick + crossings[i] - (length - 1) / 2.0, <double>t.first) / 50, steps,
        )


cdef inline void threshold_run(
    Threshold *t, const ThresholdConfig *c, int64_t tick, const int32_t *ticks, int n, Steps *steps
) noexcept nogil:
    cdef int span, done = 0
    while done < n:
        span = min(n - done, c.window - t.dynamic.seen, 64)
        _threshold_span(t, c, tick + done, ticks + 4 * done, span, steps)
        done += span
        t.dynamic.seen += span
        if t.dynamic.seen == c.window:
            dynamic_close_window(&t.dynamic, c.min_swing, c.min_precision, c.precision_ratio)
