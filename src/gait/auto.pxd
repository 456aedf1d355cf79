# The `auto` detector: low-pass filter, motion signals, gait model, step tracker.
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memset

from cpu cimport Ahead, fetch
from gait.gait_model cimport GaitModel, gait_model
from gait_shape cimport DELAY, FILTER_LAG, FRAME, FRAME_TICKS, N_BINS, N_OUTPUTS, WINDOW, Weights
from signal.half_band cimport BATCH, HalfBand, half_band, half_band_hold, half_band_start
from gait.motion cimport NORM, PAST, PLAIN_NORM, Frames, Motion, motion, motion_start
from gait.step_tracker cimport (
    Reading,
    Tracker,
    TrackerConfig,
    Tuning,
    best_bin,
    read_frame,
    track,
    tracker_stop,
)
from steps cimport Steps


cdef struct Model:  # the layout of gait_weights.model
    Weights weights
    Tuning tuning

cdef struct AutoConfig:
    const Model *model
    bint gravity
    TrackerConfig tracker

cdef struct Auto:
    int64_t first  # the tick it started at, while a step could still fall before it; else 0
    int32_t latest[4]
    HalfBand half_band
    Motion motion
    GaitModel model
    Tracker tracker


cdef inline void auto_start(
    Auto *a, const AutoConfig *c, int64_t tick, const int32_t *xyz
) noexcept nogil:
    memset(a, 0, sizeof(Auto))
    a.first = tick
    half_band_start(&a.half_band, xyz)
    motion_start(&a.motion, c.gravity, xyz)


cdef inline void _auto_frames(
    Auto *a, const AutoConfig *c, const int16_t *xyz, int n, int64_t tick, int64_t end,
    Steps *steps, Ahead *ahead, bint vector,
) noexcept nogil:
    """Take n filtered frames, the first of which began with `tick`."""
    cdef Frames frames
    cdef int16_t outputs[BATCH][N_OUTPUTS]
    cdef Reading readings[BATCH]
    cdef int peaks[BATCH]  # 0 where nobody walks
    cdef const int16_t *norm = &frames.waves[NORM][PAST + FRAME - WINDOW]
    cdef const int16_t *plain = &frames.waves[PLAIN_NORM][PAST + FRAME - WINDOW]
    cdef int k, start = 0
    cdef bint walking
    motion(&a.motion, c.gravity, xyz, n, &frames, ahead, vector)
    for k in range(1, n + 1):
        if k == n or frames.still[k] != frames.still[start]:
            gait_model(
                &a.model, &c.model.weights, &frames, start, k - start, outputs[start], ahead, vector
            )
            start = k
    for k in range(n):  # short loops, so that the CPU overlaps their turns
        walking = not frames.still[k] and outputs[k][N_BINS] > c.tracker.doubtful
        peaks[k] = best_bin(outputs[k]) if walking else 0
    for k in range(n):
        fetch(ahead, 2)
        if peaks[k]:
            readings[k] = read_frame(&c.model.tuning, outputs[k], peaks[k], norm + k * FRAME)
    tick -= DELAY * FRAME_TICKS + FILTER_LAG
    for k in range(n):
        if peaks[k]:
            track(&a.tracker, &c.tracker, readings[k], plain + k * FRAME, tick, a.first, end, steps)
        else:
            tracker_stop(&a.tracker)
        tick += FRAME_TICKS
    if tick > a.first:
        a.first = 0


cdef inline void auto_run(
    Auto *a, const AutoConfig *c, int64_t tick, const int32_t *ticks, int n, int64_t end,
    Steps *steps, Ahead *ahead, bint vector,
) noexcept nogil:
    cdef int16_t xyz[3 * BATCH * FRAME]
    cdef int axis, n_frames, used, n_held = tick & (FRAME_TICKS - 1)
    for axis in range(3):
        a.latest[axis] = ticks[4 * (n - 1) + axis]
    while n_held + n >= FRAME_TICKS:
        n_frames = min((n_held + n) // FRAME_TICKS, BATCH)
        half_band(&a.half_band, n_held, ticks, n_frames, xyz, vector)
        _auto_frames(a, c, xyz, n_frames, tick - n_held, end, steps, ahead, vector)
        used = n_frames * FRAME_TICKS - n_held
        tick, ticks, n, n_held = tick + used, ticks + 4 * used, n - used, 0
    half_band_hold(&a.half_band, n_held, ticks, n)


cdef inline int auto_padding(const Auto *a, int64_t end, int32_t *ticks) noexcept nogil:
    """Write ticks that hold the last until the model has described every real one; up to 69."""
    cdef int64_t last_frame = (end + FILTER_LAG - 1) // FRAME_TICKS
    cdef int i, n = <int>((last_frame + DELAY + 1) * FRAME_TICKS - end)
    for i in range(4 * n):
        ticks[i] = a.latest[i & 3]
    return n
