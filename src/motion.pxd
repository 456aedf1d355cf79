# Frames of x, y, z become signals that depend on neither orientation nor size.
#
# Floats appear only in +, -, *, / and sqrt, which every CPU rounds alike.
from libc.math cimport sqrt, sqrtf
from libc.stdint cimport int16_t, int32_t
from libc.stdlib cimport abs
from libc.string cimport memcpy, memset

from cpu cimport Ahead, fetch, one_at_a_time
from half_band cimport BATCH, FRAME


cdef extern from "vector/trend.h" nogil:
    int vector_trend(int32_t *raw, int step, int32_t *sums, int sums_step, int n)

cdef enum:
    N_LEVELS = 6
    PAST = 48  # samples kept of each wave
    WAVE = PAST + BATCH * FRAME
    _N = BATCH * FRAME
    _FULL = 4096      # the largest scaled value
    _FLOOR = 384      # 16 mg in each sample of 3 frames: fainter motion is not scaled up
    _QUIET = 48       # 6 mg in each sample of a frame
    _STILL_AFTER = 4  # quiet frames

cdef struct Motion:
    int32_t sums[4][3]    # x, y, z and the norm over the last frames, oldest first
    int32_t sizes[2][2]   # likewise the norm's and the horizontal motion's size
    int n_quiet
    int16_t waves[5][PAST]
    int32_t shape[4]
    int16_t last[3]       # without gravity: the last sample, and the axis of most motion
    double axis[3]

cdef struct Frames:  # what the model is given
    # After PAST older samples: the norm and horizontal x, y, z, scaled; the norm, not scaled.
    int16_t waves[5][WAVE]
    int32_t shape[4 + _N]  # four squeezed bytes for each sample, after 4 older samples
    int32_t levels[N_LEVELS][BATCH]
    bint still[BATCH]


cdef inline float _length(float x, float y, float z) noexcept nogil:
    return sqrtf(x * x + y * y + z * z)


cdef inline int32_t squeeze(int32_t value) noexcept nogil:
    """From -512 to 511 and beyond, to the network's range of 0 to 127."""
    return min(max((value >> 3) + 64, 0), 127)


cdef inline int32_t _level(float size) noexcept nogil:
    """Roughly 128 log2(size / 1024), read off the float's bits."""
    cdef int32_t bits
    memcpy(&bits, &size, 4)
    return (bits >> 16) - 137 * 128


cdef inline void motion_start(Motion *m, bint gravity, const int32_t *xyz) noexcept nogil:
    """Begin as if the sensor had always lain like this."""
    cdef int axis, k
    memset(m, 0, sizeof(Motion))
    m.n_quiet = _STILL_AFTER
    for k in range(4):
        m.shape[k] = 0x20204040  # no motion
    for k in range(3):
        m.sums[3][k] = FRAME * <int32_t>_length(xyz[0], xyz[1], xyz[2])
        for axis in range(3):
            m.sums[axis][k] = FRAME * xyz[axis]
            m.last[axis] = 0 if gravity else <int16_t>xyz[axis]


cdef inline void _follow_axis(Motion *m, const int16_t *xyz, float *up) noexcept nogil:
    """Without gravity, take the axis of the sharpest motion for up: one power iteration a frame."""
    cdef double change[3]
    cdef double[3] pull = [0.1, 0.17, 0.29]  # so that no axis is out of reach
    cdef double along, size = sqrt(
        m.axis[0] * m.axis[0] + m.axis[1] * m.axis[1] + m.axis[2] * m.axis[2]
    ) + 1
    cdef int axis, j
    for j in range(FRAME):
        along = 0
        for axis in range(3):
            change[axis] = xyz[axis * _N + j] - m.last[axis]
            m.last[axis] = xyz[axis * _N + j]
            along += change[axis] * m.axis[axis]
        along /= size
        for axis in range(3):
            pull[axis] += change[axis] * along
    for axis in range(3):
        m.axis[axis] = 0.75 * m.axis[axis] + pull[axis]
        up[axis * BATCH] = <float>m.axis[axis]


