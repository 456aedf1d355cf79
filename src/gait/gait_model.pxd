# The network that says whether and how fast someone walks. docs/model.md has a plan of it.
#
# In a still frame nothing is computed and every layer gives zeros.
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t
from libc.string cimport memcpy, memset

from cpu cimport Ahead, fetch, one_at_a_time
from gait_shape cimport DELAY, FRAME, N_CONTEXT, N_EDGES, N_JOINED, N_OUTPUTS, N_RHYTHM, Weights
from signal.half_band cimport BATCH
from gait.motion cimport FLAT, NORM, PAST, WAVE, Frames, squeeze
from signal.products cimport dense, slide


cdef struct GaitModel:  # the latest rows of each layer, oldest first
    int16_t lags[3][64]
    int32_t edges[4]  # bytes, four at a time: Cython would save an array of them as text
    int32_t both[8]
    int32_t joined[8][6]


cdef inline void _rhythm(
    GaitModel *g, const Frames *f, int first, int n, bint still, int8_t *rows, Ahead *ahead,
    bint vector,
) noexcept nogil:
    """Autocorrelation of the norm and of horizontal motion over four frames, and the levels."""
    cdef int16_t lags[3 + BATCH][64]
    cdef const int16_t *now
    cdef const int16_t *flat
    cdef int16_t *row
    cdef int16_t total
    cdef int32_t levels[2][BATCH]
    cdef int k, odd, i
    memcpy(lags, g.lags, sizeof(g.lags))
    if still:
        memset(lags[3], 0, n * sizeof(lags[0]))
    for k in range(0 if still else n):
        now = &f.waves[NORM][PAST + (first + k) * FRAME]
        flat = &f.waves[FLAT][PAST + (first + k) * FRAME]
        fetch(ahead, 3)
        row = lags[k + 3]
        for odd in range(2):  # lags 32, 30 ... 2, then 31, 29 ... 1
            slide(now, FRAME, now + odd - 32, 1, WAVE, 12, &row[16 * odd], 16, vector)
            slide(flat, FRAME, flat + odd - 32, 3, WAVE, 12, &row[32 + 16 * odd], 16, vector)
    for k in range(0 if still else n):
        one_at_a_time()
        for i in range(64):
            total = lags[k][i] + lags[k + 1][i] + lags[k + 2][i] + lags[k + 3][i]
            total = (total >> 3) + 64  # squeezed, in 16 bits
            rows[N_RHYTHM * k + i] = min(max(total, <int16_t>0), <int16_t>127)
    for k in range(first, first if still else first + n):
        levels[0][k] = (
            squeeze(f.levels[0][k]) | squeeze(f.levels[1][k]) << 8 | squeeze(f.levels[2][k]) << 16
            | squeeze(f.levels[3][k]) << 24
        )
        levels[1][k] = squeeze(f.levels[4][k]) | squeeze(f.levels[5][k]) << 8
    for k in range(0 if still else n):
        memcpy(rows + N_RHYTHM * k + 64, &levels[0][first + k], 4)
        memcpy(rows + N_RHYTHM * k + 68, &levels[1][first + k], 4)
    memcpy(g.lags, lags[n], sizeof(g.lags))


cdef inline void _context(const int8_t *joined, int n, int8_t *rows) noexcept nogil:
    """The described frame's row, the latest row, and the mean of the last eight."""
    cdef uint8_t pairs[24 * (6 + BATCH)]
    cdef int8_t means[24 * BATCH]
    cdef int k, i
    for i in range(24 * (6 + n)):
        pairs[i] = joined[i + 24] + joined[i + 48]
    for i in range(24 * n):
        means[i] = <int16_t>(pairs[i] + pairs[i + 48] + pairs[i + 96] + pairs[i + 144] + 4) >> 3
    for k in range(n):
        memcpy(rows + 72 * k, joined + 24 * (k + 8 - DELAY), 24)
        memcpy(rows + 72 * k + 24, joined + 24 * (k + 8), 24)
        memcpy(rows + 72 * k + 48, means + 24 * k, 24)


cdef inline void gait_model(
    GaitModel *g, const Weights *w, const Frames *f, int first, int n, int16_t *out, Ahead *ahead,
    bint vector,
) noexcept nogil:
    """Run n frames from `first`, which are all still or all not. Write out[n][N_OUTPUTS]."""
    cdef int8_t edges[1 + 2 * BATCH][16]
    cdef int8_t both[1 + BATCH][32]
    cdef int8_t joined[8 + BATCH][24]
    cdef int8_t rows[BATCH * 72]
    cdef int8_t context[BATCH * 24]
    cdef const int8_t *shape = <const int8_t *>&f.shape[FRAME * first]
    cdef bint still = f.still[first]
    memcpy(edges, g.edges, sizeof(g.edges))
    memcpy(both, g.both, sizeof(g.both))
    memcpy(joined, g.joined, sizeof(g.joined))
    _rhythm(g, f, first, n, still, rows, ahead, vector)
    if still:
        memset(edges[2 * n], 0, sizeof(edges[0]))
        memset(both[n], 0, sizeof(both[0]))
        memset(joined[8], 0, n * sizeof(joined[0]))
    else:
        dense(shape, 16, 32, w.edges, edges[1], N_EDGES, N_EDGES, False, 2 * n, ahead, vector)
        dense(rows, N_RHYTHM, N_RHYTHM, w.rhythm, &both[1][16], 32, 16, False, n, ahead, vector)
        dense(edges[0], 32, 48, w.shapes, both[1], 32, 16, False, n, ahead, vector)
        dense(both[0], 32, 64, w.joined, joined[8], N_JOINED, N_JOINED, False, n, ahead, vector)
        _context(joined[0], n, rows)
        dense(rows, 72, 72, w.context, context, N_CONTEXT, N_CONTEXT, False, n, ahead, vector)
        dense(
            context, N_CONTEXT, N_CONTEXT, w.outputs, out, N_OUTPUTS, N_OUTPUTS, True, n, ahead,
            vector,
        )
    memcpy(g.edges, edges[2 * n], sizeof(g.edges))
    memcpy(g.both, both[n], sizeof(g.both))
    memcpy(g.joined, joined[n], sizeof(g.joined))
