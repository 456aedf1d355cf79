"""Text files: work out the layout from the first lines, then stream through the row parser."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone
from itertools import chain, islice
from typing import IO, NoReturn

import numpy as np

from cpedo import _rows
from cpedo._errors import InputError
from cpedo.files import _dialects, _logs, _table
from cpedo.files._columns import Column, Kind, choose
from cpedo.files._dates import date_order
from cpedo.files._lines import chunks
from cpedo.files._options import DATE_ORDERS, Options
from cpedo.files._source import BLOCK_ROWS, Clock, Log, Rows, Source, decode, shown
from cpedo.files._table import Rewrite, Table

HEAD_LINES = 2000  # the first row must be among these
MOST_IDLE_LINES = 10_000_000  # in a row, with no sample

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n)")


@dataclass(frozen=True)
class Layout:
    roles: bytes
    separator: bytes
    group: bytes = b""
    order: int = 0
    hexadecimal: bool = False


def read_text(stream: IO[bytes], options: Options, log: Log) -> Source:
    rest = chunks(stream)
    head = next(rest, b"")
    while len(head) < 1 << 19 and (more := next(rest, None)):
        head += more
    written = _first_lines(head)
    _dialects.refuse_epochs(_dialects.head_text(written[:20]))
    table, rewrite = _find_table(written, head, log)
    above = _dialects.head_text(written[: table.first_line])
    dialect = _dialects.recognise(above)

    group = _thousands_mark(table)
    cells = [list(column) for column in zip(*table.rows, strict=True)]
    columns = [text_column(*pair, group) for pair in zip(table.names, cells, strict=True)]
    usual = list(dialect.axes) if dialect.axes and len(columns) > max(dialect.axes) else None
    choice = choose(columns, options, log, f"line {table.first_line}", usual)
    source = choice.source

    stated = options.date_order or _dialects.stated_date_order(above)
    order = DATE_ORDERS.index(stated) if stated else 0
    if choice.time and columns[choice.time[0]].kind in ("stamp", "date") and not stated:
        at = stream.tell() if stream.seekable() else None
        later = _later_cells(stream, table, choice.time[0]) if at is not None else iter(())
        order = date_order(cells[choice.time[0]], later, f"line {table.first_line}", log)
        if at is not None and stream.tell() != at:
            stream.seek(at)
    _take_offset(source, [cells[index][0] for index in choice.time], order)

    roles = bytearray(b"-" * (max(choice.axes + choice.time) + 1))
    for index, role in zip(choice.axes, b"xyz", strict=True):
        roles[index] = role
    for index in choice.time:
        roles[index] = ord("t" if columns[index].kind == "number" else "s")
    values = [cell for index in choice.axes for cell in cells[index]]
    hexadecimal = 10 * sum(map(_only_hex, values)) > len(values)
    if hexadecimal:
        log.assumed.append("the values are hexadecimal, in two's complement")
    layout = Layout(bytes(roles), table.separator, group, order, hexadecimal)
    skip = sum(len(line[0]) for line in islice(_LINE.finditer(head), table.n_above))
    texts = (text for text in chain([head[skip:]], rest) if text)
    source.blocks = parse(map(rewrite, texts) if rewrite else texts, layout, table.n_above + 1, log)

    source.format = dialect.name
    source.per_g = source.per_g or dialect.per_g
    source.gravity = dialect.gravity if source.gravity is None else source.gravity
    if dialect.ticks_per_s and not source.ticks_per_s and not options.columns:
        source.ticks_per_s = dialect.ticks_per_s
    if dialect.local and not source.ticks_per_s:
        source.ticks_per_s, source.clock = 1.0, "local"
    source.rate_hz = _dialects.stated_rate(above)
    if source.rate_hz and not source.timed and not options.rate_hz:
        log.assumed.append(f"the rate is {source.rate_hz:g} Hz, as the file's header states")
    if dialect.finish:
        dialect.finish(source, above, order, log)
    return source


def parse(texts: Iterator[bytes], layout: Layout, line: int, log: Log) -> Iterator[Rows]:
    last_sample = line
    for text in texts:
        at = 0
        while at < len(text):
            rows = Rows(
                np.empty((BLOCK_ROWS, 3), np.float32),
                np.empty(BLOCK_ROWS),
                np.empty(BLOCK_ROWS, np.int64),
            )
            n, n_bytes, line, n_skipped, bad_line, bad_at = _rows.parse(
                memoryview(text)[at:],
                line,
                layout.roles,
                layout.separator,
                layout.group,
                layout.order,
                layout.hexadecimal,
                *rows,
            )
            if n_skipped:
                bad = text[at + bad_at : at + bad_at + 200].splitlines()[0]
                log.skip(n_skipped, f"line {bad_line}: {shown(bad)}")
            at += n_bytes
            if n:
                last_sample = int(rows.lines[n - 1])
                yield rows.take(slice(n))
            elif line - last_sample > MOST_IDLE_LINES:
                raise InputError(
                    f"over {MOST_IDLE_LINES:,} lines after line {last_sample} hold no sample"
                )


def _first_lines(text: bytes) -> list[bytes]:
    return [line[1] for line in islice(_LINE.finditer(text), HEAD_LINES)]


def _find_table(lines: list[bytes], head: bytes, log: Log) -> tuple[Table, Rewrite | None]:
    def changed(rewrite: Rewrite | None, lines: list[bytes]) -> list[bytes]:
        return rewrite(b"\n".join(lines) + b"\n").splitlines() if rewrite else lines

    if not head.strip():
        raise InputError("the file is empty")
    start = head[:2000]
    if len(start.translate(None, bytes(range(1, 9)) + bytes(range(14, 27)))) < 0.97 * len(start):
        raise InputError("the file is not text, nor of a binary format that cpedo reads")
    sample = _table.some(_table.with_numbers(lines), 24)
    best: tuple[int, str, bytes, Rewrite | None] = 0, "", b"", None
    for separator in _table.SEPARATORS:
        rewrite = _logs.arrival_column(sample, separator)
        n, shape = _table.commonest_shape(changed(rewrite, sample), separator)
        if n > best[0]:
            best = n, shape, separator, rewrite
    n, shape, separator, rewrite = best
    # Words between numbers that only blanks separate are labels, not columns.
    wordy = separator in (b" ", b"\t") and re.search("n-+n-+n|^s?-+n", shape) is not None
    if 2 * n <= len(sample) or wordy:
        found = _logs.labelled(_table.some(lines[1:] if wordy else lines, 199) + lines[1:41])
        plain = (
            _table.find_table(changed(rewrite, lines), separator, shape) if n and wordy else None
        )
        if found and not (plain and plain.has_header):
            names, labelled = found
            n, shape = _table.commonest_shape(changed(labelled, lines[:200]), b"\t")
            if n:
                table = _table.find_table(changed(labelled, lines), b"\t", shape)
                if any(names):
                    table.names = (names + table.names)[: len(table.names)]
                return table, labelled
            n, shape = best[:2]
    if not n:
        _refuse(lines)
    table = _table.find_table(changed(rewrite, lines), separator, shape)
    word = None if rewrite else _table.sensor_filter(table)
    if word:
        log.assumed.append(f"only the rows marked {shown(word)} are acceleration")
        rewrite = _logs.only_lines_with(word)
        kept = lines[: table.n_above] + changed(rewrite, lines[table.n_above :])
        n, shape = _table.commonest_shape(kept[table.n_above :][:200], separator)
        table = _table.find_table(kept, separator, shape) if n else _refuse(kept)
    return table, rewrite


def _refuse(lines: list[bytes]) -> NoReturn:
    filled = [(at, line) for at, line in enumerate(lines) if line.strip()]
    if not filled:
        raise InputError(f"the first {HEAD_LINES:,} lines hold no samples")
    at, line = filled[min(len(filled) // 2, 20)]
    raise InputError(
        f"the file holds no samples: no row has three numbers, for x, y and z. "
        f"Line {at + 1} is {shown(line)}"
    )


def _thousands_mark(table: Table) -> bytes:
    """A comma or a point that is only ever between thousands, where other cells show that."""
    for mark, other in (b",", b"."), (b".", b","):
        m, o = re.escape(mark), re.escape(other)
        grouped = re.compile(rb"[-+]?[1-9]\d{0,2}((?:%s\d{3})+)(%s\d*)?" % (m, o))
        cells = [c for row in table.rows for c in row if _table.kind(c) == "n"]
        found = [grouped.fullmatch(cell) for cell in cells if mark in cell]
        if not found or not all(found):
            continue
        if any(match and (match[2] or len(match[1]) > 4) for match in found):
            return mark
        for column in zip(*table.rows, strict=True):  # 980 beside 1,024, or 980.5 beside 1,024
            small = (re.fullmatch(rb"[-+]?\d{3}(?:%s\d*)?" % o, cell) for cell in column)
            if any(small) and any(mark in cell for cell in column):
                return mark
    return b""


def _only_hex(cell: bytes) -> bool:
    return _rows.number(cell) is None and bool(_table.HEX.fullmatch(cell))


def text_column(name: str, cells: list[bytes], group: bytes) -> Column:
    filled = [cell for cell in cells if not _table.MISSING.fullmatch(cell)] or [b""]
    kind = Counter(map(_table.kind, filled)).most_common(1)[0][0]
    example = next(cell for cell in filled if _table.kind(cell) == kind)
    if kind == "n":
        values = np.array([_rows.number(cell, group) for cell in cells], dtype=np.float64)
        return Column(name, "number", values, example=decode(example))
    if kind == "-":
        return Column(name, "text", np.full(len(cells), np.nan), example=decode(example))
    order = next(order for order in range(3) if _rows.stamp(example, order))
    stamps = [_rows.stamp(cell, order) for cell in cells]
    values = np.array([stamp and stamp[0] for stamp in stamps], dtype=np.float64)
    read = [stamp for stamp in stamps if stamp]
    _, dated, n_clock, offset = max(read, key=lambda stamp: stamp[2])
    clock: Clock = "local" if offset is None else "utc"
    if not dated:
        clock = "day" if n_clock == 3 else "hour"
    what: Kind = "clock" if not dated else "stamp" if n_clock else "date"
    return Column(name, what, values, clock, decode(example))


def _later_cells(stream: IO[bytes], table: Table, index: int) -> Iterator[bytes]:
    """A column's cell from the end of each chunk."""
    stream.seek(0)
    for text in chunks(stream):
        for line in text[-4096:].splitlines()[1:][-3:]:
            yield from _table.split(line, table.separator)[index : index + 1]


def _take_offset(source: Source, time: list[bytes], order: int) -> None:
    """Take the zone from the first row's stamp, if that has an offset."""
    first = _rows.stamp(time[-1], order) if time else None
    if first and first[3] is not None:
        source.zone = timezone(timedelta(minutes=first[3]))
        source.clock = "utc" if first[1] or len(time) == 2 else source.clock
