# Moving and triangular filters. They give sums, not means, so nothing is
# rounded; their users scale their constants to match.
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from signal.triple cimport Triple, add, load, store, sub


cdef enum:
    RING = 64  # the longest filter; a tick's slot is its number modulo RING
    PAST = 72  # at least the two lengths of a triangular filter together

cdef struct Triangular:
    int32_t total
    int32_t slope  # the total's last change
    int32_t past[PAST]

cdef struct MovingSums:  # one for each axis
    int32_t total[4]
    int32_t ring[RING * 4]


cdef inline void triangular_fill(Triangular *f, const int *lengths, int32_t value) noexcept nogil:
    cdef int i
    f.total = value * lengths[0] * lengths[1]
    f.slope = 0
    for i in range(PAST):
        f.past[i] = value


cdef inline void triangular_bends(
    Triangular *f, const int *lengths, int32_t *line, int n, int32_t *bends
) noexcept nogil:
    """The changes in slope of two moving sums in a row, which the caller adds up.

    `line` is room for PAST values, then n new ones. With a second length of 1
    the filter is a plain moving sum.
    """
    cdef const int32_t *now = line + PAST
    cdef int i, first = lengths[0], second = lengths[1]
    memcpy(line, f.past, sizeof(f.past))
    for i in range(n):
        bends[i] = now[i] - now[i - first] - now[i - second] + now[i - first - second]
    memcpy(f.past, line + n, sizeof(f.past))


cdef inline void moving_fill_axes(MovingSums *f, int length, const int32_t *xyz) noexcept nogil:
    cdef int slot, axis
    for axis in range(4):
        f.total[axis] = xyz[axis] * length
        for slot in range(RING):
            f.ring[4 * slot + axis] = xyz[axis]


cdef inline Triple moving_sum_axes(
    MovingSums *f, Triple total, int length, int64_t tick, Triple value
) noexcept nogil:
    """Return the next total. The caller keeps it in a register and stores the last in f."""
    total = add(total, sub(value, load(&f.ring[4 * ((tick - length) & (RING - 1))])))
    store(&f.ring[4 * (tick & (RING - 1))], value)
    return total
