"""ActiGraph's .gt3x: a zip of info.txt and a log with a record for each second."""

import re
import struct
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from cpedo._errors import InputError
from cpedo.files._options import offset_zone
from cpedo.files._raw_rows import BLOCK_ROWS, SECOND, Axes, Log, Rows, Source, decode, device

MOST_SLEEP_S = 100 * 86400  # in all; twice what a battery lasts

_HEADER = struct.Struct("<BBIH")  # separator, type, seconds from 1970, payload's length
_SEPARATOR = 0x1E
_PACKED, _WIDE = 0x00, 0x1A  # samples of 12 bits as y, x, z; of 16 bits as x, y, z
_READ = 1 << 18
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
_TICKS_TO_1970 = 621_355_968_000_000_000

Record = tuple[int, int, bytes]  # type, second, payload


def read_gt3x(info: bytes, stream: IO[bytes], has_records: bool, log: Log) -> Source:
    """`stream` is log.bin or, from old firmware, activity.bin, which has no records."""
    fields = dict(
        re.findall(r"(?m)^([^:\r\n]+): *([^\r\n]*?) *\r?$", decode(info).lstrip("\ufeff"))
    )
    rate = fields.get("Sample Rate", "")
    if not re.fullmatch("[1-9][0-9]{0,3}", rate):
        raise InputError("the .gt3x file's info.txt gives no usable 'Sample Rate'")
    blocks = _seconds(stream, int(rate), log) if has_records else _unbroken(stream)
    source = device("ActiGraph .gt3x", blocks, "second", offset_zone(fields.get("TimeZone", "")))
    scale = re.match(r"[1-9][0-9]{0,5}(?:[.,][0-9]+)?", fields.get("Acceleration Scale", ""))
    by_model = _COUNTS_PER_G.get(fields.get("Serial Number", "")[:3])
    source.per_g = float(scale[0].replace(",", ".")) if scale else by_model
    if not has_records:
        source.timed, source.rate_hz = False, float(rate)
        if re.fullmatch("6[0-9]{17}", fields.get("Start Date", "")):
            source.start = "local", (int(fields["Start Date"]) - _TICKS_TO_1970) // 10
    return source


def _unpack(data: NDArray[np.uint8]) -> Axes:
    """Rows of bytes, each a multiple of 9 long, to rows of 12-bit samples."""
    a, b, c = data.reshape(-1, 3).astype(np.int16).T
    values = np.empty((len(a), 2), np.int16)
    values[:, 0], values[:, 1] = (a << 8 | b) >> 4, (b << 12 | c << 4) >> 4
    y, x, z = values.reshape(-1, 3).T
    return np.stack([x, y, z], axis=1, dtype=np.float32)


def _unbroken(stream: IO[bytes]) -> Iterator[Rows]:
    while data := stream.read(9 * BLOCK_ROWS // 2):
        n = 2 * len(data) // 9
        xyz = _unpack(np.frombuffer(data + bytes(-len(data) % 9), np.uint8))[:n]
        yield Rows(xyz, np.zeros(n), np.ones(n, np.int64))


def _records(stream: IO[bytes], rate: int, log: Log) -> Iterator[list[Record]]:
    """The records of samples. After damage, reading goes on at the next sound record."""
    data, offset, lost, ended = b"", 0, False, False
    while not ended:
        more = stream.read(_READ)
        data, ended = data + more, not more
        # A record is sound if its bytes XOR to 255, so if these differ so at its two ends.
        sums = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        records, at, n = [], 0, len(data)
        while at < n:
            mark, kind, second, size = _HEADER.unpack_from(data, at) if at + 8 <= n else (0,) * 4
            end = at + 9 + size
            if end >= n and not ended and data[at] == _SEPARATOR:
                break
            sound = mark == _SEPARATOR and end <= n and sums[at] ^ sums[end] == 255
            if sound and not (lost and end < n and data[end] not in (0, _SEPARATOR)):
                if kind in (_PACKED, _WIDE):
                    records.append((kind, second, data[at + 8 : end - 1]))
                at, lost = end, False
                continue
            following = data.find(_SEPARATOR, at + 1)
            following = n if following < 0 else following
            if not lost and data[at:following].strip(b"\0"):  # zeros between records are harmless
                log.skip(rate, f"at byte {offset + at} of log.bin, where a record is damaged")
                records.append((_WIDE, -1, b""))
                lost = True
            at = following
        data, offset = data[at:], offset + at
        yield records


def _seconds(stream: IO[bytes], rate: int, log: Log) -> Iterator[Rows]:
    """As in ActiLife, the last sample lasts through idle sleep, until the device is docked."""
    sizes = {_PACKED: (9 * rate + 1) // 2, _WIDE: 6 * rate}
    within = np.rint(np.arange(rate) * (SECOND / rate))
    origin = expected = None  # the first second, and the one that would follow on
    last = np.zeros((1, 3), np.float32)
    asleep_s = 0

    def rows(xyz: Axes, first: int, n: int) -> Rows:
        seconds = np.arange(first, first + n, dtype=np.int64)
        stamps = (seconds[:, None] * SECOND + within).ravel()
        return Rows(xyz, stamps, np.repeat(seconds - (origin or 0) + 1, rate))

    for records in _records(stream, rate, log):
        at = 0
        while at < len(records):
            kind, second, payload = records[at]
            if expected is not None and 0 < second - expected <= MOST_SLEEP_S - asleep_s:
                asleep_s += second - expected
                for first in range(expected, second, step := BLOCK_ROWS // rate):
                    n = min(step, second - first)
                    yield rows(last.repeat(n * rate, axis=0), first, n)
            if len(payload) != sizes[kind]:
                if len(payload) > 1:  # one byte means that the device was docked
                    log.skip(rate, f"in a record of {len(payload)} bytes, not {sizes[kind]}")
                at, expected = at + 1, None
                continue
            run = [payload]
            for other, later, payload in records[at + 1 : at + 1 + BLOCK_ROWS // rate]:
                if other != kind or later != second + len(run) or len(payload) != sizes[kind]:
                    break
                run.append(payload)
            if kind == _WIDE:
                xyz = np.frombuffer(b"".join(run), "<i2").reshape(-1, 3).astype(np.float32)
            else:
                pad = bytes(-sizes[kind] % 9)
                xyz = _unpack(np.frombuffer(pad.join(run) + pad, np.uint8))
                xyz = xyz.reshape(len(run), -1, 3)[:, :rate].reshape(-1, 3)
            origin = second if origin is None else origin
            yield rows(xyz, second, len(run))
            at, expected, last = at + len(run), second + len(run), xyz[-1:].copy()
    if asleep_s:
        log.assumed.append(f"the device lay still through {asleep_s:,} s of idle sleep")
