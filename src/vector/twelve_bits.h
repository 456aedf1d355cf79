/* The AVX2 form of actigraph.pxd's 12-bit samples, two at a time. It reads and writes past each
 * pair, so it leaves the last ones, and returns how many it converted. */
#ifndef CPEDO_TWELVE_BITS_H
#define CPEDO_TWELVE_BITS_H
#include "cpu.h"

#if defined(CPEDO_AVX2)
CPEDO_TARGET static inline int vector_twelve_bits(
    const unsigned char *p, ptrdiff_t n_bytes, int n, int y_first, float *xyz) {
    const int x = y_first, y = !y_first;
    /* A lane takes its value's two bytes at its top, and then drops the 4 bits that are not its. */
    const __m256i first = _mm256_setr_epi32(x, y, 3, 4 + 2 * x, 4 + 2 * y, 7, 0, 0);
    const __m256i extra = _mm256_setr_epi32(4 * x, 4 * y, 0, 4 * y, 4 * x, 4, 0, 0);
    const __m256i bytes = _mm256_add_epi32(
        _mm256_mullo_epi32(first, _mm256_set1_epi32(0x01010000)), _mm256_set1_epi32(0x00018080));
    int i = 0;
    for (; i + 3 <= n && n_bytes >= 16; i += 2, p += 9, n_bytes -= 9) {
        __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)p));
        __m256i tops = _mm256_sllv_epi32(_mm256_shuffle_epi8(both, bytes), extra);
        _mm256_storeu_ps(xyz + 3 * i, _mm256_cvtepi32_ps(_mm256_srai_epi32(tops, 20)));
    }
    return i;
}
#else
#define vector_twelve_bits(p, n_bytes, n, y_first, xyz) 0
#endif
#endif
