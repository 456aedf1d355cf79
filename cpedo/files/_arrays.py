"""NumPy's .npy, and Parquet."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._errors import InputError, import_extra
from cpedo._kernels import row_parser
from cpedo._meaning.columns import MOST_COLUMNS, Column, choose
from cpedo._meaning.dates import date_order
from cpedo._meaning.options import DATE_ORDERS, Options, check_zone
from cpedo._meaning.rows import BLOCK_ROWS, Clock, Log, Rows, Source
from cpedo.files._text import text_column

Batch = Callable[[int], NDArray[Any]]  # some rows' values in the column of this index
_BLOCK_BYTES = 1 << 22


def read_npy(stream: IO[bytes], options: Options, log: Log) -> Source:
    try:
        version = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if version[0] == 1 else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
        raise InputError(f"the .npy header is damaged: {str(error)[:100]}") from None
    fields = list(dtype.names or ())
    if dtype.hasobject or not 0 < dtype.itemsize <= _BLOCK_BYTES:
        raise InputError("the array holds Python objects, which are not safe to load; save numbers")
    if len(shape) != (1 if fields else 2) or min(shape) < 0 or (not fields and min(shape) < 3):
        raise InputError(f"the array has shape {shape}; expected a row of x, y, z for each sample")
    if not fields and shape[0] < shape[1] and shape[0] <= 16:
        log.assumed.append(f"the array's {shape[0]} rows are its columns")
        shape, by_column = shape[::-1], not by_column
    n, width = shape[0], 1 if fields else shape[1]
    if width > MOST_COLUMNS:
        raise InputError(f"the array has {width:,} columns; the limit is {MOST_COLUMNS:,}")
    step = max(min(BLOCK_ROWS, _BLOCK_BYTES // (width * dtype.itemsize)), 1)

    def values(count: int) -> NDArray[Any]:
        data = stream.read(count * dtype.itemsize)
        if len(data) < count * dtype.itemsize:
            raise InputError(f"the file is cut short: its header promises {n:,} rows")
        return np.frombuffer(data, dtype)

    def batches() -> Iterator[Batch]:
        origin = stream.tell() if by_column else 0
        for at in range(0, n, step):
            count = min(step, n - at)
            if fields:
                block = values(count)
                yield [block[name] for name in fields].__getitem__
            elif by_column:
                parts = []
                for column in range(width):
                    stream.seek(min(origin + (column * n + at) * dtype.itemsize, 1 << 62))
                    parts.append(values(count))
                yield parts.__getitem__
            else:
                yield values(count * width).reshape(count, width).T.__getitem__

    names = fields or [""] * width
    return _read("NumPy array", names, batches(), {}, options, log)


def read_parquet(stream: IO[bytes], options: Options, log: Log) -> Source:
    arrow = import_extra("pyarrow", "parquet")
    parquet = import_extra("pyarrow.parquet", "parquet")

    def column(batch: Any) -> Batch:
        return lambda index: np.asarray(batch.column(index).to_numpy(zero_copy_only=False))

    def batches() -> Iterator[Batch]:
        try:
            yield from map(column, file.iter_batches(BLOCK_ROWS, use_threads=False))
        except arrow.ArrowException as error:
            raise InputError(f"the Parquet file is damaged: {error}") from None

    try:
        file = parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        schema = file.schema_arrow
    except arrow.ArrowException as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None
    zones = {
        at: zone for at, kind in enumerate(schema.types) if (zone := getattr(kind, "tz", None))
    }
    return _read("Parquet", schema.names, batches(), zones, options, log)


def _read(
    name: str,
    names: list[str],
    batches: Iterator[Batch],
    zones: dict[int, str],
    options: Options,
    log: Log,
) -> Source:
    first = next(batches, None)
    if first is None:
        raise InputError("the file holds no samples")
    n = len(first(0))
    some = np.unique(np.r_[: min(n, 24), : min(n, 2000) : max(min(n, 2000) // 40, 1)])
    samples = [first(index)[some] for index in range(len(names))]
    columns = [_column(names[at], sample, at in zones) for at, sample in enumerate(samples)]
    choice = choose(columns, options, log, "row 1")
    order = DATE_ORDERS.index(options.date_order or "dmy")
    if choice.time and samples[choice.time[0]].dtype.kind in "OSU" and not options.date_order:
        order = date_order(_cells(samples[choice.time[0]]), (), "row 1", log)

    def blocks() -> Iterator[Rows]:
        at = 1
        for batch in chain([first], batches):
            n = len(batch(choice.axes[0]))
            rows = Rows(
                np.empty((n, 3), np.float32), np.zeros(n), np.arange(at, at + n, dtype=np.int64)
            )
            with np.errstate(all="ignore"):
                for axis, index in enumerate(choice.axes):
                    values = batch(index)
                    rows.xyz[:, axis] = values if values.dtype.kind in "fiu" else _numbers(values)
                for index in choice.time:
                    stamped = columns[index].kind != "number"
                    rows.stamps[:] += _numbers(batch(index), order if stamped else None)
                x, y, z = rows.xyz.T
                bad = ~(
                    np.isfinite(x) & np.isfinite(y) & np.isfinite(z) & (abs(rows.stamps) < 1e300)
                )
            if bad.any():
                log.skip(int(bad.sum()), f"row {at + bad.argmax()}: a value is missing")
                rows.xyz[bad] = np.nan
            yield rows.take(~bad) if choice.time and bad.any() else rows
            at += n

    source = choice.source
    source.format, source.place, source.blocks = name, "row", blocks()
    if choice.time and choice.time[-1] in zones:
        source.zone = check_zone(zones[choice.time[-1]])
    return source


def _cells(values: NDArray[Any]) -> list[bytes]:
    texts = values.tolist()
    return [(t if isinstance(t, bytes) else str(t).encode(errors="replace")).strip() for t in texts]


def _numbers(values: NDArray[Any], order: int | None = None) -> Floats:
    """Times become microseconds. Text is read as stamps if there is an order for its dates."""
    with np.errstate(all="ignore"):
        if values.dtype.kind in "fiu":
            return values.astype(np.float64)
        if values.dtype.kind in "Mm":
            ticks = values.astype(f"{values.dtype.kind}8[us]")
            return np.where(np.isnat(ticks), np.nan, ticks.view(np.int64))
    if order is None:
        return np.array([row_parser.number(cell) for cell in _cells(values)], dtype=np.float64)
    stamps = (row_parser.stamp(cell, order) for cell in _cells(values))
    return np.array([stamp[0] if stamp else math.nan for stamp in stamps], dtype=np.float64)


def _column(name: str, values: NDArray[Any], zoned: bool) -> Column:
    kind = values.dtype.kind if values.ndim == 1 else "V"
    if kind in "fiu":
        return Column(name, "number", _numbers(values), example=str(values[0]))
    if kind in "Mm" and np.datetime_data(values.dtype)[0] in ("D", "s", "ms", "us", "ns"):
        if kind == "m":
            return Column(name, "clock", _numbers(values), "elapsed", str(values[0]))
        whole = np.datetime_data(values.dtype)[0] == "D"
        clock: Clock = "utc" if zoned else "local"
        return Column(name, "date" if whole else "stamp", _numbers(values), clock, str(values[0]))
    if kind in "OS" or (kind == "U" and values.view(f"{values.dtype.byteorder}u4").max() < 0xD800):
        return text_column(name, _cells(values), b"")
    return Column(name, "text", np.full(len(values), np.nan), example=str(values.dtype))
