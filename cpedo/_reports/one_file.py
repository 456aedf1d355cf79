"""Counting a file: its blocks go from the reader to a report builder."""

from __future__ import annotations

import os
from collections.abc import Callable
from datetime import tzinfo
from typing import TYPE_CHECKING

from cpedo._counting.method_constants import DEFAULT_METHOD
from cpedo._errors import warn
from cpedo._reports.builder import ReportBuilder
from cpedo._reports.progress import progress_bar
from cpedo._reports.report import Report
from cpedo._reports.settings import Settings, check_settings
from cpedo.files._containers import open_reader
from cpedo.files._options import Keywords
from cpedo.files._reader import Reader
from cpedo.methods import Method

if TYPE_CHECKING:
    from typing_extensions import Unpack


def count_file(
    path: str | os.PathLike[str],
    *,
    method: str | Method = DEFAULT_METHOD,
    tz: str | tzinfo | None = None,
    height_m: float | None = None,
    weight_kg: float | None = None,
    progress: bool = False,
    **reading: Unpack[Keywords],
) -> Report:
    """Count a file block by block, and sum up its steps by minute, hour, day and bout.

    Args:
        path: A file that `read` reads.
        method: As for `count_steps`. One that cannot stream loads the whole recording.
        tz: The zone of the report's days and hours. By default, the file's own clock.
        height_m: The wearer's height, for distance.
        weight_kg: With the height, for energy.
        progress: Show a bar on standard error, if that is a terminal.
        **reading: The options of `read`.

    Raises:
        CpedoError: As `read` does.
    """
    settings = check_settings(method, tz, height_m, weight_kg, reading)
    with progress_bar(progress) as bar:
        report = make_report(path, settings, bar.show)
    for message in report._about["warnings"]:
        warn(message)
    return report


def make_report(
    path: str | os.PathLike[str], settings: Settings, show: Callable[[float], None], name: str = ""
) -> Report:
    with open_reader(path, settings.reading, show) as (reader, blocks):
        builder = ReportBuilder(
            settings,
            rate_hz=reader.rate_hz,
            timed=reader.timed,
            gravity=reader.gravity,
            start=reader.start,
        )
        for block in blocks:
            builder.add(block)
    return builder.finish(
        name or os.fspath(path),
        _about(reader, settings),
        rate_hz=reader.rate_hz,
        duration_s=reader.duration_s,
        clock_changes=reader.clock_changes,
    )


def _about(stream: Reader, settings: Settings) -> dict[str, object]:
    warnings = list(stream.log.warnings)
    if settings.tz and not stream.start:
        warnings.append("the file gives no date, so the time zone is not used")
    return {
        "method": settings.method.name,
        "format": stream.format,
        "rate_hz": round(stream.rate_hz, 3),
        "units_per_g": stream.per_g,
        "gravity": stream.gravity,
        "skipped_rows": stream.log.n_skipped,
        "assumed": stream.log.assumed,
        "warnings": warnings,
    }
