# Samples at any rate, even or not, become ticks at a detector's own rate.
#
# Each sample holds until the next. Time is cut into cells of CELL units, one
# cell a tick. A tick is the held signal's mean over its cell or, if `smooth`,
# its mean under a triangle two cells wide, which keeps vibration from aliasing.
# Squares of time are rounded down by RAMP_BITS, so that every sum fits in 32 bits.
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy

from signal.triple cimport Triple, add, shift_left, shift_right, splat, store, sub, widen, load


cdef extern from "vector/cells.h" nogil:
    int vector_cells(
        const int16_t *samples, int n_cells, int bits, bint smooth, int32_t *carry, int32_t *ticks
    )

cdef extern from "vector/resample.h" nogil:
    enum:
        RUN "CPEDO_RUN"
        RUN_CELLS "CPEDO_RUN_CELLS"
    bint has_vector_resample()
    void vector_resample(
        const int16_t *samples, const int32_t *positions, int n, int begin, bint smooth,
        int32_t *open_cell, int32_t *carry, int32_t *ticks,
    )

cdef enum:
    CELL_BITS = 12
    CELL = 4096
    RAMP_BITS = 10
    _SMOOTH_BITS = 2 * CELL_BITS + 1 - RAMP_BITS  # of the triangle's area

cdef struct Resampler:
    int64_t position   # of the held sample, in units from the stream's first sample
    int16_t held[3]
    int64_t area[3]    # the open cell's integral of x
    int64_t moment[3]  # twice its integral of x * (time into the cell)
    int64_t carry[3]   # the previous cell's moment


cdef inline int32_t _ramp(int32_t into) noexcept nogil:
    return into * into >> RAMP_BITS


cdef inline void resampler_start(
    Resampler *r, const int16_t *sample, int64_t position
) noexcept nogil:
    """Begin as if this sample had always been held."""
    cdef int32_t into = position & (CELL - 1)
    cdef int axis
    r.position = position
    for axis in range(3):
        r.held[axis] = sample[axis]
        r.area[axis] = sample[axis] * into
        r.moment[axis] = sample[axis] * _ramp(into)
        r.carry[axis] = sample[axis] * _ramp(CELL)


cdef inline int resample_one(
    Resampler *r, const int16_t *sample, int64_t position, bint smooth, int32_t *ticks
) noexcept nogil:
    """Hold the last sample until `position`, then take this one. Return the ticks written."""
    cdef int32_t begin = r.position & (CELL - 1)
    cdef int32_t end = begin + <int32_t>(position - r.position)
    cdef int64_t area, moment
    cdef int axis, n_ticks = 0
    while end >= CELL:
        for axis in range(3):
            area = r.area[axis] + r.held[axis] * (CELL - begin)
            if smooth:
                moment = r.moment[axis] + r.held[axis] * (_ramp(CELL) - _ramp(begin))
                ticks[4 * n_ticks + axis] = <int32_t>(
                    (r.carry[axis] + (2 * CELL >> RAMP_BITS) * area - moment + _ramp(CELL))
                    >> _SMOOTH_BITS
                )
                r.carry[axis] = moment
                r.moment[axis] = 0
            else:
                ticks[4 * n_ticks + axis] = <int32_t>((area + CELL // 2) >> CELL_BITS)
            r.area[axis] = 0
        ticks[4 * n_ticks + 3] = 0
        n_ticks += 1
        begin = 0
        end -= CELL
    for axis in range(3):
        r.area[axis] += r.held[axis] * (end - begin)
        if smooth:
            r.moment[axis] += r.held[axis] * (_ramp(end) - _ramp(begin))
        r.held[axis] = sample[axis]
    r.position = position
    return n_ticks


cdef inline int resample_run(
    Resampler *r, const int16_t *samples, const int32_t *positions, int n, bint smooth,
    int32_t *ticks,
) noexcept nogil:
    """The same ticks for 1 to RUN samples, on the vector path where has_vector_resample().

    samples[0] is the held sample. The positions are the others', from the open cell's start.
    """
    cdef int32_t[8] open_cell = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef int32_t[8] carry = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef int axis
    for axis in range(3):
        open_cell[2 * axis], open_cell[2 * axis + 1] = r.area[axis], r.moment[axis] * smooth
        carry[2 * axis] = r.carry[axis] * smooth
    vector_resample(samples, positions, n, r.position & (CELL - 1), smooth, open_cell, carry, ticks)
    for axis in range(3):
        r.area[axis] = open_cell[2 * axis]
        if smooth:
            r.moment[axis], r.carry[axis] = open_cell[2 * axis + 1], carry[2 * axis]
    memcpy(r.held, samples + 3 * n, sizeof(r.held))
    r.position += positions[n - 1] - (r.position & (CELL - 1))
    return positions[n - 1] >> CELL_BITS


cdef inline void resample_cells(
    Resampler *r, const int16_t *samples, int n_cells, int bits, bint smooth, int32_t *ticks,
    bint vector,
) noexcept nogil:
    """The same ticks, faster, where every cell holds exactly 2**bits samples.

    samples[0] is the held sample and starts a cell. The one after the last
    cell is held next.
    """
    cdef int32_t lanes[4]
    cdef int unit_bits = 2 * (CELL_BITS - bits) - RAMP_BITS
    cdef Triple total, totals, falling, carry
    cdef int cell, i, axis, done = 0
    for axis in range(3):
        lanes[axis] = <int32_t>(r.carry[axis] >> unit_bits)
    lanes[3] = 0
    if vector:
        done = vector_cells(samples, n_cells, bits, smooth, lanes, ticks)
        samples += 3 * done << bits
    carry = load(lanes)
    for cell in range(done, n_cells):
        total = widen(samples)
        totals = total
        for i in range(1, 1 << bits):
            total = add(total, widen(samples + 3 * i))
            totals = add(totals, total)
        samples += 3 << bits
        if smooth:
            falling = sub(add(totals, totals), total)  # weights ..., 5, 3, 1
            store(
                ticks + 4 * cell,
                shift_right(add(add(carry, falling), splat(1 << (2 * bits))), 2 * bits + 1),
            )
            carry = sub(shift_left(total, bits + 1), falling)  # weights 1, 3, 5, ...
        else:
            store(ticks + 4 * cell, shift_right(add(total, splat((1 << bits) >> 1)), bits))
    store(lanes, carry)
    for axis in range(3):
        r.carry[axis] = lanes[axis] * (<int64_t>1 << unit_bits)
        r.held[axis] = samples[axis]
    r.position += <int64_t>n_cells * CELL
