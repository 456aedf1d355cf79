/* The AVX2 form of butterworth.pxd's four sections: one to a lane from the highest down, each
 * three samples behind the one before, so that none waits for another. The arithmetic is the
 * same. Returns 0 where it has no such form. */
#ifndef CPEDO_SECTIONS_H
#define CPEDO_SECTIONS_H
#include "cpu.h"

#if defined(CPEDO_AVX2)
typedef struct { __m256d a1, a2, x1, x2, y1, y2, handed[3]; } cpedo_sections;

/* Takes a sample, and returns the last section's output for the sample 9 before. */
CPEDO_TARGET static inline double sections_step(cpedo_sections *s, double sample) {
    __m256d x = _mm256_set1_pd(sample);
    __m256d in = _mm256_blend_pd(s->handed[2], _mm256_sub_pd(x, s->x2), 8);
    __m256d y = _mm256_sub_pd(_mm256_sub_pd(in, _mm256_mul_pd(s->a2, s->y2)),
                              _mm256_mul_pd(s->a1, s->y1));
    s->handed[2] = s->handed[1], s->handed[1] = s->handed[0];
    s->handed[0] = _mm256_permute4x64_pd(_mm256_sub_pd(y, s->y2), 0xF9);
    s->x2 = s->x1, s->x1 = x, s->y2 = s->y1, s->y1 = y;
    return _mm256_cvtsd_f64(y);
}

CPEDO_TARGET static inline int vector_sections(
    double *x, ptrdiff_t n, ptrdiff_t step, const double *poles, double gain) {
    const __m256d zero = _mm256_setzero_pd(), sign = _mm256_set1_pd(-0.0);
    const __m256d rest = _mm256_set1_pd(x[0]);
    cpedo_sections s = {
        _mm256_set_pd(poles[0], poles[2], poles[4], poles[6]),
        _mm256_set_pd(poles[1], poles[3], poles[5], poles[7]),
        rest, rest, zero, zero, {zero, zero, zero}};
    for (ptrdiff_t start = 0; start < n + 9; start += 128) {
        if (start && start + 128 <= n) {
            double *at = x + start * step;
            for (int i = 0; i < 128; i += 8) /* unrolled, so that little moves between registers */
                for (int k = 0; k < 8; k++, at += step)
                    at[-9 * step] = gain * sections_step(&s, *at);
        } else {
            for (ptrdiff_t i = start; i < start + 128 && i < n + 9; i++) {
                double y = sections_step(&s, i < n ? x[i * step] : 0);
                if (i >= 9) x[(i - 9) * step] = gain * y;
            }
        }
        __m256d size = _mm256_add_pd(_mm256_andnot_pd(sign, s.y1), _mm256_andnot_pd(sign, s.y2));
        __m256d dying = _mm256_cmp_pd(size, _mm256_set1_pd(1e-100), _CMP_LT_OQ);
        s.y1 = _mm256_andnot_pd(dying, s.y1), s.y2 = _mm256_andnot_pd(dying, s.y2);
    }
    return 1;
}
#else
#define vector_sections(...) 0
#endif
#endif
