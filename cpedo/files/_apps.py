"""Phone apps' exports, in which a file's name and its neighbours say what it holds."""

import csv
import re
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath

import numpy as np

from cpedo._checks import UNITS_PER_G
from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._meaning.columns import NO_GRAVITY, plain
from cpedo._meaning.options import Options, check_zone, flag, offset_zone
from cpedo._meaning.rows import NO_ROWS, SECOND, Log, Rows, Source, decode, join, shown

_OTHER_SENSOR = re.compile(r"gyro|magnetomet|compass|^gravity|^orientation")
_TABLES = (".csv", ".tsv", ".txt", ".log", ".dat", ".npy", ".parquet", ".cwa", ".gt3x", ".bin")
_TABLES += (".agdc",)
_PACKED = (".gz", ".bz2", ".xz", ".zip")


def looks_like_data(name: str) -> bool:
    """Whether a file in a folder or an archive may be a recording."""
    return name.lower().endswith(_TABLES + _PACKED) and not is_clutter(name)


def is_clutter(name: str) -> bool:
    """Whether it is hidden, or only about the data."""
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "__macosx")) for part in path.parts)
    about = path.parent.name == "meta" or path.stem in ("metadata", "readme", "license")
    return hidden or about


def choose_member(names: list[str]) -> str:
    """The one file in an archive that holds acceleration."""

    def rank(name: str) -> int:
        stem = plain(PurePosixPath(name).stem)
        if stem == "totalacceleration":
            return 0
        if "acc" in stem:
            return 2 if NO_GRAVITY.search(stem) or "uncalibrated" in stem else 1
        return 4 if _OTHER_SENSOR.search(stem) else 3

    likely = [name for name in names if looks_like_data(name)] or names
    best = min(map(rank, likely), default=0)
    chosen = [name for name in likely if rank(name) == best]
    if not chosen:
        raise InputError("the archive is empty")
    if len(chosen) > 1:
        raise InputError(
            f"the archive holds {len(chosen):,} files that may be recordings, such as "
            f"{shown(chosen[0])} and {shown(chosen[1])}; unpack it and give the folder"
        )
    return chosen[0]


def complete(
    source: Source,
    name: str,
    read_beside: Callable[[str], bytes],
    open_beside: Callable[[str], Source | None],
    options: Options,
    log: Log,
) -> None:
    """Add what the file's name, and the files beside it, tell."""
    stem = plain(name.partition(".")[0])
    if _OTHER_SENSOR.search(stem) and "acc" not in stem and not (source.named or source.per_g):
        raise InputError(
            "going by its name, this is not an accelerometer's file, and a gyroscope's or "
            f"compass's cannot be counted; if it is, name its columns with {flag('columns')}"
        )
    if source.format == "phyphox":
        _phyphox_clock(source, _table(read_beside("meta/time.csv")))
    elif source.format == "Sensor Logger":
        names, values = [*_table(read_beside("Metadata.csv")), [], []][:2]
        about = dict(zip(names, values, strict=False))
        try:
            source.zone = check_zone(about.get("recording timezone") or None)
        except InputError as error:
            log.warnings.append(f"{error}; times are in UTC")
        if stem.startswith(("accelerometer", "totalacc")) and "uncalibrated" not in stem:
            source.per_g = UNITS_PER_G["m/s2"]
        if stem == "accelerometer":
            wanted = options.gravity is not False and source.timed
            gravity = open_beside("Gravity.csv") if wanted else None
            source.gravity = gravity is not None
            if gravity:
                log.assumed.append("Gravity.csv is added to Accelerometer.csv")
                source.blocks = _added(source.blocks, gravity.blocks)


def _table(text: bytes) -> list[list[str]]:
    lines = decode(text).lstrip("\ufeff").replace("\0", "").splitlines()
    separator = max(",;\t", key=lines[0].count) if lines else ","
    try:
        return list(csv.reader(lines, delimiter=separator))
    except csv.Error:
        return []


def _phyphox_clock(source: Source, events: list[list[str]]) -> None:
    """Experiment time stands still in a pause; each START ties it to Unix time again."""
    starts = [row for row in events if len(row) > 3 and row[0] == "START"]
    ties = np.array(
        [[row_parser.number(cell.encode()) for cell in row[1:3]] for row in starts], float
    )
    if not starts or not source.timed or source.ticks_per_s != 1 or not (abs(ties) < 7e9).all():
        return

    def on_the_clock(blocks: Iterator[Rows]) -> Iterator[Rows]:
        for rows in blocks:
            tie = np.maximum(np.searchsorted(ties[:, 0], rows.stamps, side="right") - 1, 0)
            elapsed = np.rint((rows.stamps - ties[tie, 0]) * SECOND)
            yield rows._replace(stamps=elapsed + np.rint(ties[tie, 1] * SECOND))

    source.blocks = on_the_clock(source.blocks)
    source.ticks_per_s, source.clock = SECOND, "utc"
    source.zone = offset_zone(starts[0][3].rpartition(" ")[2])


def _added(blocks: Iterator[Rows], gravity: Iterator[Rows]) -> Iterator[Rows]:
    near = NO_ROWS
    for rows in blocks:
        while not near.n or near.stamps[-1] < rows.stamps[-1]:
            if (more := next(gravity, None)) is None:
                break
            near = join([near, more])
        if not near.n:
            raise InputError("Gravity.csv holds no samples; pass --no-gravity to do without it")
        for axis in range(3):
            rows.xyz[:, axis] += np.interp(rows.stamps, near.stamps, near.xyz[:, axis])
        near = near.take(
            slice(max(int(np.searchsorted(near.stamps, rows.stamps[-1])) - 1, 0), None)
        )
        yield rows
