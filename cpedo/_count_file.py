"""Counting a file: the one place where reading and counting meet."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np

from cpedo._calendar import Calendar, lead_s
from cpedo._checks import Floats, check_height, check_weight
from cpedo._count import count_steps
from cpedo._counter import StepCounter
from cpedo._errors import warn
from cpedo._plan import DEFAULT_METHOD, STREAMING, check_method
from cpedo._progress import progress_bar
from cpedo._report import Report
from cpedo._tables import PER_MINUTE, Tables
from cpedo._wear import Windows
from cpedo.files._open import open_stream
from cpedo.files._options import Keywords, Options, check_options, check_zone
from cpedo.files._stream import Block, Stream, whole
from cpedo.methods import Method

if TYPE_CHECKING:
    from typing_extensions import Unpack

LONGEST_SIGNAL_S = 3600  # a longer recording is plotted by day, and its signal is not kept
_SIGNAL_HZ = 100


@dataclass(frozen=True)
class Settings:
    method: Method
    tz: tzinfo | None
    height_m: float | None
    weight_kg: float | None
    reading: Options


def check_settings(
    method: object, tz: object, height_m: object, weight_kg: object, reading: Keywords
) -> Settings:
    zone = check_zone(tz)
    return Settings(
        check_method(method, True),
        zone,
        None if height_m is None else check_height(height_m),
        None if weight_kg is None else check_weight(weight_kg),
        replace(check_options(reading), usual_tz=zone),
    )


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


class _Counter(StepCounter):
    """The reader has already told of odd units and missing samples, and knows their lines."""

    def _notice_missing(self) -> None:
        pass

    def _notice_size(self, size: float) -> None:
        pass


def make_report(
    path: str | os.PathLike[str], settings: Settings, show: Callable[[float], None], name: str = ""
) -> Report:
    with open_stream(path, settings.reading, show) as (stream, blocks):
        method = check_method(settings.method, stream.gravity)
        start = stream.start
        if start and start.tzinfo and settings.tz:
            start = start.astimezone(settings.tz)
        counter = None
        if isinstance(method, STREAMING):
            rate_hz = None if stream.timed else stream.rate_hz
            counter = _Counter(rate_hz, method=method, gravity=stream.gravity)
        windows = Windows(lead_s(start))
        found: list[Floats] = []
        kept: list[Block] = []
        signal: list[Floats] = []
        for block in blocks:
            if counter:
                found.append(counter.update(block.xyz, times=block.times if stream.timed else None))
            else:
                kept.append(block)
            windows.add(*block)
            if block.times[0] <= LONGEST_SIGNAL_S:
                signal.append(_trace(block, stream.rate_hz))
    if counter:
        step_times = np.concatenate([*found, counter.flush()])
    else:
        xyz, times = whole(kept, stream.timed)
        step_times = count_steps(xyz, stream.rate_hz, times=times, method=method).step_times
    duration_s = stream.duration_s
    n_minutes = int((lead_s(start) + duration_s - 0.5 / stream.rate_hz) // 60) + 1
    calendar = Calendar(start, n_minutes, stream.clock_changes)
    seconds = windows.seconds(n_minutes * PER_MINUTE, duration_s, stream.rate_hz, stream.timed)
    tables = Tables(calendar, step_times, *seconds, duration_s)
    return Report(
        step_times=step_times,
        start=start,
        duration_s=duration_s,
        days=tables.days(settings.height_m, settings.weight_kg),
        _file=name or os.fspath(path),
        _about=_about(stream, settings),
        _tables=tables,
        _signal=np.hstack(signal) if duration_s <= LONGEST_SIGNAL_S + 1 else None,
    )


def _trace(block: Block, rate_hz: float) -> Floats:
    every = slice(None, None, math.ceil(rate_hz / (1.1 * _SIGNAL_HZ)))
    x, y, z = block.xyz[every].T.astype(np.float64)
    return np.array([block.times[every], np.sqrt(x * x + y * y + z * z)])


def _about(stream: Stream, settings: Settings) -> dict[str, object]:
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
