/* The row parser's vector form: find a row's cells at once, and convert many cells at once. */
#ifndef CPEDO_ROWS_H
#define CPEDO_ROWS_H
#include <stdint.h>
#include <string.h>
#include "cpu.h"

#define CPEDO_BATCH 192

typedef const unsigned char *cpedo_text;

#if defined(CPEDO_AVX2) || (defined(CPEDO_NEON) && defined(__aarch64__))
#define has_vector_cells() cpedo_has_vector()
#define vector_lowest_bit(bits) __builtin_ctzll(bits)

/* The 16 bytes from 16 - n on keep a vector's first n. */
static const uint64_t cpedo_first_bytes[4] = {UINT64_MAX, UINT64_MAX, 0, 0};

/* The digits before the point of an unsigned cell; 0 if it has too many on either side. */
static inline size_t cell_whole_digits(cpedo_text p, size_t length) {
    size_t n = 1;
    while (p[n] != '.' && n < length && n < 6) n++;
    return n > 5 || length - n > 11 ? 0 : n;
}
#endif

#if defined(CPEDO_AVX2)
/* Of 64 bytes, a bit for each that is the separator, a line end or a control character. */
CPEDO_TARGET static inline uint64_t vector_cell_ends(cpedo_text p, int separator) {
    const __m256i mark = _mm256_set1_epi8((char)separator), control = _mm256_set1_epi8('\r');
    uint64_t bits = 0;
    for (int i = 0; i < 64; i += 32) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)(p + i));
        __m256i low = _mm256_cmpeq_epi8(_mm256_min_epu8(bytes, control), bytes);
        __m256i ends = _mm256_or_si256(_mm256_cmpeq_epi8(bytes, mark), low);
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(ends) << i;
    }
    return bits;
}

/* Converts up to CPEDO_BATCH cells, each a sign, 1 to 5 digits, and a point with up to 10 more.
 * Returns 0 if a cell is anything else. There must be 17 bytes at each start. */
CPEDO_TARGET static inline int vector_numbers(const cpedo_text *starts, const cpedo_text *ends,
                                              int n, float *values) {
    const __m128i places = _mm_setr_epi8(-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10);
    __m128i fours[CPEDO_BATCH + 3], line_up[6], highest = _mm_setzero_si128();
    int32_t signs[CPEDO_BATCH + 3];
    float results[CPEDO_BATCH + 3];
    /* By the digits before the point: the shuffle that puts 6 places before it and 10 after. */
    for (int i = 0; i < 6; i++) line_up[i] = _mm_add_epi8(places, _mm_set1_epi8((char)i));
    for (int i = 0; i < n; i++) {
        int negative = starts[i][0] == '-';
        cpedo_text p = starts[i] + negative;
        size_t length = (size_t)(ends[i] - p), n_whole = cell_whole_digits(p, length);
        if (!n_whole) return 0;
        __m128i digits = _mm_sub_epi8(_mm_loadu_si128((const __m128i *)p), _mm_set1_epi8('0'));
        const char *inside = (const char *)cpedo_first_bytes + 16 - length;
        digits = _mm_and_si128(digits, _mm_loadu_si128((const __m128i *)inside));
        digits = _mm_shuffle_epi8(digits, line_up[n_whole]);
        highest = _mm_max_epu8(highest, digits);
        __m128i pairs = _mm_maddubs_epi16(digits, _mm_set1_epi16(10 | 1 << 8));
        fours[i] = _mm_madd_epi16(pairs, _mm_set1_epi32(100 | 1 << 16));
        signs[i] = INT32_MIN & -negative;
    }
    if (_mm_movemask_epi8(_mm_adds_epu8(highest, _mm_set1_epi8(118)))) return 0;
    for (int i = n; i < n + 3; i++) fours[i] = _mm_setzero_si128(), signs[i] = 0;
    for (int i = 0; i < n; i += 4) {
        const __m128i join = _mm_set1_epi32(10000 | 1 << 16), *f = fours + i;
        __m128 ab = _mm_castsi128_ps(_mm_madd_epi16(_mm_packus_epi32(f[0], f[1]), join));
        __m128 cd = _mm_castsi128_ps(_mm_madd_epi16(_mm_packus_epi32(f[2], f[3]), join));
        __m256d high = _mm256_cvtepi32_pd(_mm_castps_si128(_mm_shuffle_ps(ab, cd, 0x88)));
        __m256d low = _mm256_cvtepi32_pd(_mm_castps_si128(_mm_shuffle_ps(ab, cd, 0xDD)));
        __m256d whole = _mm256_add_pd(_mm256_mul_pd(high, _mm256_set1_pd(1e8)), low); /* exact */
        __m128 sizes = _mm256_cvtpd_ps(_mm256_div_pd(whole, _mm256_set1_pd(1e10)));
        __m128i sign = _mm_loadu_si128((const __m128i *)(signs + i));
        _mm_storeu_ps(results + i, _mm_or_ps(sizes, _mm_castsi128_ps(sign)));
    }
    memcpy(values, results, n * sizeof(float));
    return 1;
}
#elif defined(CPEDO_NEON) && defined(__aarch64__)
/* The same two functions. */
static inline uint64_t vector_cell_ends(cpedo_text p, int separator) {
    const uint8x16_t weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    uint8x16_t bits[4];
    for (int i = 0; i < 4; i++) {
        uint8x16_t bytes = vld1q_u8(p + 16 * i), low = vcleq_u8(bytes, vdupq_n_u8('\r'));
        bits[i] = vandq_u8(vorrq_u8(vceqq_u8(bytes, vdupq_n_u8((uint8_t)separator)), low), weights);
    }
    uint8x16_t nibbles = vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(nibbles, nibbles)), 0);
}