cdef inline void motion(
    Motion *m, bint gravity, const int16_t *xyz, int n, Frames *out, Ahead *ahead, bint vector
) noexcept nogil:
    """Take n frames as xyz[3][BATCH * FRAME]."""
    cdef int32_t raw[4][_N]
    cdef int32_t sums[4][3 + BATCH]
    cdef int32_t sizes[2][2 + BATCH]
    cdef float up[3][BATCH]
    cdef float gains[3][BATCH]
    cdef float moved[6][_N]  # the norm, horizontal x, y, z, vertical, horizontal size
    cdef int32_t total, other, base, slope
    cdef float x, y, z, size, vertical
    cdef int c, k, j, i

    for i in range(n * FRAME):
        for c in range(3):
            raw[c][i] = xyz[c * _N + i]
        raw[3][i] = <int32_t>_length(raw[0][i], raw[1][i], raw[2][i])

    # Take away the trend: the mean of the last two frames, approached along a line.
    for c in range(4):
        memcpy(sums[c], m.sums[c], sizeof(m.sums[0]))
    cdef int done = vector_trend(raw[0], _N, sums[0], 3 + BATCH, n) if vector else 0
    for c in range(4):
        for k in range(done, n):
            total = 0
            for j in range(FRAME):
                total += raw[c][k * FRAME + j]
            sums[c][k + 3] = total
            base, slope = 8 * (sums[c][k + 2] + sums[c][k + 1]), total - sums[c][k + 1]
            for j in range(FRAME):
                raw[c][k * FRAME + j] -= (base + slope * (j + 1)) >> 7
        memcpy(m.sums[c], &sums[c][n], sizeof(m.sums[0]))

    for k in range(n):
        for c in range(3):
            up[c][k] = sums[c][k] + sums[c][k + 1] + sums[c][k + 2] + sums[c][k + 3]
        # How far the sensor turned, and how much a swing lengthens the mean norm.
        size = _length(
            sums[0][k + 3] - sums[0][k + 1], sums[1][k + 3] - sums[1][k + 1],
            sums[2][k + 3] - sums[2][k + 1],
        )
        out.levels[4][k] = _level(size + 128)
        total = 2 * (sums[3][k + 3] + sums[3][k + 2])
        total -= <int32_t>_length(up[0][k], up[1][k], up[2][k])
        out.levels[5][k] = total >> 5
    if not gravity:
        for k in range(n):
            _follow_axis(m, xyz + k * FRAME, &up[0][k])
    for k in range(n):
        size = 1 / (_length(up[0][k], up[1][k], up[2][k]) + <float>0.125)
        for c in range(3):
            up[c][k] *= size

    for c in range(2):
        memcpy(sizes[c], m.sizes[c], sizeof(m.sizes[0]))
    for k in range(n):
        one_at_a_time()
        fetch(ahead, 2)
        total = other = 0
        for j in range(FRAME):
            i = k * FRAME + j
            x, y, z = raw[0][i], raw[1][i], raw[2][i]
            vertical = x * up[0][k] + y * up[1][k] + z * up[2][k]
            x, y, z = x - vertical * up[0][k], y - vertical * up[1][k], z - vertical * up[2][k]
            size = _length(x, y, z)
            moved[0][i] = <float>raw[3][i] if gravity else vertical
            moved[1][i], moved[2][i], moved[3][i] = x, y, z
            moved[4][i], moved[5][i] = vertical, size
            total += abs(<int32_t>moved[0][i])
            other += <int32_t>size
        sizes[0][k + 2], sizes[1][k + 2] = total, other
    for k in range(n):
        m.n_quiet = min(m.n_quiet + 1, _STILL_AFTER) if sizes[0][k + 2] < _QUIET else 0
        out.still[k] = m.n_quiet == _STILL_AFTER
    for c in range(2):
        memcpy(m.sizes[c], &sizes[c][n], sizeof(m.sizes[0]))

    for k in range(n):
        x = sizes[0][k] + sizes[0][k + 1] + sizes[0][k + 2] + _FLOOR
        y = sizes[1][k] + sizes[1][k + 1] + sizes[1][k + 2] + _FLOOR
        gains[0][k], gains[1][k] = <float>_FULL / x, <float>_FULL / y
        gains[2][k] = <float>_FULL / (x + <float>0.25 * y)
        out.levels[0][k], out.levels[1][k] = _level(x / 4), _level(y / 4)
        out.levels[2][k] = _level(sizes[0][k + 2] + 48)
        out.levels[3][k] = _level(sizes[1][k + 2] + 48)

    _scale(m, &moved[0][0], &gains[0][0], n, out)


cdef inline void _scale(
    Motion *m, const float *moved, const float *gains, int n, Frames *out
) noexcept nogil:
    cdef int32_t scaled[6][FRAME + _N]  # after a frame's room for the sample before
    cdef int32_t change
    cdef float gain
    cdef int c, k, j, i
    for k in range(n):
        one_at_a_time()
        for j in range(FRAME):
            for c in range(6):
                gain = gains[(0 if c == 0 else 2 if c == 4 else 1) * BATCH + k]
                scaled[c][FRAME + k * FRAME + j] = <int32_t>(moved[c * _N + k * FRAME + j] * gain)
    for c in range(5):
        memcpy(out.waves[c], m.waves[c], sizeof(m.waves[0]))
    for i in range(n * FRAME):
        out.waves[4][PAST + i] = <int16_t>min(max(<int32_t>moved[i], -_FULL), _FULL)
    for c in range(4):
        scaled[c][FRAME - 1] = m.waves[c][PAST - 1]
        for i in range(n * FRAME):
            out.waves[c][PAST + i] = <int16_t>scaled[c][FRAME + i]
    memcpy(out.shape, m.shape, sizeof(m.shape))
    for i in range(n * FRAME):
        j = FRAME + i
        change = <int32_t>_length(
            scaled[1][j] - scaled[1][j - 1], scaled[2][j] - scaled[2][j - 1],
            scaled[3][j] - scaled[3][j - 1],
        )
        out.shape[4 + i] = (
            squeeze(scaled[0][j]) | squeeze(scaled[4][j]) << 8 | squeeze(scaled[5][j] - 256) << 16
            | squeeze(change - 256) << 24
        )
    for c in range(5):
        memcpy(m.waves[c], &out.waves[c][n * FRAME], sizeof(m.waves[0]))
    memcpy(m.shape, &out.shape[n * FRAME], sizeof(m.shape))
