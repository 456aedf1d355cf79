"""A recording's days as a tiny PNG: a row of pixels for each day, and a pixel for 10 minutes."""

import struct
import zlib

import numpy as np

from cpedo._reports.calendar import DAY
from cpedo._reports.tables import Tables

MOST_ROWS = 28
_PIXEL_MIN = 10
_STEPS_FROM = (20, 150, 400, 800)  # in a pixel, for each darker shade
COLOURS = {
    "no data": "#cfcfcf",
    "not worn": "#f0c36d",
    "worn": "#f4f9fc",
    f"from {_STEPS_FROM[0]} steps in {_PIXEL_MIN} minutes": "#b5d4ea",
    f"from {_STEPS_FROM[1]}": "#6aa7d0",
    f"from {_STEPS_FROM[2]}": "#2a72a6",
    f"from {_STEPS_FROM[3]}": "#0b3557",
}


def draw(tables: Tables) -> bytes:
    """If there are too many days, it has the first of those with samples."""
    days = list(enumerate(tables.day_rows()))
    if len(days) > MOST_ROWS:
        days = [(day, rows) for day, rows in days if rows.stop > rows.start][:MOST_ROWS]
    odd_days, lines = tables.calendar.odd_days(), []
    for day, rows in days:
        steps, wear_s, nonwear_s = tables.by_clock(rows).reshape(3, -1, _PIXEL_MIN).sum(axis=2)
        skipped = odd_days.get(day, np.ones(DAY))[::_PIXEL_MIN] == 0
        shades = np.searchsorted(_STEPS_FROM, steps, "right")
        missing = (wear_s + nonwear_s < 30 * _PIXEL_MIN) & ~skipped & (shades == 0)
        pixels = np.select([missing, (nonwear_s > wear_s) & (shades == 0)], [0, 1], 2 + shades)
        lines.append(bytes([0, *pixels]))  # the first byte says that the line is not filtered
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", DAY // _PIXEL_MIN, len(lines), 8, 3, 0, 0, 0),
        b"PLTE" + bytes.fromhex("".join(colour[1:] for colour in COLOURS.values())),
        b"IDAT" + zlib.compress(b"".join(lines)),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def count_rows(png: bytes) -> int:
    return int.from_bytes(png[20:24], "big")