static inline int vector_numbers(const cpedo_text *starts, const cpedo_text *ends, int n,
                                 float *values) {
    const int8x16_t places = {-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
    const uint8x16_t tens = vreinterpretq_u8_u16(vdupq_n_u16(10 | 1 << 8));
    const uint16x8_t hundreds = vreinterpretq_u16_u32(vdupq_n_u32(100 | 1 << 16));
    uint8x16_t lined[CPEDO_BATCH + 1], line_up[6], highest = vdupq_n_u8(0);
    uint32_t signs[CPEDO_BATCH + 1];
    float results[CPEDO_BATCH + 1];
    for (int i = 0; i < 6; i++) line_up[i] = vreinterpretq_u8_s8(vaddq_s8(places, vdupq_n_s8(i)));
    for (int i = 0; i < n; i++) {
        uint32_t negative = starts[i][0] == '-';
        cpedo_text p = starts[i] + negative;
        size_t length = (size_t)(ends[i] - p), n_whole = cell_whole_digits(p, length);
        if (!n_whole) return 0;
        uint8x16_t inside = vld1q_u8((const uint8_t *)cpedo_first_bytes + 16 - length);
        uint8x16_t digits = vandq_u8(vsubq_u8(vld1q_u8(p), vdupq_n_u8('0')), inside);
        lined[i] = vqtbl1q_u8(digits, line_up[n_whole]);
        highest = vmaxq_u8(highest, lined[i]);
        signs[i] = negative << 31;
    }
    if (vmaxvq_u8(highest) > 9) return 0;
    lined[n] = vdupq_n_u8(0), signs[n] = 0;
    for (int i = 0; i < n; i += 2) {
        uint8x16_t pairs = vpaddq_u8(vmulq_u8(lined[i], tens), vmulq_u8(lined[i + 1], tens));
        uint16x8_t a = vmulq_u16(vmovl_u8(vget_low_u8(pairs)), hundreds);
        uint16x8_t fours = vpaddq_u16(a, vmulq_u16(vmovl_high_u8(pairs), hundreds));
        uint32x4_t both = vreinterpretq_u32_u16(fours);
        uint32x4_t eights = vmlal_n_u16(vshrq_n_u32(both, 16), vmovn_u32(both), 10000);
        uint64x2_t halves = vreinterpretq_u64_u32(eights);
        uint64x2_t whole = vmlal_n_u32(vshrq_n_u64(halves, 32), vmovn_u64(halves), 100000000);
        float32x2_t sizes = vcvt_f32_f64(vdivq_f64(vcvtq_f64_u64(whole), vdupq_n_f64(1e10)));
        uint32x2_t with_signs = vorr_u32(vreinterpret_u32_f32(sizes), vld1_u32(signs + i));
        vst1_f32(results + i, vreinterpret_f32_u32(with_signs));
    }
    memcpy(values, results, n * sizeof(float));
    return 1;
}
#else
#define has_vector_cells() 0
#define vector_lowest_bit(bits) 0
#define vector_cell_ends(p, separator) 0
#define vector_numbers(starts, ends, n, values) 0
#endif
#endif
