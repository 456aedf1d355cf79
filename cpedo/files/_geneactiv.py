"""GENEActiv's .bin: text, with pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._kernels.cpu import use_vector
from cpedo._kernels.packets import geneactiv_pages
from cpedo._kernels.stamps import paced
from cpedo._meaning.options import Options, offset_zone
from cpedo._meaning.rows import SECOND, Device, Log, Packets, Rows, Source, decode, from_device
from cpedo.files._chunks import chunks

_PAGE = b"Recorded Data"
_PER_PAGE = 300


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


def _blocks(
    texts: Iterator[bytes], gains: Floats, offsets: Floats, period: float, log: Log
) -> Iterator[Rows]:
    signed = np.arange(4096) - 4096 * (np.arange(4096) >> 11)
    in_g = ((100 * signed - offsets[:, None]) / gains[:, None]).astype(np.float32)
    at, rest, vector = 1, b"", use_vector()
    for text in chain(texts, [None]):
        xyz, counts, starts, rest = geneactiv_pages(rest, text or b"", in_g, text is None, vector)
        rest = rest[:8192]  # twice a page
        places = np.arange(at, at + len(counts), dtype=np.int64)
        at += len(counts)
        if len(short := places[counts < _PER_PAGE]):
            first = f"in page {short[0]}, which is damaged or cut short"
            log.skip(_PER_PAGE * len(counts) - len(xyz), first, len(short))
        if len(xyz):
            kept = counts > 0
            yield Packets(xyz, paced(starts[kept], counts[kept], period), places[kept])
