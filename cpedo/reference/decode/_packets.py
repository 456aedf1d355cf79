"""The twin of cpedo._kernels.packets: the research devices' packets."""

import math
import re
import struct
from datetime import date
from functools import reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from cpedo.reference.decode._row_parser import stamp

Samples = list[list[float]]

DAMAGED = -1
_ROOM = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # samples in a sector, by axes and packing


def _signed(value: int, bits: int) -> int:
    """The lowest bits, as two's complement."""
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def actigraph_records(data: bytes, lost: bool, ended: bool) -> tuple[list[list[int]], int, bool]:
    """Each record's type, second, and payload's start and size; the bytes used; and `lost`.

    Damage is told once, as a record of type DAMAGED. Reading is then lost until a sound record
    that a mark or a zero follows. Zeros between records are harmless.
    """
    records, at = [], 0
    while at < len(data):
        header = data[at : at + 8]
        _, kind, second, size = struct.unpack("<BBIH", header if len(header) == 8 else bytes(8))
        end, marked = at + 9 + size, data[at] == 0x1E
        if marked and end >= len(data) and not ended:
            break
        sound = marked and end <= len(data) and reduce(xor, data[at:end]) == 255
        if sound and (not lost or data[end : end + 1] in b"\0\x1e"):
            records.append([kind, second, at + 8, size])
            at, lost = end, False
            continue
        following = (data + b"\x1e").index(0x1E, at + 1)
        if not lost and any(data[at:following]):
            records.append([DAMAGED, 0, at, 0])
            lost = True
        at = following
    return records, at, lost


def actigraph_samples(data: bytes, starts: list[int], n: int, bits: int, y_first: bool) -> Samples:
    """In counts: n from each payload. 16 bits are little-endian, and 12 bits are big-endian."""
    samples = []
    for start in starts:
        digits = data[start : start + 6 * n].hex()
        for i in range(n):
            if bits == 16:
                a, b, z = struct.unpack_from("<3h", data, start + 6 * i)
            else:
                a, b, z = (_signed(int(digits[9 * i + at :][:3], 16), 12) for at in (0, 3, 6))
            samples.append([b, a, z] if y_first else [a, b, z])
    return samples


def axivity_sectors(data: bytes) -> tuple[Samples, list[int], list[list[float]]]:
    """The samples in g, each sector's number of them, and each sound sector's timing.

    The number is 0 for unwritten memory, and -1 for damage, which includes a change of packing.
    A timing is the clock's seconds from 1970, its fraction, the sample that they refer to, the
    rate's setting, and whether the sector is of the oldest kind.
    """
    samples: Samples = []
    counts, timings, usual = [], [], None
    for at in range(0, len(data) - 511, 512):
        sector = data[at : at + 512]
        mark, fraction, clock, light, rate, packing, offset, n = struct.unpack_from(
            "<2s2xH8xIH4xBBhH", sector
        )
        year, month, day = 2000 + (clock >> 26), clock >> 22 & 15, clock >> 17 & 31
        # The oldest kind has the rate in place of the offset, and no checksum.
        sealed = sum(struct.unpack("<256H", sector)) % 65536 == 0 or (
            not rate and 0 < offset <= 3200
        )
        whole = 0 < n <= _ROOM.get(packing, 0) and usual in (None, packing)
        if not (mark == b"AX" and sealed and whole and 1 <= month <= 12 and day):
            counts.append(0 if set(sector) in ({0}, {255}) else -1)
            continue
        usual, per_g = packing, 256 << (light >> 13)
        counts.append(n)
        samples += [[v / per_g for v in _axivity_sample(sector[30:], packing, i)] for i in range(n)]
        days = (date(year, month, 1) - date(1970, 1, 1)).days + day - 1
        seconds = days * 86400 + (clock >> 12 & 31) * 3600 + (clock >> 6 & 63) * 60 + (clock & 63)
        fraction_s = (fraction & 0x7FFF) / 32768 if fraction >> 15 else 0
        rate_hz = 3200 / 2 ** (15 - (rate & 15)) if rate else max(offset, 1)
        # For readers that know no fractions, the device moved the offset back by the fraction.
        offset += math.floor(fraction_s * math.floor(rate_hz))
        timings.append([seconds, fraction_s, offset, rate_hz, not rate])
    return samples, counts, timings


def _axivity_sample(data: bytes, packing: int, i: int) -> tuple[int, ...]:
    if packing == 0x30:  # three times 10 bits, and an exponent of 2 bits
        (word,) = struct.unpack_from("<I", data, 4 * i)
        return tuple(_signed(word >> shift, 10) << (word >> 30) for shift in (0, 10, 20))
    n_axes = packing >> 4
    return struct.unpack_from("<3h", data, 2 * (n_axes * i + (3 if n_axes > 3 else 0)))


def geneactiv_pages(
    before: bytes, text: bytes, in_g: NDArray[np.float32], ended: bool
) -> tuple[Samples, list[int], list[float], bytes]:
    """The samples, each page's number of them and its time, and the start of an unfinished page.

    `before` is the last such start. `in_g` has a row for each axis, and a column for each code of
    12 bits. A damaged page has no samples, and a time of 0.
    """
    pages = (before + text).split(b"Recorded Data")
    rest = b"" if ended else pages.pop()
    samples: Samples = []
    counts, starts = [], []
    for page in filter(None, pages):
        found = re.search(rb"Page Time:([^\r\n]*)", page)
        cell = found[1].strip(b" \0") if found else b""
        time = stamp(cell, 0) if len(cell) <= 100 else None
        digits = page.rstrip(b" \0\r\n").rpartition(b"\n")[2]
        n = min(len(digits) // 12, 300)  # 3 digits each of x, y and z, then light and the button
        if not (time and time[1] and re.fullmatch(rb"[0-9A-Fa-f]*", digits[: 12 * n])):
            n = 0
        for at in range(0, 12 * n, 12):
            codes = [int(digits[at + 3 * axis :][:3], 16) for axis in range(3)]
            samples.append([float(in_g[axis, code]) for axis, code in enumerate(codes)])
        counts.append(n)
        starts.append(float(time[0]) if time and n else 0.0)
    return samples, counts, starts, rest
