/* The AVX2 form of butterworth.pxd's four sections: one to a lane, each three
 * samples behind the one before, so that none waits for another. The arithmetic
 * is the same. Returns 0 where it has no such form. */
#ifndef CPEDO_SECTIONS_H
#define CPEDO_SECTIONS_H
#include "cpu.h"

#if defined(CPEDO_AVX2)
CPEDO_TARGET static inline int vector_sections(
    double *x, ptrdiff_t n, ptrdiff_t step, const double *poles, double gain) {
    const __m256d a1 = {poles[0], poles[2], poles[4], poles[6]};
    const __m256d a2 = {poles[1], poles[3], poles[5], poles[7]};
    __m256d y1 = {0}, y2 = {0}, handed[3] = {{0}};
    double x1 = x[0], x2 = x[0];
    for (ptrdiff_t i = 0; i < n + 9; i++) {
        double value = i < n ? x[i * step] : 0;
        __m256d in = _mm256_blend_pd(handed[2], _mm256_set1_pd(value - x2), 1);
        __m256d y = (in - a2 * y2) - a1 * y1;
        handed[2] = handed[1], handed[1] = handed[0];
        handed[0] = _mm256_permute4x64_pd(y - y2, 0x90);
        x2 = x1, x1 = value, y2 = y1, y1 = y;
        if (i >= 9) x[(i - 9) * step] = gain * y[3];
        if (__builtin_expect(i % 128 == 127, 0)) {
            __m256d sign = _mm256_set1_pd(-0.0);
            __m256d size = _mm256_andnot_pd(sign, y1) + _mm256_andnot_pd(sign, y2);
            __m256d dying = _mm256_cmp_pd(size, _mm256_set1_pd(1e-100), _CMP_LT_OQ);
            y1 = _mm256_andnot_pd(dying, y1), y2 = _mm256_andnot_pd(dying, y2);
        }
    }
    return 1;
}
#else
#define vector_sections(...) 0
#endif
#endif
