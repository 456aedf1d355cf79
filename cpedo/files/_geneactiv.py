"""GENEActiv's .bin: text, with pages of 300 samples in hexadecimal."""

import binascii
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._meaning.options import Options, offset_zone
from cpedo._meaning.rows import SECOND, Device, Log, Rows, Source, decode, from_device, paced
from cpedo.files._chunks import chunks

_PAGE = b"Recorded Data"
_PER_PAGE = 300
_TIME = re.compile(rb"Page Time:([^\r\n]*)")


def read_bin(stream: IO[bytes], options: Options, log: Log) -> Source:
    texts = chunks(stream)
    header, mark, rest = next(texts, b"").partition(_PAGE)

    def field(name: str) -> bytes:
        found = re.search(rb"%s:([^\r\n]*)" % name.encode(), header)
        return found[1].strip(b" \0") if found else b""

    def number(name: str, signed: bool = False) -> float:
        value = row_parser.number(field(name).removesuffix(b"Hz").strip())
        if value is None or not (abs(value) < 1e9 if signed else 1e-3 < value < 1e9):
            raise InputError(f"the GENEActiv header has no usable {name!r}")
        return value

    gains = np.array([number(f"{axis} gain") for axis in "xyz"])
    offsets = np.array([number(f"{axis} offset", signed=True) for axis in "xyz"])
    period = SECOND / number("Measurement Frequency")
    blocks = _blocks(chain([mark + rest], texts), gains, offsets, period, log)
    limit = re.search(rb"to (\d{1,3})\b", field("Accelerometer Range"))
    serial = decode(field("Device Unique Serial Code")[:40]) or None
    device = Device("GENEActiv", serial, float(limit[1]) if limit else None)
    zone = offset_zone(decode(field("Time Zone")))
    return from_device("GENEActiv .bin", blocks, "page", device, zone)


def _pages(texts: Iterator[bytes]) -> Iterator[list[bytes]]:
    rest = b""
    for text in texts:
        *whole, rest = (rest + text).split(_PAGE)
        rest = rest[:8192]  # twice a page
        yield [page for page in whole if page]
    yield [rest] if rest else []


def _blocks(
    texts: Iterator[bytes], gains: Floats, offsets: Floats, period: float, log: Log
) -> Iterator[Rows]:
    signed = np.arange(4096) - 4096 * (np.arange(4096) >> 11)
    in_g = ((100 * signed - offsets[:, None]) / gains[:, None]).astype(np.float32)
    at = 0
    for pages in _pages(texts):
        starts, places, payloads = [], [], []
        for page in pages:
            at += 1
            time = _TIME.search(page)
            stamp = row_parser.stamp(time[1].strip(b" \0"), 0) if time else None
            digits = page.rstrip(b" \0\r\n").rpartition(b"\n")[2][: 12 * _PER_PAGE]
            try:
                payload = binascii.unhexlify(digits[: len(digits) - len(digits) % 12])
            except binascii.Error:
                payload = b""
            n = len(payload) // 6 if stamp and stamp[1] else 0
            log.skip(_PER_PAGE - n, f"in page {at}, which is damaged or cut short", 1)
            if stamp and n:
                starts.append(stamp[0])
                places.append(at)
                payloads.append(payload)
        if payloads:
            # 12 bits each of x, y and z, then light and the button.
            a, b, c = np.frombuffer(b"".join(payloads), ">u2").astype(np.uint16).reshape(-1, 3).T
            codes = a >> 4, (a & 15) << 8 | b >> 8, (b & 255) << 4 | c >> 12
            xyz = np.column_stack([in_g[axis].take(codes[axis]) for axis in range(3)])
            counts = np.array([len(payload) // 6 for payload in payloads], dtype=np.int64)
            stamps = paced(np.array(starts, dtype=np.float64), counts, period)
            yield Rows(xyz, stamps, np.repeat(np.array(places, dtype=np.int64), counts))
