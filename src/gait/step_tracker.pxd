# From the model's outputs to single steps: follow the phase of the norm at the
# model's cadence, put a step at each turn, and credit steps once a walk is sure.
from libc.stdint cimport INT32_MIN, int16_t, int32_t, int64_t
from libc.stdlib cimport abs
from libc.string cimport memmove, memset

from gait_shape cimport GAIT_HZ, N_BINS, TICK_PARTS, TURN, TURN_BITS, WINDOW
from steps cimport Steps, steps_add


cdef enum:
    AROUND = 40  # samples of five frames, with the described one in the middle
    MAX_PENDING = 32

cdef struct Tuning:
    int16_t advance[N_BINS + 1]        # phase a frame, for each bin; then padding
    int16_t waves[N_BINS][2][WINDOW]   # a tapered cosine and sine

cdef struct TrackerConfig:  # log odds with 8 bits of fraction; gait_weights.py explains them
    int doubtful
    int likely
    int longest_doubt
    int margin
    int slow_advance
    int slow_penalty
    int fast_advance
    int fast_penalty
    int soft
    int first_peak
    int last_peak
    int most_evidence
    int enough_evidence

cdef struct Tracker:
    bint walking
    bint begun      # it has had a step
    int phase
    int evidence
    int n_doubtful  # frames in a row
    int n_pending
    double pending[MAX_PENDING]

cdef struct Reading:
    int odds
    int advance  # the cadence, as phase a frame
    int phase    # measured, at the frame's end


cdef inline int _angle(int32_t x, int32_t y) noexcept nogil:
    """The angle of (x, y) in parts of a TURN, to within 4 degrees."""
    cdef int part = abs(y) * (TURN // 4) // (abs(x) + abs(y) + 1)
    part = TURN // 2 - part if x < 0 else part
    return -part if y < 0 else part


cdef inline int best_bin(const int16_t *outputs) noexcept nogil:
    """The cadence bin with the top score, or its neighbour if it is the first or the last."""
    cdef int32_t best = INT32_MIN
    cdef int i
    for i in range(N_BINS + 1):  # a whole number of vectors; the odds are put out of the race
        best = max(best, outputs[i] * 32 + i - ((i == N_BINS) << 22))
    return min(max(best & 31, 1), N_BINS - 2)


cdef inline Reading read_frame(
    const Tuning *tuning, const int16_t *outputs, int peak, const int16_t *norm
) noexcept nogil:
    cdef int32_t x = 0, y = 0
    cdef int i, rise, fall, advance
    # The top of a parabola through three bins. Each is 1/11 above the one before.
    rise = max(outputs[peak] - outputs[peak - 1], 0)
    fall = max(outputs[peak] - outputs[peak + 1], 0)
    advance = tuning.advance[peak]
    advance += advance * (rise - fall) // (23 * (rise + fall + 1))
    for i in range(WINDOW):
        x += norm[i] * tuning.waves[peak][0][i]
        y += norm[i] * tuning.waves[peak][1][i]
    return Reading(outputs[N_BINS], advance, _angle(x >> 10, y >> 10))


cdef inline int16_t _highest(const int16_t *norm, int n) noexcept nogil:
    cdef int16_t highest = norm[0]
    cdef int i
    for i in range(n):
        highest = max(highest, norm[i])
    return highest


cdef inline int _margin(const TrackerConfig *c, int advance, const int16_t *norm) noexcept nogil:
    cdef int i, size = 0
    for i in range(AROUND):
        size += abs(norm[i])
    if size >= AROUND * c.soft:
        return c.margin
    if advance > c.fast_advance:
        return c.margin + c.fast_penalty
    return c.margin + (c.slow_penalty * max(c.slow_advance - advance, 0) >> TURN_BITS)


cdef inline void tracker_stop(Tracker *t) noexcept nogil:
    if t.walking:
        memset(t, 0, sizeof(Tracker))


cdef inline void track(
    Tracker *t, const TrackerConfig *c, Reading r, const int16_t *norm, int64_t tick, int64_t first,
    int64_t end, Steps *steps,
) noexcept nogil:
    """Take the frame that starts at `tick`, which is sample 16 of the unscaled `norm`.

    Steps lie from tick `first` to before `end`.
    """
    cdef int error, advance, turn, into, i, top = _highest(norm, AROUND)
    cdef int64_t position  # in 1/256 ticks
    cdef bint sure
    t.n_doubtful = t.n_doubtful + 1 if r.odds < c.likely else 0
    if t.n_doubtful > c.longest_doubt:
        tracker_stop(t)
        return
    if not t.walking:
        t.walking = True
        t.phase = (r.phase - r.advance) & (TURN - 1)
    error = ((r.phase - t.phase - r.advance + TURN // 2) & (TURN - 1)) - TURN // 2
    advance = max(r.advance + (3 * error >> 2), 1)
    if t.evidence < c.enough_evidence:
        t.evidence += min(r.odds - _margin(c, r.advance, norm), c.most_evidence)
        t.evidence = min(max(t.evidence, 0), c.enough_evidence)
    sure = t.evidence == c.enough_evidence and t.n_doubtful == 0
    for turn in range(1, ((t.phase + advance) >> TURN_BITS) + 1):
        into = (turn * TURN - t.phase) * 4096 // advance
        position = TICK_PARTS * tick + into
        i = 15 + ((into + 256) >> 9)  # the sample before the step
        if not TICK_PARTS * first <= position < TICK_PARTS * end:
            continue
        if not t.begun and 16 * _highest(norm + i, 4) < c.first_peak * top:
            continue
        t.begun = True
        if sure and (  # the peak is nearly always in the first few samples
            16 * _highest(norm + i + 1, 2) >= c.last_peak * top
            or 16 * _highest(norm + i, 10) >= c.last_peak * top
        ):
            for i in range(t.n_pending):
                steps_add(steps, t.pending[i])
                t.pending[i] = 0
            t.n_pending = 0
            steps_add(steps, position / <double>(TICK_PARTS * GAIT_HZ))
            continue
        if t.n_pending == MAX_PENDING:
            t.n_pending -= 1
            memmove(t.pending, t.pending + 1, t.n_pending * sizeof(double))
        t.pending[t.n_pending] = position / <double>(TICK_PARTS * GAIT_HZ)
        t.n_pending += 1
    t.phase = (t.phase + advance) & (TURN - 1)
