"""Days of samples as the research devices' own files, laid out as real ones are."""

import binascii
import struct
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

START = datetime(2024, 3, 1)
GT3X_HZ, CWA_HZ, BIN_HZ = 80, 100, 100
CWA_TRUE_HZ = 98.7  # an Axivity's sensor runs a little off its setting

_DAY_S = 86400
_FIRST_S = int((START - datetime(1970, 1, 1)).total_seconds())
_GAINS, _OFFSETS = (25270, 25100, 24829), (-1846, -474, 1167)


def write(
    folder: Path, xyz_at: Callable[[float], NDArray[Any]], n_days: int = 1
) -> dict[str, Path]:
    """Write a "gt3x", a "cwa" and a "bin". `xyz_at(rate_hz)` is a day in g, which is repeated."""
    paths = {kind: folder / f"{n_days}-days.{kind}" for kind in ("gt3x", "cwa", "bin")}
    with zipfile.ZipFile(paths["gt3x"], "w") as archive:  # ActiLife stores, and does not deflate
        with archive.open("log.bin", "w") as log:
            log.writelines(_gt3x(xyz_at(GT3X_HZ), n_days))
        archive.writestr(
            "info.txt",
            "Serial Number: MOS2E00000000\r\nDevice Type: wGT3XBT\r\nFirmware: 1.9.2\r\n"
            f"Sample Rate: {GT3X_HZ}\r\nTimeZone: 00:00:00\r\nAcceleration Scale: 256.0\r\n"
            "Acceleration Min: -8.0\r\nAcceleration Max: 8.0\r\n",
        )
    with paths["cwa"].open("wb") as file:
        file.writelines(_cwa(xyz_at(CWA_TRUE_HZ), n_days))
    with paths["bin"].open("wb") as file:
        file.writelines(_bin(xyz_at(BIN_HZ), n_days))
    return paths


def _twelve_bits(counts: NDArray[Any]) -> NDArray[np.uint16]:
    return np.rint(counts).clip(-2048, 2047).astype(np.int16).view(np.uint16) & 4095


def _sealed(kind: int, seconds: NDArray[Any], payloads: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A .gt3x record for each second."""
    records = np.zeros((len(seconds), payloads.shape[1] + 9), np.uint8)
    records[:, :8] = list(struct.pack("<BBIH", 0x1E, kind, 0, payloads.shape[1]))
    records[:, 2:6], records[:, 8:-1] = seconds.astype("<u4")[:, None].view(np.uint8), payloads
    records[:, -1] = ~np.bitwise_xor.reduce(records, axis=1)
    return records


def _gt3x(xyz: NDArray[Any], n_days: int) -> Iterator[bytes]:
    """A wGT3X-BT's log: 12-bit y, x, z and light each second; battery and skin each minute."""
    n = len(xyz) // (60 * GT3X_HZ) * 60
    a, b = _twelve_bits(xyz[: n * GT3X_HZ] * 256).take([1, 0, 2], axis=1).reshape(-1, 2).T
    packed = np.stack([a >> 4, a << 4 | b >> 8, b], axis=1).astype(np.uint8).reshape(n, -1)
    for day in range(n_days):
        seconds = _FIRST_S + day * n + np.arange(n)
        light = _sealed(5, seconds, np.zeros((n, 2), np.uint8))
        minutes = np.hstack([_sealed(0, seconds, packed), light]).reshape(n // 60, -1)
        others = (
            _sealed(kind, seconds[::60], np.ones((n // 60, size), np.uint8))
            for kind, size in ((2, 2), (13, 6))
        )
        yield np.hstack([*others, minutes]).tobytes()


def _cwa(xyz: NDArray[Any], n_days: int) -> Iterator[bytes]:
    """An AX3's sectors of 120 packed samples, at 8 g."""
    n, setting = len(xyz) // 120, 0x4A
    x, y, z = np.rint(xyz[: n * 120].T * 256).clip(-2048, 2047).astype(np.int32, order="C")
    largest = np.maximum(np.maximum(x ^ x >> 31, y ^ y >> 31), z ^ z >> 31)
    shift = (largest >= 512).astype(np.int32) + (largest >= 1024)
    words = x >> shift & 1023 | (y >> shift & 1023) << 10 | (z >> shift & 1023) << 20 | shift << 30
    sectors = np.zeros((n, 256), "<u2")
    sectors[:, 0], sectors[:, 1], sectors[:, 12], sectors[:, 14] = (
        0x5841,
        508,
        0x3000 | setting,
        120,
    )
    sectors[:, 15:255] = words.view("<u2").reshape(n, 240)
    yield struct.pack("<2sHBH4xH23xB", b"MD", 1020, 0, 1, 0, setting).ljust(1024, b"\xff")
    for day in range(n_days):
        numbers = day * n + np.arange(n)
        seconds, fraction = np.divmod((numbers * (120 * 32768 / CWA_TRUE_HZ)).astype(int), 32768)
        days, seconds = np.divmod(seconds, _DAY_S)
        dates = (START + timedelta(days=at) for at in range(days[-1] + 1))
        clock = np.array([d.year - 2000 << 26 | d.month << 22 | d.day << 17 for d in dates])[days]
        clock |= seconds // 3600 << 12 | seconds // 60 % 60 << 6 | seconds % 60
        sectors[:, 2], sectors[:, 13] = 0x8000 | fraction, -(fraction * CWA_HZ >> 15) & 0xFFFF
        sectors[:, 5], sectors[:, 6] = numbers & 0xFFFF, numbers >> 16
        sectors[:, 7], sectors[:, 8] = clock & 0xFFFF, clock >> 16
        sectors[:, 255] = -sectors[:, :255].sum(axis=1, dtype=np.uint16)
        yield sectors.tobytes()


def _bin(xyz: NDArray[Any], n_days: int) -> Iterator[bytes]:
    """A GENEActiv's pages of 300 samples."""
    n = len(xyz) // 300
    x, y, z = _twelve_bits((xyz[: n * 300] * np.float32(_GAINS) + np.float32(_OFFSETS)) / 100).T
    words = np.stack([x << 4 | y >> 8, y << 8 | z >> 4, z << 12], axis=1).astype(">u2")
    digits = memoryview(binascii.hexlify(words.tobytes()).upper())
    header = ["Device Identity", "Device Unique Serial Code:000001", "Accelerometer Range:-8 to 8"]
    header += [f"Measurement Frequency:{BIN_HZ} Hz", "Time Zone:GMT +00:00"]
    for axis, gain, offset in zip("xyz", _GAINS, _OFFSETS, strict=True):
        header += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    yield "\r\n".join([*header, "", ""]).encode()
    for page in range(n_days * n):
        yield (
            (
                f"Recorded Data\r\nDevice Unique Serial Code:000001\r\nSequence Number:{page}\r\n"
                f"Page Time:{START + timedelta(seconds=page * 300 / BIN_HZ)}:000\r\nUnassigned:\r\n"
                "Temperature:30.8\r\nBattery voltage:4.0000\r\nDevice Status:Recording\r\n"
                f"Measurement Frequency:{BIN_HZ}.0\r\n"
            ).encode()
            + digits[page % n * 3600 :][:3600]
            + b"\r\n"
        )
