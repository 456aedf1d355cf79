/* The vector forms of products.pxd's two loops, over eight 32-bit sums at a time. */
#ifndef CPEDO_PRODUCTS_H
#define CPEDO_PRODUCTS_H
#include <stdint.h>
#include <string.h>
#include "cpu.h"

#if defined(CPEDO_AVX2)
typedef __m256i lanes;
#define lanes_zero() _mm256_setzero_si256()
#define lanes_widen(from, bits) \
    _mm256_slli_epi32(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)(from))), bits)

/* sums[i] + pair[0] * many[2 i] + pair[1] * many[2 i + 1] */
CPEDO_TARGET static inline lanes lanes_add(lanes sums, const int16_t *pair, const int16_t *many) {
    int32_t both;
    memcpy(&both, pair, sizeof both);
    __m256i products =
        _mm256_madd_epi16(_mm256_set1_epi32(both), _mm256_loadu_si256((const __m256i *)many));
    sums = _mm256_add_epi32(sums, products);
    __asm__("" : "+x"(sums)); /* or GCC regroups the additions and runs out of registers */
    return sums;
}

CPEDO_TARGET static inline void lanes_narrow(int16_t *to, lanes sums, int bits, int16_t lowest) {
    sums = _mm256_srai_epi32(sums, bits);
    __m128i all = _mm_packs_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    _mm_storeu_si128((__m128i *)to, _mm_max_epi16(all, _mm_set1_epi16(lowest)));
}

#elif defined(CPEDO_NEON)
typedef struct { int32x4_t low, high; } lanes;
#define lanes_zero() ((lanes){vdupq_n_s32(0), vdupq_n_s32(0)})
#define lanes_widen(from, bits)                      \
    ((lanes){vmull_n_s16(vld1_s16(from), 1 << bits), \
             vmull_n_s16(vld1_s16((from) + 4), 1 << bits)})

CPEDO_TARGET static inline lanes lanes_add(lanes sums, const int16_t *pair, const int16_t *many) {
    int16x8x2_t split = vld2q_s16(many);
    for (int k = 0; k < 2; k++) {
        sums.low = vmlal_n_s16(sums.low, vget_low_s16(split.val[k]), pair[k]);
        sums.high = vmlal_n_s16(sums.high, vget_high_s16(split.val[k]), pair[k]);
    }
    return sums;
}

CPEDO_TARGET static inline void lanes_narrow(int16_t *to, lanes sums, int bits, int16_t lowest) {
    int32x4_t right = vdupq_n_s32(-bits);
    int16x8_t all = vcombine_s16(
        vqmovn_s32(vshlq_s32(sums.low, right)), vqmovn_s32(vshlq_s32(sums.high, right)));
    vst1q_s16(to, vmaxq_s16(all, vdupq_n_s16(lowest)));
}
#endif

#if defined(CPEDO_AVX2) || defined(CPEDO_NEON)
/* Several rows at once, so that each weight is loaded once for all of them. */
CPEDO_TARGET static inline void vector_dense_rows(
    const int16_t *in, int in_step, int n_in, const int16_t *layer, int bits, int16_t lowest,
    int16_t *out, int out_step, int n_out, int n_rows) {
    lanes sums[4][3];
    for (int row = 0; row < n_rows; row++)
        for (int k = 0; k < n_out / 8; k++) sums[row][k] = lanes_widen(layer + 8 * k, bits);
#pragma GCC unroll 2
    for (int i = 0; i < n_in; i += 2)
        for (int row = 0; row < n_rows; row++)
            for (int k = 0; k < n_out / 8; k++)
                sums[row][k] = lanes_add(
                    sums[row][k], in + row * in_step + i, layer + (i + 1) * n_out + 16 * k);
    for (int row = 0; row < n_rows; row++)
        for (int k = 0; k < n_out / 8; k++)
            lanes_narrow(out + row * out_step + 8 * k, sums[row][k], bits, lowest);
}

CPEDO_TARGET static inline void vector_dense(
    const int16_t *in, int in_step, int n_in, const int16_t *layer, int bits, int16_t lowest,
    int16_t *out, int out_step, int n_out, int n_rows) {
    const int together = n_out > 16 ? 2 : 4;
    int row = 0;
    for (; row + together <= n_rows; row += together)
        vector_dense_rows(in + row * in_step, in_step, n_in, layer, bits, lowest,
                          out + row * out_step, out_step, n_out, together);
    for (; row < n_rows; row++)
        vector_dense_rows(in + row * in_step, in_step, n_in, layer, bits, lowest,
                          out + row * out_step, out_step, n_out, 1);
}

CPEDO_TARGET static inline void vector_slide(
    const int16_t *taps, int n_taps, const int16_t *signal, int n_planes, int plane_step,
    int bits, int16_t *out) {
    lanes sums = lanes_zero();
    for (int plane = 0; plane < n_planes * plane_step; plane += plane_step)
        for (int i = 0; i < n_taps; i += 2)
            sums = lanes_add(sums, taps + plane + i, signal + plane + i);
    lanes_narrow(out, sums, bits, INT16_MIN);
}
#else
#define vector_dense(...) ((void)0)
#define vector_slide(...) ((void)0)
#endif
#endif
