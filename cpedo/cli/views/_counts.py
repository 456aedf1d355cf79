"""How `cpedo count` shows its results on a terminal."""

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

import click

from cpedo._errors import AccessError
from cpedo._reports.outputs import rows
from cpedo._reports.tables import Table
from cpedo.cli._common import printable
from cpedo.files._units import unit_name

Summary = dict[str, Any]

_LIST_ROW = "{:>9}  {:>11}  {:>11}  {:>10}  {}"


def write(line: str) -> None:
    try:
        click.echo(line)
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would try again
        raise AccessError(f"cannot write the results: {error.strerror}") from None


def echo(line: str = "", bold: bool = False) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = printable(line).encode(encoding, "backslashreplace").decode(encoding)
    write(click.style(text, bold=True) if bold else text)


def span(seconds: float) -> str:
    whole = round(seconds)
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s"
    minutes = round(seconds / 60)
    if minutes < 48 * 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return "{} d {} h".format(*divmod(round(minutes / 60), 24))


def list_header() -> None:
    echo(_LIST_ROW.format("Steps", "Length", "Walking", "Valid days", "File"), bold=True)


def list_row(s: Summary) -> None:
    lengths = span(s["duration_s"]), span(60 * s["walking_min"])
    echo(_LIST_ROW.format(f"{s['steps']:,}", *lengths, s["valid_days"], s["file"]))


def list_total(steps: int, n_counted: int, n_files: int) -> None:
    files = f"{n_counted:,} of {n_files:,}" if n_counted < n_files else f"{n_files:,}"
    echo(f"{steps:>9,}  in {files} files", bold=True)


def report(s: Summary, hours: Table | None) -> None:
    echo(f"{s['file']}: {s['steps']:,} steps", bold=True)
    echo()
    width = max(min(shutil.get_terminal_size().columns, 100), 50)
    for name, texts in _facts(s):
        for at, text in enumerate(texts):
            first = f"{'' if at else name:<11}"
            indents = {"initial_indent": first, "subsequent_indent": " " * 13}
            for line in textwrap.TextWrapper(width, **indents).wrap(printable(text)):  # type: ignore[arg-type]
                echo(line)
    if s["duration_s"] > 86400 or (len(s["days"]) > 1 and hours is None):
        _days(s["days"])
    elif hours is not None and s["duration_s"] > 3600:
        _hours(hours)


def _facts(s: Summary) -> list[tuple[str, list[str]]]:
    start = s["start"] and f" from {s['start'][:10]} {s['start'][11:19]} {s['start'][23:]}".rstrip()
    gravity = "" if s["gravity"] else ", gravity removed"
    units = unit_name(s["units_per_g"])
    facts = [
        ("Recording", [f"{span(s['duration_s'])}{start or ''}"]),
        ("Read as", [f"{s['format']}, {s['rate_hz']:.4g} Hz, in {units}{gravity}"]),
    ]
    if s["bouts"]:
        bouts = f"{s['bouts']:,} bouts" if s["bouts"] > 1 else "1 bout"
        facts.append(("Walking", [f"{span(60 * s['walking_min'])} in {bouts}"]))
    if s["cadence_spm"]:
        cadence = f"{s['cadence_spm']:.0f} steps a minute"
        if s["peak1_spm"]:
            cadence += f"; peak-1 {s['peak1_spm']:.0f}, peak-30 {s['peak30_spm']:.0f}"
        facts.append(("Cadence", [cadence]))
    if s["duration_s"] > 3600:
        wear = [f"{span(3600 * s['wear_h'])} worn, {span(3600 * s['nonwear_h'])} not worn"]
        if s["valid_days"]:
            days = f"{s['valid_days']} valid day{'s' * (s['valid_days'] > 1)}"
            wear.append(f"{days}, with {s['steps_per_valid_day']:,.0f} steps a day")
        facts.append(("Wear", wear))
    if s["distance_m"] is None:
        facts.append(("Distance", ["give --height for distance, and --weight too for energy"]))
    else:
        far = s["distance_m"] >= 1000
        distance = f"{s['distance_m'] / 1000:,.2f} km" if far else f"{s['distance_m']:.0f} m"
        energy = "give --weight for energy"
        if s["energy_kcal"] is not None:
            energy = f"{s['energy_kcal']:,.0f} kcal, rest included"
        facts += [("Distance", [distance]), ("Energy", [energy])]
    return [*facts, ("Assumed", s["assumed"])]


def _days(days: list[Summary]) -> None:
    columns = {
        "Steps": ("steps", ",d"),
        "Walking min": ("walking_min", ".0f"),
        "Peak-1": ("peak1_spm", ".0f"),
        "Peak-30": ("peak30_spm", ".0f"),
        "Wear h": ("wear_h", ".1f"),
    }
    _table(
        ["Day", *columns, "Valid"],
        [
            [
                day["date"] or str(day["day"]),
                *("-" if day[k] is None else format(day[k], f) for k, f in columns.values()),
                "yes" if day["valid"] else "no",
            ]
            for day in days
        ],
    )


def _hours(hours: Table) -> None:
    lines = [
        [
            start[:16].replace("T", " ") if start else str(at),
            f"{steps:,}",
            f"{walk:.0f}",
            f"{wear:.0f}",
        ]
        for at, (start, _, steps, walk, wear, _) in enumerate(rows(hours), 1)
    ]
    _table(["Hour", "Steps", "Walking min", "Wear min"], lines)


def _table(header: list[str], lines: Sequence[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]
    echo()
    for cells in header, *lines:
        right = (cell.rjust(width) for cell, width in zip(cells[1:], widths[1:], strict=True))
        echo("  ".join([cells[0].ljust(widths[0]), *right]), bold=cells is header)
