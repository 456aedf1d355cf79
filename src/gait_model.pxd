# The network that says whether and how fast someone walks. docs/model.md has a plan of it.
#
# Values are int16 with 8 bits of fraction, weights with 9. In a still frame
# nothing is computed and every layer gives zeros.
from libc.stdint cimport INT16_MIN, int16_t, int32_t
from libc.string cimport memcpy, memset

from half_band cimport BATCH, FRAME
from motion cimport N_LEVELS, PAST, WAVE, Frames
from products cimport dense, slide


cdef enum:
    N_BINS = 23     # of cadence
    N_OUTPUTS = 24  # a score for each bin, then the log odds of walking
    DELAY = 3       # the outputs describe the frame this long ago
    _BITS = 9
    _RHYTHM = 64 + N_LEVELS

cdef struct Weights:  # each layer is biases, then weights
    int16_t edges[16 * (1 + 32)]
    int16_t shapes[16 * (1 + 48)]
    int16_t rhythm[16 * (1 + _RHYTHM)]
    int16_t joined[24 * (1 + 64)]
    int16_t context[24 * (1 + 72)]
    int16_t outputs[N_OUTPUTS * (1 + 24)]

cdef struct GaitModel:  # the latest rows of each layer, oldest first
    int16_t lags[3][64]
    int16_t edges[16]
    int16_t both[32]
    int16_t joined[8][24]


cdef inline void _rhythm(
    GaitModel *g, const Frames *f, int first, int n, bint still, int16_t *rows, bint vector
) noexcept nogil:
    """Autocorrelation of the norm and of horizontal motion over four frames, and the levels."""
    cdef int16_t lags[3 + BATCH][64]
    cdef const int16_t *now
    cdef const int16_t *flat
    cdef int k, part, i
    memcpy(lags, g.lags, sizeof(g.lags))
    if still:
        memset(lags[3], 0, n * sizeof(lags[0]))
    for k in range(0 if still else n):
        now = &f.waves[0][PAST + (first + k) * FRAME]
        flat = &f.waves[1][PAST + (first + k) * FRAME]
        for part in range(4):  # lags 32, 30 ... 18; 31, 29 ... 17; 16, 14 ... 2; 15, 13 ... 1
            i = 16 * (part >> 1) + (part & 1) - 32
            slide(now, FRAME, now + i, 1, WAVE, 12, &lags[k + 3][8 * part], vector)
            slide(flat, FRAME, flat + i, 3, WAVE, 12, &lags[k + 3][32 + 8 * part], vector)
    for k in range(0 if still else n):
        for i in range(64):
            rows[k * _RHYTHM + i] = lags[k][i] + lags[k + 1][i] + lags[k + 2][i] + lags[k + 3][i]
        for i in range(N_LEVELS):
            rows[k * _RHYTHM + 64 + i] = f.levels[i][first + k]
    memcpy(g.lags, lags[n], sizeof(g.lags))


cdef inline void _context(const int16_t *joined, int n, int16_t *rows) noexcept nogil:
    """The described frame's row, the latest row, and the mean of the last eight."""
    cdef int32_t total[24]
    cdef int k, i
    memset(total, 0, sizeof(total))
    for k in range(8):
        for i in range(24):
            total[i] += joined[24 * k + i]
    for k in range(n):
        memcpy(rows + 72 * k, joined + 24 * (k + 8 - DELAY), 48)
        memcpy(rows + 72 * k + 24, joined + 24 * (k + 8), 48)
        for i in range(24):
            total[i] += joined[24 * (k + 8) + i] - joined[24 * k + i]
            rows[72 * k + 48 + i] = <int16_t>(total[i] >> 3)


cdef inline void gait_model(
    GaitModel *g, const Weights *w, const Frames *f, int first, int n, int16_t *out, bint vector
) noexcept nogil:
    """Run n frames from `first`, which are all still or all not. Write out[n][N_OUTPUTS]."""
    cdef int16_t edges[1 + 2 * BATCH][16]
    cdef int16_t both[1 + BATCH][32]
    cdef int16_t joined[8 + BATCH][24]
    cdef int16_t rows[BATCH * 72]
    cdef int16_t context[BATCH * 24]
    cdef bint still = f.still[first]
    memcpy(edges, g.edges, sizeof(g.edges))
    memcpy(both, g.both, sizeof(g.both))
    memcpy(joined, g.joined, sizeof(g.joined))
    _rhythm(g, f, first, n, still, rows, vector)
    if still:
        memset(edges[2 * n], 0, sizeof(edges[0]))
        memset(both[n], 0, sizeof(both[0]))
        memset(joined[8], 0, n * sizeof(joined[0]))
    else:
        dense(&f.shape[32 * first], 16, 32, w.edges, _BITS, 0, edges[1], 16, 16, 2 * n, vector)
        dense(rows, _RHYTHM, _RHYTHM, w.rhythm, _BITS, 0, &both[1][16], 32, 16, n, vector)
        dense(edges[0], 32, 48, w.shapes, _BITS, 0, both[1], 32, 16, n, vector)
        dense(both[0], 32, 64, w.joined, _BITS, 0, joined[8], 24, 24, n, vector)
        _context(joined[0], n, rows)
        dense(rows, 72, 72, w.context, _BITS, 0, context, 24, 24, n, vector)
        dense(context, 24, 24, w.outputs, _BITS, INT16_MIN, out, N_OUTPUTS, N_OUTPUTS, n, vector)
    memcpy(g.edges, edges[2 * n], sizeof(g.edges))
    memcpy(g.both, both[n], sizeof(g.both))
    memcpy(g.joined, joined[n], sizeof(g.joined))
