# Samples of any type and unit become int16 counts of 1/1024 g, so that every
# later stage gives the same result on every CPU.
from libc.stdint cimport int16_t, int32_t, uint32_t
from libc.string cimport memcpy

from signal.samples cimport Samples, value_at


cdef extern from "vector/quantise.h" nogil:
    int vector_quantise(const char *source, char kind, int n, float scale, int16_t *target)
    int baseline_quantise(const char *source, char kind, int n, float scale, int16_t *target)

cdef enum:
    CHUNK = 2048  # samples converted at a time
    COUNTS_PER_G = 1024
    MISSING = -32768  # stands for NaN and infinity; readings stop at -32767


cdef inline int16_t quantise_value(float value, float scale) noexcept nogil:
    """Round value * scale, ties to even, without a branch."""
    cdef float shifted = value * scale + <float>12582912.0  # 1.5 * 2**23: no fraction is left
    cdef int32_t bits
    cdef uint32_t raw
    memcpy(&bits, &shifted, 4)
    memcpy(&raw, &value, 4)
    bits = min(max(bits, 0x4B400000 - 32767), 0x4B400000 + 32767) - 0x4B400000
    return <int16_t>(MISSING if raw & 0x7F800000 == 0x7F800000 else bits)


cdef inline bint _quantise_run(
    const char *data, char kind, int size, int n, float scale, int16_t *out, bint vector
) noexcept nogil:
    cdef int i, done = 0
    cdef int16_t lowest = 0
    if <size_t>data % size == 0 and vector:
        done = vector_quantise(data, kind, n, scale, out)
    elif <size_t>data % size == 0:
        done = baseline_quantise(data, kind, n, scale, out)
    for i in range(done, n):
        out[i] = quantise_value(<float>value_at(data + i * size, kind), scale)
    for i in range(done, n):
        lowest = min(lowest, out[i])
    return lowest == MISSING


cdef inline bint _quantise_as(
    const Samples *s, char kind, int size, const char *data, int n, float scale, int16_t *out,
    bint vector,
) noexcept nogil:
    cdef int16_t runs[3][CHUNK]
    cdef int i, axis
    cdef bint any_missing = False
    if s.axis_stride == size and s.row_stride == 3 * size:
        return _quantise_run(data, kind, size, 3 * n, scale, out, vector)
    if s.row_stride == size:  # a data frame: each axis is one run
        for axis in range(3):
            any_missing |= _quantise_run(
                data + axis * s.axis_stride, kind, size, n, scale, runs[axis], vector
            )
        for i in range(n):
            for axis in range(3):
                out[3 * i + axis] = runs[axis][i]
    else:
        for i in range(n):
            for axis in range(3):
                out[3 * i + axis] = quantise_value(
                    <float>value_at(data + i * s.row_stride + axis * s.axis_stride, kind), scale
                )
                any_missing |= out[3 * i + axis] == MISSING
    return any_missing


cdef inline bint quantise(
    const Samples *s, Py_ssize_t start, int n, float scale, int16_t *out, bint vector
) noexcept nogil:
    """Write up to CHUNK rows as x, y, z counts. Return whether any value is MISSING."""
    cdef const char *data = s.data + start * s.row_stride
    if s.kind == b"d":
        return _quantise_as(s, b"d", 8, data, n, scale, out, vector)
    if s.kind == b"h":
        return _quantise_as(s, b"h", 2, data, n, scale, out, vector)
    return _quantise_as(s, b"f", 4, data, n, scale, out, vector)
