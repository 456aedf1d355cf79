"""Reading recordings from files."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats, check_units
from cpedo._errors import AccessError, InputError


@dataclass(frozen=True, eq=False)
class Recording:
    xyz: NDArray[np.float32]  # in g
    times: Floats | None  # seconds from the first sample


def read(path: str | os.PathLike[str], *, units: str | float = "g") -> Recording:
    """Read a CSV whose header starts time,x,y,z. Times are seconds or ISO 8601."""
    per_g = check_units(units)
    try:
        with Path(path).open(newline="", encoding="utf-8-sig") as file:
            header, *rows = (row for row in csv.reader(file) if row)
        if [name.strip().lower() for name in header[1:4]] != ["x", "y", "z"]:
            raise ValueError(f"the header is {header[:4]}")
        xyz = np.array([row[1:4] for row in rows], dtype=np.float64).reshape(len(rows), 3)
        dated = bool(rows) and ":" in rows[0][0]
        stamps = np.array([row[0] for row in rows], dtype="M8[ns]" if dated else np.float64)
    except OSError as error:
        raise AccessError(f"cannot read the file: {error.strerror}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"expected a CSV of time,x,y,z: {error}") from None
    times = (stamps - stamps[:1]) / (np.timedelta64(1, "s") if dated else 1)
    return Recording((xyz / per_g).astype(np.float32), times)
