# ActiGraph's log: records of a mark, a type, a second, a length, a payload and a checksum.
from libc.stdint cimport int16_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from decode.row_number cimport Text


cdef extern from "vector/twelve_bits.h" nogil:
    int vector_twelve_bits(Text p, Py_ssize_t n_bytes, int n, bint y_first, float *xyz)

cdef enum:
    RECORD_MARK = 0x1E
    RECORD_HEADER = 8
    DAMAGED = -1  # no type of the format's: it stands for bytes that are no record

cdef struct Record:
    int64_t kind
    int64_t second
    int64_t at  # where its payload starts
    int64_t size


cdef inline bint _is_sealed(Text p, Py_ssize_t n) noexcept nogil:
    """Whether the bytes XOR to 255."""
    cdef uint64_t word, total = 0
    cdef Py_ssize_t i
    for i in range(n >> 3):
        memcpy(&word, p + 8 * i, 8)
        total ^= word
    for i in range(n & ~7, n):
        total ^= p[i]
    total ^= total >> 32
    total ^= total >> 16
    return (total ^ total >> 8) & 255 == 255


cdef inline Py_ssize_t find_records(
    Text data, Py_ssize_t n, bint ended, bint *lost, Record *out, Py_ssize_t *n_used
) noexcept nogil:
    """Return how many are written, which is at most 2 for each 9 bytes, and one more."""
    cdef Py_ssize_t at = 0, end, n_found = 0
    cdef uint32_t second = 0
    cdef uint16_t size
    cdef bint blank
    while at < n:
        if data[at] == RECORD_MARK:
            size = 0
            if n - at >= RECORD_HEADER:
                memcpy(&second, data + at + 2, 4)
                memcpy(&size, data + at + 6, 2)
            end = at + RECORD_HEADER + size + 1
            if end >= n and not ended:
                break
            if (
                end <= n
                and not (lost[0] and end < n and data[end] != 0 and data[end] != RECORD_MARK)
                and _is_sealed(data + at, end - at)
            ):
                out[n_found] = Record(data[at + 1], second, at + RECORD_HEADER, size)
                at, lost[0], n_found = end, False, n_found + 1
                continue
        end, blank = at + 1, data[at] == 0
        while end < n and data[end] != RECORD_MARK:
            end, blank = end + 1, blank and data[end] == 0
        if not (lost[0] or blank):
            out[n_found] = Record(DAMAGED, 0, at, 0)
            lost[0], n_found = True, n_found + 1
        at = end
    n_used[0] = at
    return n_found


cdef inline float _high(Text p) noexcept nogil:
    """The first 12 bits of two bytes."""
    return <int16_t>(p[0] << 8 | p[1]) >> 4


cdef inline float _low(Text p) noexcept nogil:
    return <int16_t>(p[0] << 12 | p[1] << 4) >> 4


cdef inline void read_twelve_bits(
    Text p, Text end, int n, bint y_first, float *xyz, bint vector
) noexcept nogil:
    """Two samples take 9 bytes."""
    cdef int done = vector_twelve_bits(p, end - p, n, y_first, xyz) if vector else 0
    cdef int x = y_first, y = not y_first
    p, xyz, n = p + done // 2 * 9, xyz + 3 * done, n - done
    while n > 0:
        xyz[x], xyz[y], xyz[2] = _high(p), _low(p + 1), _high(p + 3)
        if n == 1:
            break
        xyz[3 + x], xyz[3 + y], xyz[5] = _low(p + 4), _high(p + 6), _low(p + 7)
        p, xyz, n = p + 9, xyz + 6, n - 2


cdef inline void read_sixteen_bits(Text p, int n, float *xyz) noexcept nogil:
    cdef int16_t value
    cdef int i
    for i in range(3 * n):
        memcpy(&value, p + 2 * i, 2)
        xyz[i] = value
