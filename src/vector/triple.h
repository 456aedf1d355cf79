/* Three 32-bit integers, x, y and z, that are worked on at once.
 *
 * GCC and Clang keep a triple in one 128-bit register of the baseline
 * instruction set. Other compilers get a struct and loops. The fourth lane is
 * padding: it holds a sample-sized number that nobody reads. */
#ifndef CPEDO_TRIPLE_H
#define CPEDO_TRIPLE_H
#include <stdint.h>
#include <string.h>

#if (defined(__clang__) || __GNUC__ >= 9) && !defined(CPEDO_NO_VECTOR_TYPES)
typedef int32_t triple __attribute__((vector_size(16)));
#define TRIPLE_LANE(v) (v)
#define TRIPLE_BINARY(name, vector, scalar) \
    static inline triple name(triple a, triple b) { return vector; }
#else
typedef struct { int32_t lane[4]; } triple;
#define TRIPLE_LANE(v) (v).lane
#define TRIPLE_BINARY(name, vector, scalar)         \
    static inline triple name(triple u, triple v) { \
        for (int i = 0; i < 4; i++) {               \
            int32_t a = u.lane[i], b = v.lane[i];   \
            u.lane[i] = scalar;                     \
        }                                           \
        return u;                                   \
    }
#endif

TRIPLE_BINARY(triple_add, a + b, a + b)
TRIPLE_BINARY(triple_sub, a - b, a - b)
TRIPLE_BINARY(triple_and, a & b, a & b)
TRIPLE_BINARY(triple_or, a | b, a | b)
TRIPLE_BINARY(triple_xor, a ^ b, a ^ b)
TRIPLE_BINARY(triple_greater, a > b, -(a > b)) /* all ones where true */

#define TRIPLE_EACH(expression)                                  \
    triple out;                                                  \
    int32_t lane[4];                                             \
    for (int i = 0; i < 4; i++) lane[i] = (int32_t)(expression); \
    memcpy(&out, lane, sizeof out);                              \
    return out;

static inline triple triple_all(int32_t value) { TRIPLE_EACH(value) }
static inline triple triple_min(triple a, triple b) {
    TRIPLE_EACH(TRIPLE_LANE(a)[i] < TRIPLE_LANE(b)[i] ? TRIPLE_LANE(a)[i] : TRIPLE_LANE(b)[i])
}
static inline triple triple_max(triple a, triple b) {
    TRIPLE_EACH(TRIPLE_LANE(a)[i] > TRIPLE_LANE(b)[i] ? TRIPLE_LANE(a)[i] : TRIPLE_LANE(b)[i])
}
static inline triple triple_left(triple a, int bits) {
    TRIPLE_EACH((uint32_t)TRIPLE_LANE(a)[i] << bits)
}
static inline triple triple_right(triple a, int bits) { TRIPLE_EACH(TRIPLE_LANE(a)[i] >> bits) }

static inline triple triple_select(triple mask, triple yes, triple no) {
    return triple_xor(no, triple_and(mask, triple_xor(yes, no)));
}
static inline triple triple_load(const int32_t *from) {
    triple out;
    memcpy(&out, from, sizeof out);
    return out;
}
static inline void triple_store(int32_t *to, triple value) { memcpy(to, &value, sizeof value); }

/* The same 128 bits as eight int16. */
static inline triple triple_eight(const int16_t *from) {
    triple out;
    memcpy(&out, from, sizeof out);
    return out;
}
static inline void triple_store_eight(int16_t *to, triple value) { memcpy(to, &value, sizeof value); }
static inline triple triple_pair_all(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, sizeof pair);
    return triple_all(pair);
}
#if (defined(__SSE2__) || defined(_M_X64)) && !defined(CPEDO_NO_VECTOR_TYPES)
#include <emmintrin.h> /* every x86-64 CPU and compiler has these */
typedef union { triple lanes; __m128i bits; } triple_bits;
static inline triple triple_four_twice(const int16_t *from) {
    triple_bits out;
    out.bits = _mm_shuffle_epi32(_mm_loadl_epi64((const __m128i *)from), 0x44);
    return out.lanes;
}
static inline triple triple_dot_pairs(triple a, triple b) {
    triple_bits u, v;
    u.lanes = a, v.lanes = b;
    u.bits = _mm_madd_epi16(u.bits, v.bits);
    return u.lanes;
}
static inline triple triple_pack(triple a, triple b) {
    triple_bits u, v;
    u.lanes = a, v.lanes = b;
    u.bits = _mm_packs_epi32(u.bits, v.bits);
    return u.lanes;
}
static inline void triple_store_seven_bits(int8_t *to, triple eight) {
    triple_bits u;
    u.lanes = eight;
    _mm_storel_epi64((__m128i *)to, _mm_min_epu8(_mm_packus_epi16(u.bits, u.bits), _mm_set1_epi8(127)));
}
static inline triple triple_widen(const int16_t *from) {
    triple_bits out;
    out.bits = _mm_loadl_epi64((const __m128i *)from);
    out.bits = _mm_srai_epi32(_mm_unpacklo_epi16(out.bits, out.bits), 16);
    return out.lanes;
}
#else
static inline triple triple_pack(triple a, triple b) {
    int16_t all[8];
    for (int i = 0; i < 8; i++) {
        int32_t value = i < 4 ? TRIPLE_LANE(a)[i] : TRIPLE_LANE(b)[i - 4];
        all[i] = (int16_t)(value < INT16_MIN ? INT16_MIN : value > INT16_MAX ? INT16_MAX : value);
    }
    return triple_eight(all);
}
static inline void triple_store_seven_bits(int8_t *to, triple eight) {
    int16_t all[8];
    memcpy(all, &eight, sizeof all);
    for (int i = 0; i < 8; i++) to[i] = (int8_t)(all[i] < 0 ? 0 : all[i] > 127 ? 127 : all[i]);
}
static inline triple triple_widen(const int16_t *from) { TRIPLE_EACH(from[i]) }
static inline triple triple_four_twice(const int16_t *from) {
    int32_t pairs[2];
    memcpy(pairs, from, sizeof pairs);
    TRIPLE_EACH(pairs[i & 1])
}
static inline triple triple_dot_pairs(triple a, triple b) {
    int16_t u[8], v[8];
    memcpy(u, &a, sizeof u);
    memcpy(v, &b, sizeof v);
    TRIPLE_EACH(u[2 * i] * v[2 * i] + u[2 * i + 1] * v[2 * i + 1])
}
#endif
#endif
