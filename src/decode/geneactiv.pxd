# GENEActiv's pages: lines of text, the last of which is samples in hexadecimal.
from libc.stdint cimport uint8_t
from libc.string cimport memchr, memcmp, memcpy, memset

from decode.row_number cimport NO_MARK, Text
from decode.row_stamp cimport Minute, Stamp, read_stamp


cdef enum:
    PER_PAGE = 300
    DIGITS = 12  # of a sample: 3 each of x, y and z, then light and the button
    PAIRS = 6
    N_CODES = 4096
    LONGEST_TIME = 100  # bytes


cdef inline Text find_words(Text p, Text end, const char *words, int n) noexcept nogil:
    """Return `end` if they are not there."""
    while end - p >= n:
        p = <Text>memchr(p, words[0], end - p - n + 1)
        if p == NULL:
            break
        if not memcmp(p, words, n):
            return p
        p += 1
    return end


cdef inline bint _is_padding(unsigned char c) noexcept nogil:
    return c == c" " or c == 0


cdef inline bint read_page_time(Text p, Text end, double *microseconds) noexcept nogil:
    cdef unsigned char cell[LONGEST_TIME + 1]
    cdef Minute known
    cdef Stamp stamp
    cdef Py_ssize_t n = 0
    p = find_words(p, end, b"Page Time:", 10)
    if p == end:
        return False
    p += 10
    while p < end and _is_padding(p[0]):
        p += 1
    while p + n < end and p[n] != c"\r" and p[n] != c"\n":
        n += 1
    while n and _is_padding(p[n - 1]):
        n -= 1
    if n > LONGEST_TIME:
        return False
    memcpy(cell, p, n)
    cell[n] = c"\n"
    memset(&known, 0, sizeof(Minute))
    if read_stamp(cell, cell + n, NO_MARK, 0, &known, &stamp) != cell + n:
        return False
    microseconds[0] = <double>stamp.microseconds
    return stamp.dated


cdef inline int read_page(Text p, Text end, const float *in_g, float *xyz) noexcept nogil:
    """Return the number of samples, which is 0 if they hold anything but digits."""
    cdef uint8_t values[DIGITS * PER_PAGE]
    cdef uint8_t pairs[PAIRS * PER_PAGE]
    cdef uint8_t digit, letter, wrong = 0
    cdef const uint8_t *own
    cdef Text feed
    cdef int i, n
    while p < end and (_is_padding((end - 1)[0]) or (end - 1)[0] in b"\r\n"):
        end -= 1
    while p < end:
        feed = <Text>memchr(p, c"\n", end - p)
        if feed == NULL:
            break
        p = feed + 1
    n = <int>min((end - p) // DIGITS, PER_PAGE)
    for i in range(DIGITS * n):
        digit, letter = p[i] - c"0", (p[i] | 32) - c"a"
        wrong |= (digit > 9) & (letter > 5)
        values[i] = digit if digit <= 9 else <uint8_t>(letter + 10)
    if wrong:
        return 0
    for i in range(PAIRS * n):
        pairs[i] = values[2 * i] << 4 | values[2 * i + 1]
    for i in range(n):
        own = pairs + PAIRS * i
        xyz[3 * i] = in_g[(own[0] << 8 | own[1]) >> 4]
        xyz[3 * i + 1] = in_g[N_CODES + ((own[1] << 8 | own[2]) & 4095)]
        xyz[3 * i + 2] = in_g[2 * N_CODES + ((own[3] << 8 | own[4]) >> 4)]
    return n
