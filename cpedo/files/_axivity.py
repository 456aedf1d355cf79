"""Axivity's .cwa: a header, then sectors of 512 bytes."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._meaning.options import Options
from cpedo._meaning.rows import SECOND, Axes, Device, Log, Rows, Source, from_device, paced

_SECTOR = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),  # of a second, in the low 15 bits, if the top bit is set
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("clock", "<u4"),  # bits: year 6, month 4, day 5, hour 5, minute 6, second 6
        ("light", "<u2"),  # the top three bits give the scale
        ("unused", "V4"),
        ("rate", "u1"),
        ("packing", "u1"),
        ("offset", "<i2"),  # the sample that the clock refers to
        ("count", "<u2"),
        ("data", "<i2", 240),
        ("checksum", "<u2"),
    ]
)
_ROOM = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}  # samples in a sector, by axes and packing
_N_READ = 512  # sectors


def read_cwa(stream: IO[bytes], options: Options, log: Log) -> Source:
    header = stream.read(4)
    length = int.from_bytes(header[2:], "little")
    header += stream.read(length)
    if len(header) < 4 + length:
        raise InputError("the .cwa file ends inside its header")
    model, low, high, setting = struct.unpack_from("<4xBH4xH23xB", header)
    serial = low | (0 if high == 0xFFFF else high << 16)
    name = "Axivity AX6" if model == 0x64 else "Axivity AX3"
    device = Device(name, str(serial), float(16 >> (setting >> 6)))
    return from_device("Axivity .cwa", _blocks(stream, log), "sector", device)


def _blocks(stream: IO[bytes], log: Log) -> Iterator[Rows]:
    at, per_sector = 1, 120
    while data := stream.read(512 * _N_READ):
        n = len(data) // 512
        words = np.frombuffer(data, "<u2", 256 * n).reshape(n, 256)
        sectors = np.frombuffer(data, _SECTOR, n)
        room = sum(size * (sectors["packing"] == code) for code, size in _ROOM.items())
        oldest = (sectors["rate"] == 0) & (sectors["offset"] > 0) & (sectors["offset"] <= 3200)
        good = (sectors["mark"] == b"AX") & (oldest | (words.sum(axis=1, dtype=np.uint16) == 0))
        good &= (sectors["count"] <= room) & (sectors["count"] > 0) & np.isfinite(_clock(sectors))
        if good.any():
            good &= sectors["packing"] == sectors["packing"][good.argmax()]
            per_sector = int(sectors["count"][good.argmax()])
        if not good.all():
            blank = (words == 0).all(axis=1) | (words == 0xFFFF).all(axis=1)  # unwritten memory
            bad = ~good & ~blank
            n_bad, first = int(bad.sum()), at + bad.argmax()
            log.skip(per_sector * n_bad, f"in sector {first}, which is damaged", n_bad)
            sectors = sectors[good]
        if len(data) % 512:
            log.skip(per_sector, f"in sector {at + n}, which is cut short", 1)
        if len(sectors):
            counts = sectors["count"].astype(np.int64)
            places = np.repeat(at + np.flatnonzero(good).astype(np.int64), counts)
            yield Rows(_samples(sectors), _stamps(sectors, counts), places)
        at += n


def _samples(sectors: NDArray[Any]) -> Axes:
    packing = int(sectors["packing"][0])
    room, data = _ROOM[packing], np.ascontiguousarray(sectors["data"])
    xyz = np.empty((len(sectors), room, 3), np.float32)
    if packing == 0x30:  # three times 10 bits, and an exponent of 2 bits
        words = data.view("<i4")
        exponents = (words >> 30) & 3
        for axis in range(3):
            xyz[..., axis] = ((words << (22 - 10 * axis)) >> 22) << exponents
    else:
        n_axes = packing >> 4
        first = 0 if n_axes == 3 else 3  # a gyroscope comes first
        xyz[...] = data[:, : room * n_axes].reshape(-1, room, n_axes)[..., first : first + 3]
    xyz /= (256 << (sectors["light"] >> 13).astype(np.int32)).astype(np.float32)[:, None, None]
    if (sectors["count"] < room).any():
        return np.asarray(xyz[np.arange(room) < sectors["count"][:, None]])
    return xyz.reshape(-1, 3)


def _clock(sectors: NDArray[Any]) -> Floats:
    """Seconds from 1970; NaN for a date that is none."""
    packed = sectors["clock"].astype(np.int64)
    month, day = packed >> 22 & 15, packed >> 17 & 31
    months = (12 * (30 + (packed >> 26)) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]").astype(np.int64) + day - 1
    seconds = days * 86400 + (packed >> 12 & 31) * 3600 + (packed >> 6 & 63) * 60 + (packed & 63)
    return np.where((month >= 1) & (month <= 12) & (day >= 1), seconds, np.nan)


def _from_whole_seconds(moments: Floats, counts: NDArray[np.int64], period: float) -> Floats:
    """Each sector starts within its clock's second, and follows on from the last if it can."""
    starts = moments.copy()
    for at in range(1, len(starts)):
        following = starts[at - 1] + counts[at - 1] * period
        starts[at] = min(max(following, moments[at]), moments[at] + SECOND)
    return paced(starts, counts, period)


def _stamps(sectors: NDArray[Any], counts: NDArray[np.int64]) -> Floats:
    """The clock is read once a sector, and the sensor's true rate is a little off its setting."""
    oldest = sectors["rate"] == 0  # it has the rate in place of the offset, and no checksum
    rate_hz = 3200 / 2.0 ** (15 - (sectors["rate"] & 15).astype(np.int64))
    rate_hz[oldest] = np.maximum(sectors["offset"][oldest], 1)
    fraction = np.where(sectors["fraction"] >> 15, (sectors["fraction"] & 0x7FFF) / 32768, 0)
    # For readers that know no fractions, the device moved the offset back by the fraction.
    offsets = sectors["offset"] + np.floor(fraction * np.floor(rate_hz))
    if oldest.all():
        return _from_whole_seconds(_clock(sectors) * SECOND, counts, SECOND / rate_hz[0])
    moments = (_clock(sectors) + fraction) * SECOND
    period = float(np.median(SECOND / rate_hz))
    n_between = np.diff(np.cumsum(counts) - counts + offsets)
    measured = np.diff(moments)[n_between > 0] / n_between[n_between > 0]
    measured = measured[abs(measured - period) < 0.15 * period]
    if len(measured):
        period = float(np.median(measured))
    return paced(moments - offsets * period, counts, period)
