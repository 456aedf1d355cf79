"""Text files: work out the layout from the first lines, then stream through the row parser."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta, timezone
from itertools import chain, islice
from typing import IO

import numpy as np

from cpedo._errors import InputError
from cpedo._kernels import row_parser
from cpedo._kernels.cpu import use_vector
from cpedo._meaning.columns import Column, Kind, choose
from cpedo._meaning.dates import date_order
from cpedo._meaning.options import DATE_ORDERS, Options
from cpedo._meaning.rows import BLOCK_ROWS, Clock, Log, Rows, Source, decode, shown
from cpedo._meaning.text import dialects, tables
from cpedo._meaning.text.sniff import sniff
from cpedo._meaning.text.tables import TextTable
from cpedo.files._chunks import chunks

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
    _refuse_binary(head)
    written = _first_lines(head)
    dialects.refuse_epochs(dialects.head_text(written[:20]))
    table, rewrite = sniff(written, log)
    above = dialects.head_text(written[: table.first_line])
    dialect = dialects.recognise(above)

    group = _thousands_mark(table)
    cells = [list(column) for column in zip(*table.rows, strict=True)]
    columns = [text_column(*pair, group) for pair in zip(table.names, cells, strict=True)]
    usual = list(dialect.axes) if dialect.axes and len(columns) > max(dialect.axes) else None
    choice = choose(columns, options, log, f"line {table.first_line}", usual)
    source = choice.source

    stated = options.date_order or dialects.stated_date_order(above)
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
    source.rate_hz = dialects.stated_rate(above)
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
            n, n_bytes, line, n_skipped, bad_line, bad_at = row_parser.parse(
                memoryview(text)[at:],
                line,
                layout.roles,
                layout.separator,
                layout.group,
                layout.order,
                layout.hexadecimal,
                *rows,
                use_vector(),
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


def _refuse_binary(head: bytes) -> None:
    if len(head) < 1000 and not head.strip():
        raise InputError("the file is empty")
    start = head[:2000]
    if len(start.translate(None, bytes([*range(1, 9), *range(14, 27)]))) < 0.97 * len(start):
        raise InputError("the file is not text, nor of a binary format that cpedo reads")


def _thousands_mark(table: TextTable) -> bytes:
    """A comma or a point that is only ever between thousands, where other cells show that."""
    for mark, other in (b",", b"."), (b".", b","):
        m, o = re.escape(mark), re.escape(other)
        grouped = re.compile(rb"[-+]?[1-9]\d{0,2}((?:%s\d{3})+)(%s\d*)?" % (m, o))
        cells = [c for row in table.rows for c in row if tables.kind(c) == "n"]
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
    return row_parser.number(cell) is None and bool(tables.HEX.fullmatch(cell))


def text_column(name: str, cells: list[bytes], group: bytes) -> Column:
    filled = [cell for cell in cells if not tables.MISSING.fullmatch(cell)] or [b""]
    kind = Counter(map(tables.kind, filled)).most_common(1)[0][0]
    example = next(cell for cell in filled if tables.kind(cell) == kind)
    if kind == "n":
        values = np.array([row_parser.number(cell, group) for cell in cells], dtype=np.float64)
        return Column(name, "number", values, example=decode(example))
    if kind == "-":
        return Column(name, "text", np.full(len(cells), np.nan), example=decode(example))
    order = next(order for order in range(3) if row_parser.stamp(example, order))
    stamps = [row_parser.stamp(cell, order) for cell in cells]
    values = np.array([stamp and stamp[0] for stamp in stamps], dtype=np.float64)
    read = [stamp for stamp in stamps if stamp]
    _, dated, n_clock, offset = max(read, key=lambda stamp: stamp[2])
    clock: Clock = "local" if offset is None else "utc"
    if not dated:
        clock = "day" if n_clock == 3 else "hour"
    what: Kind = "clock" if not dated else "stamp" if n_clock else "date"
    return Column(name, what, values, clock, decode(example))


def _later_cells(stream: IO[bytes], table: TextTable, index: int) -> Iterator[bytes]:
    """A column's cell from the end of each chunk."""
    stream.seek(0)
    for text in chunks(stream):
        for line in text[-4096:].splitlines()[1:][-3:]:
            yield from tables.split(line, table.separator)[index : index + 1]


def _take_offset(source: Source, time: list[bytes], order: int) -> None:
    """Take the zone from the first row's stamp, if that has an offset."""
    first = row_parser.stamp(time[-1], order) if time else None
    if first and first[3] is not None:
        source.zone = timezone(timedelta(minutes=first[3]))
        source.clock = "utc" if first[1] or len(time) == 2 else source.clock
