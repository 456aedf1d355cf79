# Zhao's dynamic threshold: one window's extremes set the next window's levels.
from libc.stdint cimport INT32_MAX, INT32_MIN, int32_t


cdef struct DynamicThreshold:
    int32_t highest[4]    # of the open window
    int32_t lowest[4]
    int32_t precision[4]  # from the last window, as are the rest
    int32_t level         # the active axis's midpoint; INT32_MIN, never crossed, if it is too quiet
    int axis
    int seen              # ticks in the open window


cdef inline void _open_window(DynamicThreshold *d) noexcept nogil:
    cdef int axis
    d.seen = 0
    for axis in range(4):
        d.highest[axis] = INT32_MIN
        d.lowest[axis] = INT32_MAX


cdef inline void dynamic_start(DynamicThreshold *d, int32_t min_precision) noexcept nogil:
    cdef int axis
    _open_window(d)
    d.level = INT32_MIN
    d.axis = 0
    for axis in range(4):
        d.precision[axis] = min_precision


cdef inline void dynamic_close_window(
    DynamicThreshold *d, int32_t min_swing, int32_t min_precision, double precision_ratio
) noexcept nogil:
    cdef int32_t swing, widest = -1
    cdef int axis
    for axis in range(3):
        swing = d.highest[axis] - d.lowest[axis]
        d.precision[axis] = max(min_precision, <int32_t>(swing * precision_ratio))
        d.axis = axis if swing > widest else d.axis
        widest = max(widest, swing)
    d.level = (d.highest[d.axis] + d.lowest[d.axis]) >> 1 if widest >= min_swing else INT32_MIN
    _open_window(d)
