# Sums of integer products: most of the work of the gait model.
from libc.stdint cimport INT16_MAX, INT16_MIN, int8_t, int16_t, int32_t
from libc.string cimport memcpy

from cpu cimport Ahead


cdef extern from "vector/products.h" nogil:
    void vector_dense(
        const int8_t *source, int source_step, int n_in, const int32_t *layer, void *target,
        int target_step, int n_out, bint last, int n_rows, Ahead *ahead,
    )
    void vector_slide(
        const int16_t *taps, int n_taps, const int16_t *signal, int n_planes, int plane_step,
        int bits, int16_t *target, int n_out,
    )


cdef inline void dense(
    const int8_t *source, int source_step, int n_in, const int32_t *layer, void *target,
    int target_step, int n_out, bint last, int n_rows, Ahead *ahead, bint vector,
) noexcept nogil:
    """A network layer of 16 or 24 outputs: (sum * scale + bias) >> 14.

    Inputs and outputs are int8 from 0 to 127, but the `last` layer's outputs are
    int16. `layer` is n_out biases; n_out scales, each in both halves of an int32;
    and int8 weights as [n_in / 4][n_out][4]. The weights are small enough that
    the sum over the first two of every four, or the last two, fits in an int16.
    """
    cdef int16_t sums[4 * 24]
    cdef int8_t repeated[16]
    cdef const int8_t *weights
    cdef int32_t value
    cdef int row, i, k, j
    if vector:
        vector_dense(
            source, source_step, n_in, layer, target, target_step, n_out, last, n_rows, ahead
        )
        return
    for row in range(n_rows):
        for k in range(4 * n_out):
            sums[k] = 0
        for i in range(n_in // 4):
            weights = <const int8_t *>(layer + (2 + i) * n_out)
            for j in range(4):
                memcpy(repeated + 4 * j, source + row * source_step + 4 * i, 4)
            for k in range(n_out // 4):
                for j in range(16):
                    sums[16 * k + j] += repeated[j] * weights[16 * k + j]
        for k in range(n_out):
            value = sums[4 * k] + sums[4 * k + 1] + sums[4 * k + 2] + sums[4 * k + 3]
            value = (value * (layer[n_out + k] >> 16) + layer[k]) >> 14
            if last:
                (<int16_t *>target)[row * target_step + k] = min(max(value, INT16_MIN), INT16_MAX)
            else:
                (<int8_t *>target)[row * target_step + k] = min(max(value, 0), 127)


cdef inline void slide(
    const int16_t *taps, int n_taps, const int16_t *signal, int n_planes, int plane_step, int bits,
    int16_t *target, int n_out, bint vector,
) noexcept nogil:
    """8 or 16 sums of taps[i] * signal[2 * k + i], each over i and over the planes.

    They are shifted right by `bits` and saturate.
    """
    cdef int32_t total
    cdef int k, plane, i
    if vector:
        vector_slide(taps, n_taps, signal, n_planes, plane_step, bits, target, n_out)
        return
    for k in range(n_out):
        total = 0
        for plane in range(n_planes):
            for i in range(n_taps):
                total += taps[plane * plane_step + i] * signal[plane * plane_step + 2 * k + i]
        target[k] = <int16_t>min(max(total >> bits, INT16_MIN), INT16_MAX)
