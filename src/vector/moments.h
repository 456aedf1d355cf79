/* The AVX2 form of moments.pyx's loop: an axis to a lane, so each adds up in the same order.
 * Writes three sums and three sums of squares. Returns 0, and writes nothing, if a value is NaN
 * or reaches the limit, which the portable loop then deals with. */
#ifndef CPEDO_MOMENTS_H
#define CPEDO_MOMENTS_H
#include "cpu.h"

#if defined(CPEDO_AVX2)
CPEDO_TARGET static int vector_moments(const float *xyz, ptrdiff_t n, double limit, double *out) {
    const __m256i three = _mm256_setr_epi64x(-1, -1, -1, 0);
    __m256d sums = _mm256_setzero_pd(), squares = sums, largest = sums;
    for (ptrdiff_t i = 1; i <= n; i++, xyz += 3) {
        __m128 row = i < n ? _mm_loadu_ps(xyz) : _mm_setr_ps(xyz[0], xyz[1], xyz[2], 0);
        __m256d value = _mm256_cvtps_pd(row), square = _mm256_mul_pd(value, value); /* exact */
        sums = _mm256_add_pd(sums, value), squares = _mm256_add_pd(squares, square);
        largest = _mm256_max_pd(largest, square);
    }
    __m256d reached = _mm256_cmp_pd(largest, _mm256_set1_pd(limit * limit), _CMP_NLT_UQ);
    if (_mm256_movemask_pd(_mm256_or_pd(reached, _mm256_cmp_pd(sums, sums, _CMP_UNORD_Q))) & 7)
        return 0;
    _mm256_maskstore_pd(out, three, sums);
    _mm256_maskstore_pd(out + 3, three, squares);
    return 1;
}
#else
#define vector_moments(xyz, n, limit, out) 0
#endif
#endif
