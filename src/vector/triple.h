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
static inline triple triple_widen(const int16_t *from) { TRIPLE_EACH(from[i]) }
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
#endif
