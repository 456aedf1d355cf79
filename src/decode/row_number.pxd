# Numbers in text.
#
# Text always ends in a line end, which no reader here steps over, so none
# needs a length. A reader returns the first byte after its value, or NULL.
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport strtod

ctypedef const unsigned char *Text

cdef enum:
    LONGEST_NUMBER = 400  # digits
    NO_MARK = 256  # equals no byte


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return <unsigned int>(c - 48) < 10


cdef extern from * nogil:
    """
    static const double CPEDO_POWERS_OF_TEN[23] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double POWERS_OF_TEN "CPEDO_POWERS_OF_TEN"[23]


cdef inline double by_library(Text p, Text end, int exponent) noexcept nogil:
    """The digits from p to end, times 10 ** exponent. With no mark in it, locale is no matter."""
    cdef char text[LONGEST_NUMBER + 10]
    cdef int n = 0, place = 100000
    while p < end:
        if is_digit(p[0]):
            text[n] = p[0]
            n += 1
        p += 1
    text[n] = c"e"
    text[n + 1] = c"-" if exponent < 0 else c"+"
    n += 2
    exponent = -exponent if exponent < 0 else exponent
    while place:
        text[n] = <char>(48 + exponent // place % 10)
        n += 1
        place //= 10
    text[n] = 0
    return strtod(text, NULL)


cdef inline Text read_unsigned(
    Text p, int stop, int group, bint single, double *value
) noexcept nogil:
    """Digits, a decimal mark and an exponent. `stop` ends the cell; `group` marks thousands.

    With `single`, the value rounds to the same float as the nearest double does.
    Without, it is within two units in that double's last place.
    """
    cdef Text first = p, mark, last
    cdef uint64_t digits = 0
    cdef Py_ssize_t n, n_decimals = 0
    cdef int exponent = 0
    cdef bint negative
    cdef double near
    while is_digit(p[0]):
        digits = digits * 10 + (p[0] - 48)
        p += 1
    n = p - first
    while p[0] == group and group != stop and n:
        if not (is_digit(p[1]) and is_digit(p[2]) and is_digit(p[3])) or is_digit(p[4]):
            return NULL
        digits = digits * 1000 + (p[1] - 48) * 100 + (p[2] - 48) * 10 + (p[3] - 48)
        p += 4
        n += 3
    if (p[0] == c"." or p[0] == c",") and p[0] != stop and p[0] != group:
        p += 1
        mark = p
        while is_digit(p[0]):
            digits = digits * 10 + (p[0] - 48)
            p += 1
        n_decimals = p - mark
        n += n_decimals
    if n == 0 or n > LONGEST_NUMBER:
        return NULL
    last = p
    if p[0] | 32 == c"e":
        negative = p[1] == c"-"
        p += 1 + (negative | (p[1] == c"+"))
        if not is_digit(p[0]):
            return NULL
        while is_digit(p[0]):
            exponent = min(exponent * 10 + (p[0] - 48), 99999)
            p += 1
        exponent = -exponent if negative else exponent
    exponent -= <int>n_decimals
    if n <= 15 and -22 <= exponent <= 0:  # two exact doubles, so one rounding
        value[0] = <double><int64_t>digits / POWERS_OF_TEN[-exponent]
        return p
    mark = first
    while n > 19 and (mark[0] == c"0" or not is_digit(mark[0])):  # leading zeros do not overflow
        n -= mark[0] == c"0"
        mark += 1
    if n <= 19 and -22 <= exponent <= 22:
        near = <double>digits
        near = near / POWERS_OF_TEN[-exponent] if exponent < 0 else near * POWERS_OF_TEN[exponent]
        if not single or <float>(near * (1 - 1e-15)) == <float>(near * (1 + 1e-15)):
            value[0] = near
            return p
    value[0] = by_library(first, last, exponent)
    return p


cdef inline Text read_oddly_signed(
    Text p, int stop, int group, bint single, double *value
) noexcept nogil:
    """+1, (1), or 1 after the typographic minus sign."""
    cdef bint negative = p[0] != c"+", bracket = p[0] == c"("
    if p[0] == 0xE2 and p[1] == 0x88 and p[2] == 0x92:
        p += 2
    elif negative and not bracket:
        return NULL
    p = read_unsigned(p + 1, stop, group, single, value)
    if p == NULL or (bracket and p[0] != c")"):
        return NULL
    value[0] = -value[0] if negative else value[0]
    return p + bracket


cdef inline Text read_decimal(
    Text p, int stop, int group, bint single, double *value
) noexcept nogil:
    """A finite number; with `single`, one that is finite as a float."""
    cdef int negative = p[0] == c"-"
    cdef Text end = read_unsigned(p + negative, stop, group, single, value)
    if end == NULL:
        end = read_oddly_signed(p, stop, group, single, value)
        if end == NULL:
            return NULL
    elif end[0] == c"-" and not negative:
        negative = 1
        end += 1
    value[0] *= 1 - 2 * negative  # no branch: signs are not predictable
    return end if fabs(value[0]) < (3.4028235677973366e38 if single else 1e300) else NULL


cdef inline uint64_t read_word(Text p) noexcept nogil:
    """Eight bytes, the first lowest. Compilers make this one load."""
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )


cdef inline Text read_decimals(Text p, int64_t *hundred_millionths) noexcept nogil:
    """Up to eight digits after a decimal mark, without a branch. It needs eight bytes at p."""
    cdef uint64_t ones = 0x0101010101010101ULL
    cdef uint64_t word = read_word(p) ^ (48 * ones)
    cdef uint64_t others = ((word + 118 * ones) | word) & (128 * ones)
    cdef uint64_t kept = ((others & (0 - others)) >> 7) - 1  # the bytes before the first other
    word &= kept
    word = (word * 2561 >> 8) & 0x00FF00FF00FF00FFULL
    word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFFULL
    hundred_millionths[0] = <int64_t>(word * 42949672960001ULL >> 32)
    return p + <int>((kept & ones) * ones >> 56)


cdef inline Text read_hex(Text p, double *value) noexcept nogil:
    """Up to 8 hex digits: two's complement in 16 bits or, past that, in 32."""
    cdef int64_t number = 0
    cdef int n = 0
    if p[0] == c"0" and p[1] | 32 == c"x":
        p += 2
    while n < 8 and (is_digit(p[n]) or c"a" <= p[n] | 32 <= c"f"):
        number = number * 16 + (p[n] & 15) + 9 * (p[n] >> 6)
        n += 1
    if number >> 15 == 1:
        number -= 0x10000
    elif number >> 31:
        number -= <int64_t>1 << 32
    value[0] = <double>number
    return p + n if n else NULL
