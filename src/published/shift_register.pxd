# Zhao's dynamic precision: a two-place register that ignores small changes.
from signal.triple cimport Triple, add, choose, either, greater, sub


cdef inline Triple shift_in(Triple old, Triple value, Triple precision) noexcept nogil:
    """Return each axis's `new`: the value if it differs from `old` by more than the precision."""
    return choose(
        either(greater(old, add(value, precision)), greater(sub(value, precision), old)), value, old
    )
