"""Axivity's .cwa: a header, then sectors of 512 bytes."""

import struct
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import InputError
from cpedo._kernels.cpu import use_vector
from cpedo._kernels.packets import axivity_sectors
from cpedo._kernels.stamps import paced
from cpedo._meaning.options import Options
from cpedo._meaning.rows import SECOND, Device, Log, Packets, Rows, Source, from_device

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
    at, per_sector, vector = 1, 120, use_vector()
    while data := stream.read(512 * _N_READ):
        xyz, counts, timings = axivity_sectors(data, vector)
        n, (good,), (damaged,) = len(counts), (counts > 0).nonzero(), (counts < 0).nonzero()
        if len(good):
            per_sector = int(counts[good[0]])
        if n_bad := len(damaged):
            log.skip(per_sector * n_bad, f"in sector {at + damaged[0]}, which is damaged", n_bad)
        if len(data) % 512:
            log.skip(per_sector, f"in sector {at + n}, which is cut short", 1)
        if len(good):
            counts, places = counts[good], at + good.astype(np.int64)
            starts, period = _starts(timings, counts)
            yield Packets(xyz, paced(starts, counts, period), places)
        at += n


def _from_whole_seconds(moments: Floats, counts: NDArray[np.int64], period: float) -> Floats:
    """Each sector starts within its clock's second, and follows on from the last if it can."""
    starts = moments.copy()
    for at in range(1, len(starts)):
        following = starts[at - 1] + counts[at - 1] * period
        starts[at] = min(max(following, moments[at]), moments[at] + SECOND)
    return starts


def _median(values: Floats) -> float:
    """As NumPy's, whose checks take longer than this does."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _starts(timings: Floats, counts: NDArray[np.int64]) -> tuple[Floats, float]:
    """Each sector's first stamp, and the period: the true rate is a little off its setting."""
    clock_s, fraction_s, offsets, rate_hz, oldest = timings.T
    if oldest.all():
        period = SECOND / rate_hz[0]
        return _from_whole_seconds(clock_s * SECOND, counts, period), period
    moments, period = (clock_s + fraction_s) * SECOND, _median(SECOND / rate_hz)
    n_between = counts[:-1] + offsets[1:] - offsets[:-1]
    later = n_between > 0
    measured = (moments[1:] - moments[:-1])[later] / n_between[later]
    measured = measured[abs(measured - period) < 0.15 * period]
    if len(measured):
        period = _median(measured)
    return moments - offsets * period, period
