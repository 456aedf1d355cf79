"""ActiGraph's .gt3x and .agdc: a zip of info.txt and a log with a record for each second."""

import json
import math
import re
import struct
from collections.abc import Generator, Iterator
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._meaning.options import offset_zone
from cpedo._meaning.rows import (
    BLOCK_ROWS,
    SECOND,
    Axes,
    Device,
    Log,
    Rows,
    Source,
    decode,
    from_device,
    without_zeros,
)

MOST_SLEEP_S = 100 * 86400  # in all; twice what a battery lasts

_HEADER = struct.Struct("<BBIH")  # separator, type, seconds from 1970, payload's length
_SEPARATOR = 0x1E
# Samples: of 12 bits as y, x, z; of 16 bits as x, y, z; of 12 bits as x, y, z.
_PACKED, _WIDE, _PACKED_XYZ = 0, 26, 27
_EVENT, _PARAMETERS = 3, 21
_DAMAGED = -1  # no type of the format's: it stands for bytes that are no record
_ASLEEP, _AWAKE = b"\x08", b"\x09"
_LONGEST_REPEAT_S = 60  # a longer step back is a fault of the clock
_READ = 1 << 18
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
_TICKS_TO_1970 = 621_355_968_000_000_000

Record = tuple[int, int, bytes]  # type, second, payload


def read_gt3x(
    info: bytes, calibration: bytes, stream: IO[bytes], has_records: bool, log: Log
) -> Source:
    """`stream` is log.bin or, from old firmware, activity.bin, which has no records."""
    fields = dict(
        re.findall(r"(?m)^([^:\r\n]+): *([^\r\n]*?) *\r?$", decode(info).lstrip("\ufeff"))
    )
    if not re.fullmatch("[1-9][0-9]{0,3}", fields.get("Sample Rate", "")):
        raise InputError("the .gt3x file's info.txt gives no usable 'Sample Rate'")
    rate, serial = int(fields["Sample Rate"]), fields.get("Serial Number", "")[:40]

    def number(name: str) -> float | None:
        found = re.match(r"[1-9][0-9]{0,5}(?:[.,][0-9]+)?", fields.get(name, ""))
        return float(found[0].replace(",", ".")) if found else None

    name = f"ActiGraph {fields.get('Device Type', '')[:40]}".strip()
    device = Device(name, serial or None, number("Acceleration Max"))
    zone = offset_zone(fields.get("TimeZone", ""))
    source = from_device("ActiGraph .gt3x", iter(()), "second", device, zone)
    scale = number("Acceleration Scale")
    source.per_g = scale or _COUNTS_PER_G.get(serial[:3])
    if has_records:
        batches = _records(stream, rate, log)
        first = next(batches)
        source.per_g = scale or _scale_in(first) or source.per_g
        source.blocks = _Seconds(rate, log).blocks(chain([first], batches))
    else:
        source.blocks = without_zeros(_unbroken(stream), False, log)
        source.timed, source.rate_hz = False, float(rate)
        if re.fullmatch("6[0-9]{17}", fields.get("Start Date", "")):
            source.start = "local", (int(fields["Start Date"]) - _TICKS_TO_1970) // 10
    if serial.startswith("MOS") and fields.get("Firmware") == "1.6.0":  # it stores them turned
        turn = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]], np.float64)
        source.blocks = _mapped(source.blocks, np.zeros(3), turn)
    if found := _calibration(calibration, rate):
        log.assumed.append("the samples are calibrated as calibration.json says")
        source.blocks, source.per_g = _mapped(source.blocks, *found), 1.0
    return source


