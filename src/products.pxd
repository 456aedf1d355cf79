# Sums of int16 products: nearly all the work of the gait model. Each sum is
# shifted right by `bits` and saturates to int16.
from libc.stdint cimport INT16_MAX, INT16_MIN, int16_t, int32_t


cdef extern from "vector/products.h" nogil:
    void vector_dense(
        const int16_t *source, int source_step, int n_in, const int16_t *layer, int bits,
        int16_t lowest, int16_t *target, int target_step, int n_out, int n_rows,
    )
    void vector_slide(
        const int16_t *taps, int n_taps, const int16_t *signal, int n_planes, int plane_step,
        int bits, int16_t *target,
    )


cdef inline void dense(
    const int16_t *source, int source_step, int n_in, const int16_t *layer, int bits,
    int16_t lowest, int16_t *target, int target_step, int n_out, int n_rows, bint vector,
) noexcept nogil:
    """A network layer of 16 or 24 outputs, none below `lowest`.

    `layer` is n_out biases, then weights as [n_in / 2][n_out][2].
    """
    cdef int32_t sums[24]
    cdef const int16_t *weights
    cdef const int16_t *pair
    cdef int row, i, k
    if vector:
        vector_dense(
            source, source_step, n_in, layer, bits, lowest, target, target_step, n_out, n_rows
        )
        return
    for row in range(n_rows):
        for k in range(n_out):
            sums[k] = layer[k] * (1 << bits)
        for i in range(n_in // 2):
            pair = source + row * source_step + 2 * i
            weights = layer + (2 * i + 1) * n_out
            for k in range(n_out):
                sums[k] += pair[0] * weights[2 * k] + pair[1] * weights[2 * k + 1]
        for k in range(n_out):
            target[row * target_step + k] = <int16_t>min(max(sums[k] >> bits, lowest), INT16_MAX)


cdef inline void slide(
    const int16_t *taps, int n_taps, const int16_t *signal, int n_planes, int plane_step, int bits,
    int16_t *target, bint vector,
) noexcept nogil:
    """Eight sums of taps[i] * signal[2 * k + i], each over i and over the planes."""
    cdef int32_t total
    cdef int k, plane, i
    if vector:
        vector_slide(taps, n_taps, signal, n_planes, plane_step, bits, target)
        return
    for k in range(8):
        total = 0
        for plane in range(n_planes):
            for i in range(n_taps):
                total += taps[plane * plane_step + i] * signal[plane * plane_step + 2 * k + i]
        target[k] = <int16_t>min(max(total >> bits, INT16_MIN), INT16_MAX)
