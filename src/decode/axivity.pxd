# Axivity's sectors.
from libc.math cimport floor
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from decode.row_number cimport Text


cdef enum:
    SECTOR_BYTES = 512
    MOST_IN_A_SECTOR = 120
    PACKED = 0x30  # three times 10 bits, and an exponent of 2 bits

cdef packed struct SectorHead:
    uint8_t mark[2]
    uint16_t length
    uint16_t fraction  # of a second, in the low 15 bits, if the top bit is set
    uint32_t session
    uint32_t sequence
    uint32_t clock  # bits: year 6, month 4, day 5, hour 5, minute 6, second 6
    uint16_t light  # the top three bits give the scale
    uint32_t unused
    uint8_t rate  # 0 in the oldest, which have the rate in place of the offset, and no checksum
    uint8_t packing
    int16_t offset  # the sample that the clock refers to
    uint16_t count

cdef struct Timing:
    double clock_s  # from 1970
    double fraction_s
    double offset  # the sample that those two refer to
    double rate_hz  # the setting
    double oldest


cdef inline int _room(uint8_t packing) noexcept nogil:
    """The samples in a full sector. The high four bits are the number of axes."""
    if packing == PACKED:
        return MOST_IN_A_SECTOR
    return 240 // (packing >> 4) if packing in (0x32, 0x62, 0x92) else 0


cdef inline bint is_sound(Text p, const SectorHead *head) noexcept nogil:
    cdef uint16_t word, total = 0
    cdef int i
    for i in range(SECTOR_BYTES // 2):
        memcpy(&word, p + 2 * i, 2)
        total += word
    return (
        p[0] == c"A" and p[1] == c"X"
        and (total == 0 or (head.rate == 0 and 0 < head.offset <= 3200))
        and 0 < head.count <= _room(head.packing)
        and 1 <= head.clock >> 22 & 15 <= 12 and head.clock >> 17 & 31 != 0
    )


cdef inline bint is_unwritten(Text p) noexcept nogil:
    cdef int i
    for i in range(SECTOR_BYTES):
        if p[i] != p[0]:
            return False
    return p[0] == 0 or p[0] == 255


cdef inline void read_timing(const SectorHead *head, Timing *out) noexcept nogil:
    cdef uint32_t clock = head.clock
    cdef int year = clock >> 26, month = clock >> 22 & 15, day = clock >> 17 & 31
    if month < 3:  # so that a leap day comes last in its year
        year, month = year - 1, month + 12
    # From 1 March 1996, which is day 9556. Up to 2063, every fourth year is a leap year.
    day += 9556 + 1461 * (year + 4) // 4 + (153 * (month - 3) + 2) // 5 - 1
    out.clock_s = 86400.0 * day + (clock >> 12 & 31) * 3600 + (clock >> 6 & 63) * 60 + (clock & 63)
    out.fraction_s = (head.fraction & 0x7FFF) / 32768.0 if head.fraction >> 15 else 0
    out.oldest = head.rate == 0
    out.rate_hz = 3200.0 / (32768 >> (head.rate & 15)) if head.rate else max(head.offset, 1)
    # For readers that know no fractions, the device moved the offset back by the fraction.
    out.offset = head.offset + floor(out.fraction_s * floor(out.rate_hz))


cdef inline void read_sector(Text p, const SectorHead *head, float *xyz) noexcept nogil:
    """In g."""
    cdef float scale = <float>1.0 / (256 << (head.light >> 13))
    cdef int i, axis, n = head.count, n_axes = head.packing >> 4
    cdef uint32_t word
    cdef int32_t factor
    cdef int16_t value
    p += sizeof(SectorHead)
    if head.packing == PACKED:
        for i in range(n):
            memcpy(&word, p + 4 * i, 4)
            factor = 1 << (word >> 30)
            for axis in range(3):
                xyz[3 * i + axis] = (<int32_t>(word << (22 - 10 * axis)) >> 22) * factor * scale
    elif n_axes == 3:
        for i in range(3 * n):
            memcpy(&value, p + 2 * i, 2)
            xyz[i] = value * scale
    else:
        for i in range(n):
            for axis in range(3):
                memcpy(&value, p + 2 * (n_axes * i + 3 + axis), 2)  # a gyroscope comes first
                xyz[3 * i + axis] = value * scale
