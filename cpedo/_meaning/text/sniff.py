"""Which separator a text has, and whether its lines must be rewritten to be rows."""

import re
from collections import Counter
from itertools import islice
from typing import NamedTuple, NoReturn

from cpedo._errors import InputError
from cpedo._meaning import streams
from cpedo._meaning.columns import MOST_COLUMNS, find_column
from cpedo._meaning.names import families, plain, signal_rank
from cpedo._meaning.options import Options
from cpedo._meaning.rows import Log, decode, shown
from cpedo._meaning.text import rewrites, tables
from cpedo._meaning.text.labels import Labels
from cpedo._meaning.text.tables import Rewrite, TextTable, rewritten


class NoTableError(InputError):
    """No line has three numbers."""


class _Reading(NamedTuple):
    n_rows: int  # of the lines tried
    shape: str
    separator: bytes
    changes: list[Rewrite]

    def table(self, lines: list[bytes]) -> TextTable:
        return tables.find_table(rewritten(self.changes, lines), self.separator, self.shape)


def sniff(lines: list[bytes], options: Options, log: Log) -> tuple[TextTable, list[Rewrite]]:
    """The table of one stream's rows, and what makes any of the text's lines into them."""
    table, changes = _any_rows(lines, log)
    lines = rewritten(changes, lines)
    split = find_column(table.names, options.select[0]) if options.select else None

    def keep(column: int, *spellings: bytes) -> TextTable:
        only = Labels(table.separator, column).only(*spellings)
        changes.append(only)
        lines[table.n_above :] = rewritten([only], lines[table.n_above :])
        return _narrowed(table, lines)

    if options.select and split is not None and (label := options.select[1]) is not None:
        table = keep(split, label.encode(), label.encode("cp1252", "replace"))
    cells = _first_cells(table, lines)
    if split is not None:
        cells[split] = [b""] * len(cells[split])
    pick = streams.one_sensor(table.names, cells, log) if cells[0] else None
    if pick:
        table = keep(*pick)
    picked = pick and pick.column, split
    table.labels = [at for at in picked if at is not None and at < len(table.names)]
    return table, changes


def _first_cells(table: TextTable, lines: list[bytes]) -> list[list[bytes]]:
    """The first rows by column, whatever their shapes."""
    body = list(islice(tables.with_numbers(lines[table.n_above :]), streams.N_ROWS))
    rows = [tables.split(line, table.separator) for line in body]
    return [[row[at] if at < len(row) else b"" for row in rows] for at in range(len(table.names))]


def _narrowed(table: TextTable, lines: list[bytes]) -> TextTable:
    """The table as the rows that are left show it. They may all be further on."""
    body = [b""] * table.n_above + lines[table.n_above :]
    kept = _try(tables.some(list(tables.with_numbers(body)), 24), table.separator, [])
    if not kept.n_rows:
        return table
    narrow = kept.table(body)
    width = max(len(table.names), len(narrow.names))
    narrow.names = table.names + [""] * (width - len(table.names))
    narrow.rows = [row + [b""] * (width - len(row)) for row in narrow.rows]
    narrow.n_above, narrow.has_header = table.n_above, table.has_header
    return narrow


def _any_rows(lines: list[bytes], log: Log) -> tuple[TextTable, list[Rewrite]]:
    sample = tables.some(list(tables.with_numbers(lines)), 24)
    widest = min((max(map(line.count, tables.SEPARATORS[:-1])) for line in sample), default=0)
    widest = max(widest, min((len(line.split()) for line in sample), default=0))
    if widest > MOST_COLUMNS:
        raise InputError(f"the rows have about {widest:,} columns; the limit is {MOST_COLUMNS:,}")
    readings = (
        _try(sample, separator, rewrites.tidying(lines, sample, separator))
        for separator in tables.SEPARATORS
    )
    best = max(readings, key=lambda reading: reading.n_rows)
    if best.n_rows and (typed := _typed_rows(best, lines)):
        return typed, best.changes
    table = best.table(lines) if best.n_rows else None
    # With no header, words between the numbers may be their labels.
    wordy = table and not table.has_header and re.search("n-+n-+n|^s?-+n", best.shape)
    if wordy or 2 * best.n_rows <= len(sample):
        mixed = tables.some(lines, 97) + lines[len(lines) // 2 :][:100]
        if found := rewrites.labelled([line for line in mixed if line.strip()], doubts := Log()):
            names, rewrite = found
            loose = _try(lines[:400], b"\t", [rewrite])
            if loose.n_rows and (families(list(map(plain, names))) or not wordy):
                table = loose.table(lines)
                table.names = (names + table.names)[: len(table.names)]
                log.warnings += doubts.warnings
                return table, [rewrite]
    if table is None:
        _refuse(lines)
    if best.changes:
        _name_units(table, lines[table.first_line - 1])
    return table, best.changes


def _typed_rows(best: _Reading, lines: list[bytes]) -> TextTable | None:
    """A table whose rows are of several shapes, as a column that names their sensors explains."""
    lines = rewritten(best.changes, lines[: streams.N_ROWS])
    rows = [tables.split(line, best.separator) for line in lines]
    if len({tables.shape(row[:20]) for row in rows[::7]}) < 3 - (len(rows) > 50):
        return None
    for at in range(4):
        words = Counter(row[at] for row in rows if at + 3 < len(row))
        named = [w for w, n in words.items() if n > 2 and signal_rank(decode(w)) < 8]
        ours = [line for line, row in zip(lines, rows, strict=True) if named and named[0] in row]
        usual = _try(ours[:24], best.separator, [])
        if "nnn" in usual.shape and len(words) > 1:
            # Other sensors' rows that come first are no header.
            first = next(i for i, row in enumerate(rows) if row[at:] and words[row[at]] > 2)
            return usual.table(lines[:first] + ours)
    return None


def _try(lines: list[bytes], separator: bytes, changes: list[Rewrite]) -> _Reading:
    return _Reading(
        *tables.commonest_shape(rewritten(changes, lines), separator), separator, changes
    )


def _name_units(table: TextTable, first_row: bytes) -> None:
    """Move the units that follow values into their columns' names."""
    cells = tables.split(first_row, table.separator)
    for index, cell in enumerate(cells if len(cells) == len(table.names) else ()):
        if unit := re.search(rewrites.UNIT + b"$", cell):
            table.names[index] = f"{table.names[index]} ({decode(unit[1])})".strip()


def _refuse(lines: list[bytes]) -> NoReturn:
    filled = [(at, line) for at, line in enumerate(lines, 1) if line.strip()]
    if not filled:
        raise NoTableError(f"the first {len(lines):,} lines hold no samples")
    at, line = filled[min(len(filled) // 2, 20)]
    raise NoTableError(
        "the file holds no samples: no row has three numbers, for x, y and z. "
        f"Line {at} is {shown(line)}"
    )
