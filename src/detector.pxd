# The streaming detectors behind one set of calls.
from libc.stdint cimport int32_t, int64_t

from peak_valley cimport PeakValley, PeakValleyConfig, peak_valley_run, peak_valley_start
from steps cimport Steps
from threshold cimport Threshold, ThresholdConfig, threshold_run, threshold_start


cdef enum Kind:
    THRESHOLD
    PEAK_VALLEY

cdef struct DetectorConfig:
    Kind kind
    ThresholdConfig threshold
    PeakValleyConfig peak_valley

cdef union Detector:
    Threshold threshold
    PeakValley peak_valley


cdef inline void detector_start(
    Detector *d, const DetectorConfig *c, int64_t tick, const int32_t *xyz
) noexcept nogil:
    """Begin an unbroken stretch whose first tick is xyz."""
    if c.kind == THRESHOLD:
        threshold_start(&d.threshold, &c.threshold, tick, xyz)
    else:
        peak_valley_start(&d.peak_valley, &c.peak_valley, tick, xyz)


cdef inline void detector_run(
    Detector *d, const DetectorConfig *c, int64_t tick, const int32_t *ticks, int n, Steps *steps,
    bint vector,
) noexcept nogil:
    if c.kind == THRESHOLD:
        threshold_run(&d.threshold, &c.threshold, tick, ticks, n, steps)
    else:
        peak_valley_run(&d.peak_valley, &c.peak_valley, tick, ticks, n, steps)


cdef inline void detector_finish(
    Detector *d, const DetectorConfig *c, int64_t tick, Steps *steps, bint vector
) noexcept nogil:
    """End the stretch before `tick`. The published methods hold nothing that may be credited."""
