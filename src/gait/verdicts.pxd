# Which network settles each frame, and when. The twin, cpedo/reference/gait/_verdicts.py, explains.
from libc.stdint cimport INT16_MIN, INT32_MIN, int16_t, int32_t

from cpu cimport Ahead, fetch
from gait.networks cimport KEPT, Rows, judge
from gait_shape cimport AHEAD, DELAY, N_BINS, N_JUDGED, N_PARTS, N_SCOUTED, Weights
from signal.half_band cimport BATCH


cdef enum:  # what the scout makes of a frame; above these, the cadence bin of plain walking
    _IDLE = -2
    _DOUBTFUL = -1
    _LIKELY = 0

cdef struct Thresholds:  # gait_weights.py explains them
    int idle
    int likely
    int walking
    int clear
    int n_likely
    int new
    int trust
    int n_trust
    int n_drop
    int n_prompt
    int moving

cdef struct Settling:
    int n_waiting  # frames that the scout has described
    int n_likely   # in a row
    int trust
    bint in_walk

cdef struct Verdict:
    int best     # the cadence bin; 0 where nobody walks
    int rise     # how far its score is above the bin's before it
    int fall     # and after it
    int counted  # a bit for each part of the frame in which a step counts


cdef inline int _best_bin(const int16_t *scores) noexcept nogil:
    """The bin with the top score, or its neighbour if it is the first or the last."""
    cdef int32_t best = INT32_MIN
    cdef int i
    for i in range(N_SCOUTED):  # a whole number of vectors; the odds are put out of the race
        best = max(best, scores[i] * 32 + i - ((i >= N_BINS) << 22))
    return min(max(best & 31, 1), N_BINS - 2)


cdef inline int _first_look(const Thresholds *c, const int16_t *scouted) noexcept nogil:
    cdef int i, best, n_rivals = 0
    if scouted[N_BINS] <= c.idle:
        return _IDLE
    if scouted[N_BINS] <= c.walking:
        return _LIKELY if scouted[N_BINS] > c.likely else _DOUBTFUL
    best = _best_bin(scouted)
    for i in range(N_SCOUTED):
        n_rivals += (
            (scouted[i] >= scouted[best] - c.clear) & ((i < best - 2) | (i > best + 2))
            & (i < N_BINS)
        )
    return _LIKELY if n_rivals else best


cdef inline Verdict _walking(const int16_t *scores, int best, int counted) noexcept nogil:
    return Verdict(
        best, max(scores[best] - scores[best - 1], 0), max(scores[best] - scores[best + 1], 0),
        counted,
    )


cdef inline Verdict _judged(const Thresholds *c, const int16_t *judged, int bias) noexcept nogil:
    cdef int part, counted = 0, highest = INT16_MIN
    for part in range(N_PARTS):
        counted |= (judged[N_BINS + part] + bias > 0) << part
        highest = max(highest, judged[N_BINS + part])
    if highest + bias <= c.moving:
        return Verdict(0, 0, 0, 0)
    return _walking(judged, _best_bin(judged), counted)


cdef inline int settle(
    Settling *state, const Thresholds *c, const Weights *w, const Rows *r, int n, bint ending,
    Verdict *verdicts, Ahead *ahead, bint vector,
) noexcept nogil:
    """Take n frames' rows. Write verdicts from the oldest frame that waited; return how many."""
    cdef Settling s = state[0]
    cdef int looks[KEPT + BATCH]
    cdef int16_t judged[N_JUDGED]
    cdef Verdict verdict
    cdef int newest, n_settled = 0
    cdef int row = KEPT - s.n_waiting  # the one that describes the oldest frame not settled
    cdef bint hurry
    for newest in range(row, KEPT + n):
        fetch(ahead, 1)
        looks[newest] = _first_look(c, r.scouted[newest])
    for newest in range(KEPT, KEPT + n):
        s.n_likely = min(s.n_likely + 1, c.n_likely) if looks[newest] > _DOUBTFUL else 0
        hurry = s.n_likely == c.n_likely or (ending and newest == KEPT + n - 1)
        while row <= newest:
            if looks[row] == _IDLE:
                verdict = Verdict(0, 0, 0, 0)
            elif looks[row] > _LIKELY and s.in_walk:
                verdict = _walking(r.scouted[row], looks[row], (1 << N_PARTS) - 1)
            elif hurry or (s.in_walk and s.trust >= c.n_prompt) or newest == row - DELAY + AHEAD:
                judge(w, r, row - DELAY, newest, judged, vector)
                verdict = _judged(c, judged, c.new + c.trust * s.trust)
            else:
                break
            s.in_walk = verdict.counted >> (N_PARTS - 1)
            s.trust = min(s.trust + 1, c.n_trust) if s.in_walk else max(s.trust - c.n_drop, 0)
            verdicts[n_settled] = verdict
            n_settled += 1
            row += 1
    s.n_waiting = KEPT + n - row
    state[0] = s
    return n_settled
