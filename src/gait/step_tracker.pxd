# From verdicts on frames to single steps: a phase that turns once for each step. It moves on at
# the networks' cadence, and is pulled towards the phase that the norm is measured to have.
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.stdlib cimport abs

from gait.verdicts cimport Verdict
from gait_shape cimport FRAME_TICKS, GAIT_HZ, N_BINS, N_PARTS, TICK_PARTS, TURN, TURN_BITS, WINDOW
from steps cimport Steps, steps_add


cdef enum:
    NO_WALK = -1  # as a phase
    _FRAME_PARTS = FRAME_TICKS * TICK_PARTS

cdef struct Tuning:
    int16_t advance[N_BINS + 1]        # phase a frame, for each bin; then padding
    int16_t waves[N_BINS][2][WINDOW]   # a tapered cosine and sine

cdef struct Reading:
    int advance  # the cadence, as phase a frame
    int phase    # measured, at the frame's end

cdef struct Span:  # ticks
    int64_t first
    int64_t end


cdef inline int _angle(int32_t x, int32_t y) noexcept nogil:
    """The angle of (x, y) in parts of a TURN, to within 4 degrees."""
    cdef int part = abs(y) * (TURN // 4) // (abs(x) + abs(y) + 1)
    part = TURN // 2 - part if x < 0 else part
    return -part if y < 0 else part


cdef inline Reading read_frame(const Tuning *tuning, Verdict v, const int16_t *norm) noexcept nogil:
    """`norm` is the WINDOW around the frame's end."""
    cdef int32_t x = 0, y = 0
    cdef int i, advance = tuning.advance[v.best]
    # The top of a parabola through three bins. Half a bin is 1/23 of the cadence.
    advance += advance * (v.rise - v.fall) // (23 * (v.rise + v.fall + 1))
    for i in range(WINDOW):
        x += norm[i] * tuning.waves[v.best][0][i]
        y += norm[i] * tuning.waves[v.best][1][i]
    return Reading(advance, _angle(x >> 10, y >> 10))


cdef inline int track(
    int phase, Reading r, int counted, int64_t tick, Span inside, Steps *steps
) noexcept nogil:
    """Take the frame that starts at `tick`, and return the phase at its end."""
    cdef int error, advance, turn, into
    cdef int64_t position
    if phase == NO_WALK:
        phase = (r.phase - r.advance) & (TURN - 1)
    error = ((r.phase - phase - r.advance + TURN // 2) & (TURN - 1)) - TURN // 2
    advance = max(r.advance + (3 * error >> 2), 1)
    for turn in range(1, ((phase + advance) >> TURN_BITS) + 1):
        into = min((turn * TURN - phase) * _FRAME_PARTS // advance, _FRAME_PARTS - 1)
        position = TICK_PARTS * tick + into
        if (
            counted >> (into * N_PARTS // _FRAME_PARTS) & 1
            and TICK_PARTS * inside.first <= position < TICK_PARTS * inside.end
        ):
            steps_add(steps, position / <double>(TICK_PARTS * GAIT_HZ))
    return (phase + advance) & (TURN - 1)
