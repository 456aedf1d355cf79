"""A recording's minutes on the wall clock."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats

Indices = NDArray[np.intp]


def lead_s(start: datetime | None) -> float:
    """How far into its minute the first sample is."""
    return start.second + start.microsecond / 1e6 if start else 0.0


class Calendar:
    """With no start, minutes count from the first sample and have no names.

    `changes` are the moments, in seconds from the start, at which a wall clock of
    no known zone was moved, with the seconds that it was moved by.
    """

    def __init__(
        self, start: datetime | None, n_minutes: int, changes: Sequence[tuple[float, float]]
    ) -> None:
        self._start = start
        self.starts_s: Floats = np.arange(n_minutes, dtype=np.float64) * 60 - lead_s(start)
        self._offsets = np.zeros(n_minutes, np.int64)  # in minutes
        first = 0
        if start and start.tzinfo:
            first = int(start.timestamp() // 60)
            # Zones change their offset only on the quarter hour.
            quarters = range(first // 15, (first + n_minutes) // 15 + 1)
            offsets = np.array([_offset_min(quarter * 900, start) for quarter in quarters])
            self._offsets = offsets[(first + np.arange(n_minutes)) // 15 - quarters[0]]
        elif start:
            first = (start - datetime(1970, 1, 1)) // timedelta(minutes=1)
            for at_s, moved_s in changes:
                self._offsets[self.starts_s > at_s - 30] += round(moved_s / 60)
        self.wall: NDArray[np.int64] = first + np.arange(n_minutes) + self._offsets
        self.hours = _firsts(self.wall // 60, self._offsets)
        self.days = _firsts(np.maximum.accumulate(self.wall // 1440))

    def names(self, seconds: Floats, unit: Literal["D", "s", "ms"]) -> NDArray[np.str_]:
        """ISO 8601 for these times from the first sample, with the offset if that is known."""
        if self._start is None or not len(seconds):
            return np.full(len(seconds), "")
        ms = np.floor((seconds - self.starts_s[0]) * 1000 + 1e-3).astype(np.int64)
        minutes = np.minimum(ms // 60_000, len(self.wall) - 1)
        moments = ((self.wall[minutes] - minutes) * 60_000 + ms).astype("M8[ms]")
        names: NDArray[np.str_] = np.datetime_as_string(moments, unit).astype("U23")
        if unit == "D" or not self._start.tzinfo:
            return names
        offsets, which = np.unique(self._offsets[minutes], return_inverse=True)
        zones = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in offsets]
        return np.char.add(names, np.array(zones)[which])


def _offset_min(unix_s: int, start: datetime) -> int:
    moment = datetime(1970, 1, 1, tzinfo=timezone.utc) + timedelta(seconds=unix_s)
    return (moment.astimezone(start.tzinfo).utcoffset() or timedelta()) // timedelta(minutes=1)


def _firsts(*keys: NDArray[np.int64]) -> Indices:
    """Where each run of equal keys starts."""
    return np.flatnonzero(np.r_[True, np.diff(keys).any(axis=0)])
