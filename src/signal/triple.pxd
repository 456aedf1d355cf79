# Arithmetic on x, y and z at once. In memory a triple is four int32.
from libc.stdint cimport int8_t, int16_t, int32_t


cdef extern from "vector/triple.h" nogil:
    ctypedef struct Triple "triple":
        pass

    Triple splat "triple_all"(int32_t value)
    Triple widen "triple_widen"(const int16_t *source)  # reads four values
    Triple load "triple_load"(const int32_t *source)
    void store "triple_store"(int32_t *target, Triple value)
    Triple add "triple_add"(Triple a, Triple b)
    Triple sub "triple_sub"(Triple a, Triple b)
    Triple lower "triple_min"(Triple a, Triple b)
    Triple higher "triple_max"(Triple a, Triple b)
    Triple greater "triple_greater"(Triple a, Triple b)
    Triple either "triple_or"(Triple a, Triple b)
    Triple choose "triple_select"(Triple mask, Triple yes, Triple no)
    Triple shift_left "triple_left"(Triple a, int bits)
    Triple shift_right "triple_right"(Triple a, int bits)

    # The same 128 bits as eight int16.
    Triple eight "triple_eight"(const int16_t *source)
    Triple four_twice "triple_four_twice"(const int16_t *source)
    Triple pair_all "triple_pair_all"(const int16_t *source)
    Triple dot_pairs "triple_dot_pairs"(Triple a, Triple b)  # four sums of two products
    Triple pack "triple_pack"(Triple a, Triple b)  # saturating
    void store_eight "triple_store_eight"(int16_t *target, Triple value)
    void store_seven_bits "triple_store_seven_bits"(int8_t *target, Triple eight)  # 0 to 127
