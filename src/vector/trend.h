/* The AVX2 form of motion.pxd's loop that takes away the trend. Returns the frames done.
 *
 * `raw` is four signals, `step` apart, of 8 samples a frame. `sums` is four lines,
 * `sums_step` apart, that start with the sums of the three frames before. */
#ifndef CPEDO_TREND_H
#define CPEDO_TREND_H
#include <stdint.h>
#include "cpu.h"

#if defined(CPEDO_AVX2)
CPEDO_TARGET static inline int vector_trend(
    int32_t *raw, int step, int32_t *sums, int sums_step, int n) {
    const __m256i ramp = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
    for (int k = 0; k < n; k++) {
        __m256i x[4];
        for (int c = 0; c < 4; c++) x[c] = _mm256_loadu_si256((__m256i *)(raw + c * step + 8 * k));
        __m256i halves =
            _mm256_hadd_epi32(_mm256_hadd_epi32(x[0], x[1]), _mm256_hadd_epi32(x[2], x[3]));
        int32_t totals[4];
        _mm_storeu_si128((__m128i *)totals, _mm_add_epi32(_mm256_castsi256_si128(halves),
                                                          _mm256_extracti128_si256(halves, 1)));
        for (int c = 0; c < 4; c++) sums[c * sums_step + k + 3] = totals[c];
    }
    for (int c = 0; c < 4; c++, sums += sums_step, raw += step) {
        __m256i oldest = _mm256_set1_epi32(sums[1]), older = _mm256_set1_epi32(sums[2]);
        for (int k = 0; k < n; k++) {
            __m256i now = _mm256_set1_epi32(sums[k + 3]), *x = (__m256i *)(raw + 8 * k);
            __m256i base = _mm256_slli_epi32(_mm256_add_epi32(oldest, older), 3);
            __m256i rise = _mm256_mullo_epi32(_mm256_sub_epi32(now, oldest), ramp);
            __m256i trend = _mm256_srai_epi32(_mm256_add_epi32(base, rise), 7);
            _mm256_storeu_si256(x, _mm256_sub_epi32(_mm256_loadu_si256(x), trend));
            oldest = older, older = now;
        }
    }
    return n;
}
#else
#define vector_trend(...) 0
#endif
#endif
