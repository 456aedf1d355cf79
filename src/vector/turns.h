/* The AVX2 form of the searches in peak_picking.pxd and zero_crossing.pxd, 32 samples at a time.
 * Adds to `found` each i from 1 at which x rises through the level or, with `tops`, stops rising
 * at the level or above. Returns the first i that it has left to the portable loop. */
#ifndef CPEDO_TURNS_H
#define CPEDO_TURNS_H
#include "cpu.h"

#if defined(CPEDO_AVX2)
CPEDO_TARGET static inline ptrdiff_t vector_turns(
    const double *x, ptrdiff_t n, double level, int tops, ptrdiff_t *found, ptrdiff_t *n_found) {
    const __m256d levels = _mm256_set1_pd(level);
    ptrdiff_t i = 1, count = 0;
    for (; i + 32 < n; i += 32) {
        unsigned bits = 0;
        for (int k = 0; k < 32; k += 4) {
            __m256d before = _mm256_loadu_pd(x + i + k - 1), own = _mm256_loadu_pd(x + i + k);
            __m256d turns = _mm256_and_pd(_mm256_cmp_pd(before, tops ? own : levels, _CMP_LT_OQ),
                                          _mm256_cmp_pd(levels, own, _CMP_LE_OQ));
            if (tops) {
                __m256d after = _mm256_loadu_pd(x + i + k + 1);
                turns = _mm256_and_pd(turns, _mm256_cmp_pd(after, own, _CMP_LE_OQ));
            }
            bits |= (unsigned)_mm256_movemask_pd(turns) << k;
        }
        for (; bits; bits &= bits - 1) found[count++] = i + cpedo_top_bit(bits & (0u - bits));
    }
    *n_found = count;
    return i;
}
#else
#define vector_turns(x, n, level, tops, found, n_found) 1
#endif
#endif
