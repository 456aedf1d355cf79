/* The AVX2 form of resampler.pxd's loop for samples at any positions.
 *
 * Over a cell, the held signal's integrals are those of its last sample, less what each jump in
 * the cell takes away: jump * into for the area, and jump * ramp(into) for the moment. So
 * running sums of those two, read off at the cells' edges, give every tick with no branch.
 * The sums may wrap round; their differences fit. A vector is the area and moment of x, y and z. */
#ifndef CPEDO_RESAMPLE_H
#define CPEDO_RESAMPLE_H
#include <stdint.h>
#include <string.h>
#include "cpu.h"

#define CPEDO_RUN 256       /* the most samples */
#define CPEDO_RUN_CELLS 512 /* and the most cells that they may finish */

#if defined(CPEDO_AVX2)
#define has_vector_resample() 1

/* Two samples as int16 pairs, x0 x1 x0 x1 y0 y1 y0 y1 z0 z1 z0 z1, times four weights. */
CPEDO_TARGET static inline __m256i weigh_two(const int16_t *samples, __m256i weights) {
    const __m256i pairs = _mm256_setr_epi8(0, 1, 6, 7, 0, 1, 6, 7, 2, 3, 8, 9, 2, 3, 8, 9,
                                           4, 5, 10, 11, 4, 5, 10, 11, -1, -1, -1, -1, -1, -1, -1, -1);
    __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)samples));
    return _mm256_madd_epi16(_mm256_shuffle_epi8(both, pairs), weights);
}

/* The first sample's area and moment from a cell's start. */
CPEDO_TARGET static inline __m256i held_for(const int16_t *samples, int into) {
    return weigh_two(samples, _mm256_set1_epi64x((int64_t)(into * into >> 10) << 32 | into));
}

/* `samples` starts with the held one, which is `begin` into the open cell. The others lie at
 * `positions` from that cell's start. It reads 5 values past the last. */
CPEDO_TARGET static inline void vector_resample(
    const int16_t *samples, const int32_t *positions, int n, int begin, int smooth,
    int32_t *open_cell, int32_t *carried, int32_t *ticks) {
    enum { BITS = 12, CELL = 1 << BITS, SMOOTH_BITS = 15 };
    const int n_cells = positions[n - 1] >> BITS;
    __m256i sums[CPEDO_RUN + 1];
    int32_t weights[2 * CPEDO_RUN]; /* each as minus and plus itself, which makes a jump */
    uint16_t cells[CPEDO_RUN], last_in[CPEDO_RUN_CELLS + 1];
    memset(last_in, 0, (n_cells + 1) * sizeof *last_in);
    for (int i = 0; i < n; i++) {
        int32_t into = positions[i] & (CELL - 1), ramp = into * into >> 10;
        weights[2 * i] = into << 16 | (-into & 0xFFFF);
        weights[2 * i + 1] = ramp << 16 | (-ramp & 0xFFFF);
        cells[i] = (uint16_t)(positions[i] >> BITS);
    }
    __m256i sum = sums[0] =
        _mm256_sub_epi32(held_for(samples, begin), _mm256_loadu_si256((__m256i *)open_cell));
#pragma GCC unroll 8
    for (ptrdiff_t i = 0; i < n; i++) {
        int64_t four;
        memcpy(&four, weights + 2 * i, sizeof four);
        sums[i + 1] = sum = _mm256_add_epi32(sum, weigh_two(samples + 3 * i, _mm256_set1_epi64x(four)));
        last_in[cells[i]] = (uint16_t)(i + 1);
    }
    const __m256i areas = _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0);
    const __m256i half = _mm256_set1_epi32(1 << ((smooth ? SMOOTH_BITS : BITS) - 1));
    __m256i carry = _mm256_loadu_si256((__m256i *)carried), before = _mm256_setzero_si256();
    size_t last = 0;
#pragma GCC unroll 4
    for (ptrdiff_t cell = 0; cell < n_cells; cell++) {
        last = last_in[cell] > last ? last_in[cell] : last;
        __m256i all = _mm256_add_epi32(
            held_for(samples + 3 * last, CELL), _mm256_sub_epi32(before, sums[last]));
        before = sums[last];
        if (smooth) {
            __m256i moment = _mm256_srli_epi64(all, 32);
            all = _mm256_add_epi32(_mm256_slli_epi32(all, 3), _mm256_sub_epi32(carry, moment));
            carry = moment;
        }
        all = _mm256_srai_epi32(_mm256_add_epi32(all, half), smooth ? SMOOTH_BITS : BITS);
        _mm_storeu_si128(
            (__m128i *)ticks + cell, _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(all, areas)));
    }
    sum = _mm256_add_epi32(
        held_for(samples + 3 * n, positions[n - 1] & (CELL - 1)), _mm256_sub_epi32(before, sum));
    _mm256_storeu_si256((__m256i *)open_cell, sum);
    _mm256_storeu_si256((__m256i *)carried, carry);
}
#else
#define has_vector_resample() 0
#define vector_resample(...) ((void)0)
#endif
#endif
