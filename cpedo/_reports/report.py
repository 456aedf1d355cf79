"""What counting a file gives."""

import copy
import json
import math
import os
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cpedo._checks import Floats
from cpedo._measures.odometer import LONGEST_STEP_S
from cpedo._reports import outputs
from cpedo._reports.tables import Table, Tables

SUMMARY_NAME = "summary.json"


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """A recording's steps, summed up. A table is a dict of columns, as pandas.DataFrame takes."""

    step_times: Floats  # seconds from the first sample, ascending
    start: datetime | None  # in the report's zone; naive if none is known
    duration_s: float  # gaps included
    days: Table
    _file: str
    _about: dict[str, Any]  # the summary's account of how the file was read
    _tables: Tables
    _signal: Floats | None = field(repr=False)  # a short recording's times and sizes, to plot

    @property
    def steps(self) -> int:
        return len(self.step_times)

    @cached_property
    def minutes(self) -> Table:
        return self._tables.minutes()

    @cached_property
    def hours(self) -> Table:
        return self._tables.hours()

    @cached_property
    def bouts(self) -> Table:
        return self._tables.bouts()

    def summary(self) -> dict[str, Any]:
        """The object that `cpedo count --json` prints."""
        days, tables = self.days, self._tables
        intervals = np.diff(self.step_times)
        intervals = intervals[intervals <= LONGEST_STEP_S]
        valid = days["steps"][days["valid"]]
        return {
            "file": self._file,
            "steps": self.steps,
            "start": self.start and self.start.isoformat(timespec="milliseconds"),
            "duration_s": round(self.duration_s, 3),
            "walking_min": _number(tables.walking_s.sum() / 60, 2),
            "bouts": len(self.bouts["steps"]),
            "cadence_spm": _number(60 / intervals.mean(), 1) if intervals.any() else None,
            "peak1_spm": _median(days["peak1_spm"]),
            "peak30_spm": _median(days["peak30_spm"]),
            "wear_h": _number(tables.wear_s.sum() / 3600, 3),
            "nonwear_h": _number(tables.nonwear_s.sum() / 3600, 3),
            "valid_days": len(valid),
            "steps_per_valid_day": _number(valid.mean(), 1) if len(valid) else None,
            "distance_m": _number(days["distance_m"].sum(), 1),
            "energy_kcal": _number(days["energy_kcal"].sum(), 1),
            **copy.deepcopy(self._about),
            "days": [dict(zip(days, row, strict=True)) for row in outputs.rows(days)],
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write minutes, hours, days, bouts and steps as CSV, and then summary.json."""
        self._save(Path(folder), {})

    def _save(self, folder: Path, stamp: dict[str, str]) -> None:
        outputs.prepare(folder, SUMMARY_NAME)  # so that a summary vouches for the files beside it
        for name in "minutes", "hours", "days", "bouts":
            outputs.write_csv(folder / f"{name}.csv", [getattr(self, name)])
        parts = np.array_split(self.step_times, self.steps // 20_000 + 1)
        names = self._tables.calendar.names
        steps = ({"time": names(part, "ms"), "time_s": part.round(3)} for part in parts)
        outputs.write_csv(folder / "steps.csv", steps)
        with outputs.atomic(folder / SUMMARY_NAME) as file:
            file.write(json.dumps(self.summary() | stamp, indent=1).encode() + b"\n")

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib Figure, after saving it if there is a path (.png, .svg or .pdf).

        Up to an hour shows the signal with its steps; more shows a row for each day.
        """
        from cpedo._reports import plots

        kind = None if path is None else plots.check_path(path)
        title = f"{Path(self._file).name}: {self.steps:,} steps"
        if self._signal is None:
            figure = plots.days(self._tables, self.days, title)
        else:
            figure = plots.signal(self._signal, self.step_times, self.duration_s, title)
        if path is not None:
            plots.save(figure, Path(path), kind)
        return figure

    def __repr__(self) -> str:
        return f"<Report file={self._file!r} steps={self.steps} duration_s={self.duration_s:g}>"


def _number(value: float, digits: int) -> float | None:
    return None if math.isnan(value) else round(float(value), digits)


def _median(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return _number(float(np.median(known)), 1) if len(known) else None
