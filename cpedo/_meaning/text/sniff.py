"""Which separator a text has, and whether its lines must be rewritten to be rows."""

import re
from typing import NamedTuple, NoReturn

from cpedo._errors import InputError
from cpedo._meaning.columns import MOST_COLUMNS
from cpedo._meaning.rows import Log, decode, shown
from cpedo._meaning.text import rewrites, tables
from cpedo._meaning.text.tables import Rewrite, TextTable


class _Reading(NamedTuple):
    n_rows: int  # of the lines tried
    shape: str
    separator: bytes
    rewrite: Rewrite | None

    def table(self, lines: list[bytes]) -> TextTable:
        return tables.find_table(_changed(self.rewrite, lines), self.separator, self.shape)


def sniff(lines: list[bytes], log: Log) -> tuple[TextTable, Rewrite | None]:
    sample = tables.some(tables.with_numbers(lines), 24)
    widest = min((max(map(line.count, tables.SEPARATORS[:-1])) for line in sample), default=0)
    widest = max(widest, min((len(line.split()) for line in sample), default=0))
    if widest > MOST_COLUMNS:
        raise InputError(f"the rows have about {widest:,} columns; the limit is {MOST_COLUMNS:,}")
    readings = (
        _try(sample, separator, rewrites.tidying(lines, sample, separator))
        for separator in tables.SEPARATORS
    )
    best = max(readings, key=lambda reading: reading.n_rows)
    table = best.table(lines) if best.n_rows else None
    # With no header, words between the numbers may be their labels.
    wordy = table and not table.has_header and re.search("n-+n-+n|^s?-+n", best.shape)
    if wordy or 2 * best.n_rows <= len(sample):
        mixed = tables.some(lines, 97) + lines[len(lines) // 2 :][:100]
        if found := rewrites.labelled([line for line in mixed if line.strip()]):
            names, rewrite = found
            loose = _try(lines[:400], b"\t", rewrite)
            if loose.n_rows and (any(names) or not wordy):
                table = loose.table(lines)
                table.names = (names + table.names)[: len(table.names)]
                return table, rewrite
    if table is None:
        _refuse(lines)
    if best.rewrite:
        _name_units(table, lines[table.first_line - 1])
    elif word := tables.sensor_filter(table):
        log.assumed.append(f"only the rows marked {shown(word)} are acceleration")
        rewrite = rewrites.only_lines_with(word)
        rows = _changed(rewrite, lines[table.n_above :])
        kept = _try([row for row in rows if row][:24], best.separator, None)
        if kept.n_rows:
            return kept.table(lines[: table.n_above] + rows), rewrite
    return table, best.rewrite


def _changed(rewrite: Rewrite | None, lines: list[bytes]) -> list[bytes]:
    return rewrite(b"\n".join(lines) + b"\n").splitlines() if rewrite else lines


def _try(lines: list[bytes], separator: bytes, rewrite: Rewrite | None) -> _Reading:
    return _Reading(
        *tables.commonest_shape(_changed(rewrite, lines), separator), separator, rewrite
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
        raise InputError(f"the first {len(lines):,} lines hold no samples")
    at, line = filled[min(len(filled) // 2, 20)]
    raise InputError(
        "the file holds no samples: no row has three numbers, for x, y and z. "
        f"Line {at} is {shown(line)}"
    )
