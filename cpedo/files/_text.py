"""Text files: work out the layout from the first lines, then stream through the row parser."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from cpedo._errors import InputError
from cpedo._meaning.options import Options
from cpedo._meaning.rows import Log, Rows, Source
from cpedo._meaning.text import tables
from cpedo._meaning.text.labels import Labels
from cpedo._meaning.text.layout import Layout, understand
from cpedo.files._chunks import chunks

HEAD_LINES = 2000  # the first row must be among these
MOST_IDLE_LINES = 10_000_000  # in a row, with no sample

_N_KEPT = 100  # lines from the top, among which is any header
_MOST_MISSING = 100  # chunks
_MISSING = re.compile(rb"(?i)(?:(?:^|[,;\t])(?:nan?|null)){3}|^[^,;]+[,;]{3}(?:[,;]|$)")
_TO_TABS = bytes.maketrans(b'\x1f\t\r\n"', b"\t    ")
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n)")


def read_text(stream: IO[bytes], options: Options, log: Log) -> Source:
    rest = chunks(stream)
    head = next(rest, b"")
    while len(head) < 1 << 19 and (more := next(rest, None)):
        head += more
    _refuse_binary(head)

    def later_cells(separator: bytes, index: int) -> Iterator[bytes]:
        """A column's cell from the end of each chunk."""
        stream.seek(0)
        for text in chunks(stream):
            for line in text[-4096:].splitlines()[1:][-3:]:
                yield from tables.split(line, separator)[index : index + 1]

    lines = _first_lines(head)
    if len(lines) == HEAD_LINES and all(_MISSING.search(line) for line in lines[_N_KEPT::20]):
        # The samples begin after many missing ones, so the layout is learned from further on.
        pieces, present = [], list[bytes]()
        for piece in islice(chain([head], rest), _MOST_MISSING):
            pieces.append(piece)
            if present := [row for row in piece.splitlines()[_N_KEPT:] if not _MISSING.search(row)]:
                break
        head, lines[_N_KEPT:] = b"".join(pieces), present[:HEAD_LINES]
    at = stream.tell() if stream.seekable() else None
    layout, source = understand(lines, options, log, None if at is None else later_cells)
    if at is not None and stream.tell() != at:
        stream.seek(at)

    table = layout.table
    skip = sum(len(line[0]) for line in islice(_LINE.finditer(head), table.n_above))
    texts = (layout.plain(text) for text in chain([head[skip:]], rest) if text)
    source.blocks = layout.dialect.mend(_blocks(texts, layout, log), source.timed, log)
    if options.select and options.select[1] is None:
        labels = Labels(table.separator, table.labels[-1])
        name = table.names[table.labels[-1]].encode()
        source.labels = (label for text in texts for label in labels.all(text) if label != name)
    return source


def _first_lines(text: bytes) -> list[bytes]:
    return [line[1] for line in islice(_LINE.finditer(text), HEAD_LINES)]


def as_line(cells: Iterable[object]) -> bytes:
    """A row of another format's, fit for `read_text`."""
    line = "\x1f".join(["" if cell is None else str(cell)[:200] for cell in cells])
    return line.encode(errors="replace").translate(_TO_TABS) + b"\n"


def _blocks(texts: Iterator[bytes], layout: Layout, log: Log) -> Iterator[Rows]:
    line = last_sample = layout.table.n_above + 1
    for text in texts:
        for rows, after in layout.parse(text, line, log):
            line = after
            if rows.n:
                last_sample = int(rows.lines[-1])
                yield rows
            elif line - last_sample > MOST_IDLE_LINES and not layout.table.labels:
                raise InputError(
                    f"over {MOST_IDLE_LINES:,} lines after line {last_sample} hold no sample"
                )


def _refuse_binary(head: bytes) -> None:
    if len(head) < 1000 and not head.strip():
        raise InputError("the file is empty")
    start = head[:2000]
    if len(start.translate(None, bytes([*range(1, 9), *range(14, 27)]))) < 0.97 * len(start):
        raise InputError("the file is not text, nor of a binary format that cpedo reads")
