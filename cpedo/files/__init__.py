"""Reading recordings from files. docs/files.md describes the formats and what is assumed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import warn
from cpedo._meaning.options import check_options
from cpedo._meaning.reader import whole
from cpedo.files._containers import open_reader

__all__ = ["Recording", "read"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """A file's samples, none of them NaN."""

    xyz: NDArray[np.float32]  # (n, 3), in g
    times: Floats | None  # ascending seconds from the start; None if evenly spaced
    rate_hz: float  # measured, gaps aside, if the file has times
    start: datetime | None  # naive if the file names no zone
    gravity: bool  # False if it was removed
    format: str
    assumed: tuple[str, ...]  # what was worked out, in words
    skipped_rows: int

    def __repr__(self) -> str:
        return (
            f"<Recording format={self.format!r} samples={len(self.xyz)} rate_hz={self.rate_hz:g}>"
        )


def read(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str | int] | None = None,
    units: str | float | None = None,
    gravity: bool | None = None,
    rate_hz: float | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    file_tz: str | tzinfo | None = None,
) -> Recording:
    """Read a whole recording. Each option that is left out is worked out from the file.

    Args:
        path: A text table, .npy, Parquet, .cwa, .gt3x or .bin, perhaps compressed.
        columns: x, y, z, after the time if wanted: names, or numbers from 1.
        units: "g", "mg", "m/s2", "mm/s2", or the number of counts per g.
        gravity: False if gravity was removed.
        rate_hz: Take the rows as evenly spaced at this rate, whatever their times.
        time_unit: "s", "ms", "us", "ns", "min" or "day", for times that are numbers.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
        file_tz: The zone that the file's clock was in, such as "Europe/London".

    Raises:
        CpedoError: The file cannot be opened (also an OSError), or it is ambiguous
            or cannot be counted (also a ValueError).
    """
    options = check_options(
        {
            "columns": columns,
            "units": units,
            "gravity": gravity,
            "rate_hz": rate_hz,
            "time_unit": time_unit,
            "date_order": date_order,
            "file_tz": file_tz,
        }
    )
    with open_reader(path, options) as (stream, blocks):
        xyz, times = whole(list(blocks), stream.timed)
    for message in stream.log.warnings:
        warn(message)
    return Recording(
        xyz=xyz,
        times=times,
        rate_hz=stream.rate_hz,
        start=stream.start,
        gravity=stream.gravity,
        format=stream.format,
        assumed=tuple(stream.log.assumed),
        skipped_rows=stream.log.n_skipped,
    )
