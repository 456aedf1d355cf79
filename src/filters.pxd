# Moving and triangular filters. They give sums, not means, so nothing is
# rounded; their users scale their constants to match.
from libc.stdint cimport int32_t, int64_t

from triple cimport Triple, add, load, store, sub


cdef enum:
    RING = 64  # the longest filter; a tick's slot is its number modulo RING

cdef struct MovingSum:
    int32_t total
    int32_t ring[RING]

cdef struct MovingSums:  # one for each axis
    int32_t total[4]
    int32_t ring[RING * 4]


cdef inline void moving_fill(MovingSum *f, int length, int32_t value) noexcept nogil:
    cdef int slot
    f.total = value * length
    for slot in range(RING):
        f.ring[slot] = value


cdef inline int32_t moving_sum(
    MovingSum *f, int length, int64_t tick, int32_t value
) noexcept nogil:
    f.total += value - f.ring[(tick - length) & (RING - 1)]
    f.ring[tick & (RING - 1)] = value
    return f.total


cdef inline void triangular_fill(MovingSum *f, const int *lengths, int32_t value) noexcept nogil:
    moving_fill(&f[0], lengths[0], value)
    moving_fill(&f[1], lengths[1], f[0].total)


cdef inline int32_t triangular_sum(
    MovingSum *f, const int *lengths, int64_t tick, int32_t value
) noexcept nogil:
    """Two moving sums in a row. With a second length of 1 it is a plain moving sum."""
    return moving_sum(&f[1], lengths[1], tick, moving_sum(&f[0], lengths[0], tick, value))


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
