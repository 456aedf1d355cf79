"""A report from any stream of blocks."""

import math
from datetime import datetime

import numpy as np

from cpedo._checks import Floats
from cpedo._counting.count_steps import count_steps
from cpedo._counting.method_constants import STREAMING, check_method
from cpedo._counting.step_counter import StepCounter
from cpedo._reports.calendar import Calendar, lead_s
from cpedo._reports.report import Report
from cpedo._reports.settings import Settings
from cpedo._reports.tables import PER_MINUTE, Tables
from cpedo._reports.wear import Windows
from cpedo.files._reader import FileBlock, whole

LONGEST_SIGNAL_S = 3600  # a longer recording is plotted by day, and its signal is not kept
_SIGNAL_HZ = 100


class _Counter(StepCounter):
    """The reader has already told of odd units and missing samples, and knows their lines."""

    def _notice_missing(self) -> None:
        pass

    def _notice_size(self, size: float) -> None:
        pass


class ReportBuilder:
    """Counts blocks as they come. Their times are used only if they are `timed`."""

    def __init__(
        self,
        settings: Settings,
        *,
        rate_hz: float,
        timed: bool,
        gravity: bool,
        start: datetime | None,
    ) -> None:
        self._settings, self._rate_hz, self._timed = settings, rate_hz, timed
        self._method = check_method(settings.method, gravity)
        self._start = (
            start.astimezone(settings.tz) if start and start.tzinfo and settings.tz else start
        )
        self._counter = None
        if isinstance(self._method, STREAMING):
            self._counter = _Counter(
                None if timed else rate_hz, method=self._method, gravity=gravity
            )
        self._windows = Windows(lead_s(self._start))
        self._found: list[Floats] = []
        self._kept: list[FileBlock] = []  # for a method that cannot stream
        self._signal: list[Floats] = []

    def add(self, block: FileBlock) -> None:
        if self._counter:
            times = block.times if self._timed else None
            self._found.append(self._counter.update(block.xyz, times=times))
        else:
            self._kept.append(block)
        self._windows.add(*block)
        if block.times[0] <= LONGEST_SIGNAL_S:
            self._signal.append(_trace(block, self._rate_hz))

    def finish(
        self,
        name: str,
        about: dict[str, object],
        *,
        rate_hz: float,
        duration_s: float,
        clock_changes: list[tuple[float, float]],
    ) -> Report:
        """The arguments are what a source knows only once its blocks have ended."""
        if self._counter:
            step_times = np.concatenate([*self._found, self._counter.flush()])
        else:
            xyz, times = whole(self._kept, self._timed)
            step_times = count_steps(xyz, rate_hz, times=times, method=self._method).step_times
        n_minutes = int((lead_s(self._start) + duration_s - 0.5 / rate_hz) // 60) + 1
        calendar = Calendar(self._start, n_minutes, clock_changes)
        seconds = self._windows.seconds(n_minutes * PER_MINUTE, duration_s, rate_hz, self._timed)
        tables = Tables(calendar, step_times, *seconds, duration_s)
        return Report(
            step_times=step_times,
            start=self._start,
            duration_s=duration_s,
            days=tables.days(self._settings.height_m, self._settings.weight_kg),
            _file=name,
            _about=about,
            _tables=tables,
            _signal=np.hstack(self._signal) if duration_s <= LONGEST_SIGNAL_S + 1 else None,
        )


def _trace(block: FileBlock, rate_hz: float) -> Floats:
    every = slice(None, None, math.ceil(rate_hz / (1.1 * _SIGNAL_HZ)))
    x, y, z = block.xyz[every].T.astype(np.float64)
    return np.array([block.times[every], np.sqrt(x * x + y * y + z * z)])