def _scale_in(records: list[Record]) -> float | None:
    """The ACCEL_SCALE parameter: a fraction of 24 bits, and a power of two."""
    for payload in (payload for kind, _, payload in records if kind == _PARAMETERS):
        for space, key, value in struct.iter_unpack("<HHI", payload[: len(payload) // 8 * 8]):
            if (space, key) == (0, 55) and 0 < value >> 24 < 24 and 0 < value & 0xFFFFFF < 1 << 23:
                return float((value & 0xFFFFFF) * 2.0 ** ((value >> 24) - 23))
    return None


def _calibration(text: bytes, rate: int) -> tuple[Floats, Floats] | None:
    """The offsets and the matrix that make counts into g, if the device has not applied them."""
    try:
        found = json.loads(text) if text else {}
        if found.get("isCalibrated", True) or found.get("calibrationMethod") != 2:
            return None
        offsets = np.array([float(found[f"offset{axis}_{rate}"]) for axis in "XYZ"])
        matrix = np.empty((3, 3))
        for i, j in zip(*np.triu_indices(3), strict=True):
            value = float(found[f"sensitivity{'XYZ'[i]}{'XYZ'[j]}_{rate}"])
            matrix[i, j] = matrix[j, i] = 100 / value if i == j else 1 / (value / 100 + 250) - 0.004
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        offsets = matrix = np.array(np.nan)
    if not ((abs(offsets) < 1e6).all() and (abs(matrix) < 1e3).all()):
        raise InputError(f"calibration.json is damaged, or has nothing for {rate} Hz")
    return offsets, matrix


def _mapped(blocks: Iterator[Rows], offsets: Floats, matrix: Floats) -> Iterator[Rows]:
    for rows in blocks:
        yield rows._replace(xyz=(rows.xyz - offsets.astype("f4")) @ matrix.astype("f4"))


def _unpack(data: NDArray[np.uint8], kind: int) -> Axes:
    """Rows of bytes, each a multiple of 9 long, to rows of 12-bit samples."""
    a, b, c = data.reshape(-1, 3).astype(np.int16).T
    values = np.empty((len(a), 2), np.int16)
    values[:, 0], values[:, 1] = (a << 8 | b) >> 4, (b << 12 | c << 4) >> 4
    first, second, z = values.reshape(-1, 3).T
    axes = [second, first, z] if kind == _PACKED else [first, second, z]
    return np.stack(axes, axis=1, dtype=np.float32)


def _unbroken(stream: IO[bytes]) -> Iterator[Rows]:
    while data := stream.read(9 * BLOCK_ROWS // 2):
        n = 2 * len(data) // 9
        xyz = _unpack(np.frombuffer(data + bytes(-len(data) % 9), np.uint8), _PACKED)[:n]
        yield Rows(xyz, np.zeros(n), np.ones(n, np.int64))


def _records(stream: IO[bytes], rate: int, log: Log) -> Iterator[list[Record]]:
    """After damage, reading goes on at the next sound record."""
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
                records.append((kind, second, data[at + 8 : end - 1]))
                at, lost = end, False
                continue
            following = data.find(_SEPARATOR, at + 1)
            following = n if following < 0 else following
            if not lost and data[at:following].strip(b"\0"):  # zeros between records are harmless
                log.skip(rate, f"at byte {offset + at} of log.bin, where a record is damaged", 1)
                records.append((_DAMAGED, 0, b""))
                lost = True
            at = following
        data, offset = data[at:], offset + at
        yield records


class _Seconds:
    """Records to rows. As in ActiLife, the last sample lasts through idle sleep."""

    def __init__(self, rate: int, log: Log) -> None:
        self._rate, self._log = rate, log
        packed = (9 * rate + 1) // 2
        self._sizes = {_PACKED: packed, _PACKED_XYZ: packed, _WIDE: 6 * rate}
        self._within = np.rint(np.arange(rate) * (SECOND / rate))
        self._origin: int | None = None  # the first second
        self._next = 0  # the second that would follow on
        self._last = np.zeros((1, 3), np.float32)
        self._wakes: float = 0  # the second up to which the device is known to sleep
        self._asleep_s = self._n_repeats = 0

    def blocks(self, batches: Iterator[list[Record]]) -> Iterator[Rows]:
        latest = 0
        for records in batches:
            run: list[Record] = []
            for record in records:
                kind, second, payload = record
                latest = second or latest
                if kind not in self._sizes and kind not in (_EVENT, _DAMAGED):
                    continue
                if run and (
                    (kind, second, len(payload)) != (run[0][0], self._next, len(run[0][2]))
                    or len(run) * self._rate >= BLOCK_ROWS
                ):
                    yield self._samples(run)
                    run = []
                if not run and not (yield from self._begin(record)):
                    continue
                run.append(record)
                self._next = second + 1
            if run:
                yield self._samples(run)
        yield from self._sleep(latest)
        if self._asleep_s:
            told = f"the device lay still through {self._asleep_s:,} s of idle sleep"
            self._log.assumed.append(told)
        if self._n_repeats:
            self._log.assumed.append(f"{self._n_repeats:,} repeated records are dropped")

    def _begin(self, record: Record) -> Generator[Rows, None, bool]:
        """Yield the sleep that a record ends, and return whether it holds new samples."""
        kind, second, payload = record
        if kind == _EVENT:
            if payload == _ASLEEP:
                self._wakes = math.inf
            elif payload == _AWAKE:
                self._wakes = min(self._wakes, second + 1)
            return False
        if kind == _DAMAGED:
            return False
        if 0 < self._next - second <= _LONGEST_REPEAT_S:
            self._n_repeats += len(payload) > 1
            return False
        if len(payload) == 1 and second == self._next + 1:  # the second that docking cut short
            self._wakes = second
        yield from self._sleep(second)
        if len(payload) > 1 and len(payload) != self._sizes[kind]:  # one byte: it was docked
            cause = f"in a record of {len(payload)} bytes, not {self._sizes[kind]}"
            self._log.skip(self._rate, cause, 1)
        return len(payload) == self._sizes[kind]

    def _sleep(self, until: int) -> Iterator[Rows]:
        start, stop, self._wakes = self._next, int(min(until, self._wakes)), 0
        if self._origin is None or not 0 < stop - start <= MOST_SLEEP_S - self._asleep_s:
            return
        self._asleep_s += stop - start
        self._next = stop
        self._log.asleep.append((start * SECOND, stop * SECOND))
        for first in range(start, stop, step := BLOCK_ROWS // self._rate):
            n = min(step, stop - first)
            yield self._rows(self._last.repeat(n * self._rate, axis=0), first, n)

    def _samples(self, run: list[Record]) -> Rows:
        kind, second, payload = run[0]
        payloads = [record[2] for record in run]
        if kind == _WIDE:
            xyz = np.frombuffer(b"".join(payloads), "<i2").reshape(-1, 3).astype(np.float32)
        else:
            pad = bytes(-len(payload) % 9)
            xyz = _unpack(np.frombuffer(pad.join(payloads) + pad, np.uint8), kind)
            xyz = xyz.reshape(len(run), -1, 3)[:, : self._rate].reshape(-1, 3)
        self._origin = second if self._origin is None else self._origin
        self._last = xyz[-1:].copy()
        return self._rows(xyz, second, len(run))

    def _rows(self, xyz: Axes, first: int, n: int) -> Rows:
        seconds = np.arange(first, first + n, dtype=np.int64)
        stamps = (seconds[:, None] * SECOND + self._within).ravel()
        return Rows(xyz, stamps, np.repeat(seconds - (self._origin or 0) + 1, self._rate))
