# Samples of any type and unit become int16 counts of 1/1024 g, so that every
# later stage gives the same result on every CPU.
from libc.stdint cimport int16_t, int32_t, uint32_t
from libc.string cimport memcpy

from signal.samples cimport Samples, value_at


cdef extern from "vector/quantise.h" nogil:
    int vector_quantise(const char *source, char kind, int n, float scale, int16_t *target)

cdef enum:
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


cdef inline bint _quantise_as(
    const Samples *s, char kind, int size, const char *data, int n, float scale, int16_t *out,
    bint vector,
) noexcept nogil:
    cdef int i, axis, done
    cdef int16_t lowest = 0
    if s.axis_stride == size and s.row_stride == 3 * size:
        if vector and <size_t>data % size == 0:
            done = vector_quantise(data, kind, 3 * n, scale, out) // 3
            data, out, n = data + 3 * size * done, out + 3 * done, n - done
        for i in range(3 * n):
            out[i] = quantise_value(<float>value_at(data + i * size, kind), scale)
    elif s.row_stride == size:  # a data frame: each axis is one run
        for i in range(n):
            for axis in range(3):
                out[3 * i + axis] = quantise_value(
                    <float>value_at(data + i * size + axis * s.axis_stride, kind), scale
                )
    else:
        for i in range(n):
            for axis in range(3):
                out[3 * i + axis] = quantise_value(
                    <float>value_at(data + i * s.row_stride + axis * s.axis_stride, kind), scale
                )
    for i in range(3 * n):
        lowest = min(lowest, out[i])
    return lowest == MISSING


cdef inline bint quantise(
    const Samples *s, Py_ssize_t start, int n, float scale, int16_t *out, bint vector
) noexcept nogil:
    """Write n rows as x, y, z counts. Return whether any value is MISSING."""
    cdef const char *data = s.data + start * s.row_stride
    if s.kind == b"d":
        return _quantise_as(s, b"d", 8, data, n, scale, out, vector)
    if s.kind == b"h":
        return _quantise_as(s, b"h", 2, data, n, scale, out, vector)
    return _quantise_as(s, b"f", 4, data, n, scale, out, vector)
