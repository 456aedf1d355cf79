"""Steps and wear by minute, hour, day and bout. docs/reports.md has the definitions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._measures.odometer import Odometer
from cpedo._reports.calendar import Calendar, Indices
from cpedo._reports.wear import WINDOW_S

Table = dict[str, NDArray[Any]]

PER_MINUTE = 60 // WINDOW_S
_WALKING_STEPS = 3  # in a window
_FEWEST_WALKING_MINUTES = 5  # for a day's peak cadences
_VALID_MINUTE_S, _VALID_HOUR_S, _VALID_DAY_S = 30, 50 * 60, 21 * 3600
_BOUT_SHARE, _BOUT_PAUSE = 0.8, 3  # of walking windows; idle windows in a row


class Tables:
    def __init__(
        self, calendar: Calendar, step_times: Floats, covered: Floats, worn: Floats, end_s: float
    ) -> None:
        """`covered` and `worn` are seconds in each of the minutes' windows."""
        self.calendar, self._step_times, self._end_s = calendar, step_times, end_s
        self._edges_s = calendar.starts_s[0] + WINDOW_S * np.arange(len(covered) + 1)
        self._before = np.r_[0, np.searchsorted(step_times, self._edges_s[1:-1]), len(step_times)]
        steps = np.diff(self._before)
        self._walking = steps >= _WALKING_STEPS
        by_window = steps, covered * self._walking, worn, covered - worn
        self.steps, self.walking_s, self.wear_s, self.nonwear_s = (
            values.reshape(-1, PER_MINUTE).sum(axis=1) for values in by_window
        )

    def minutes(self) -> Table:
        return self._periods(np.arange(len(self.steps)), "s", 1, _VALID_MINUTE_S)

    def hours(self) -> Table:
        return self._periods(self.calendar.hours, "min", 60, _VALID_HOUR_S)

    def _periods(self, firsts: Indices, unit: str, unit_s: int, valid_s: int) -> Table:
        calendar = self.calendar
        starts_s = calendar.starts_s[firsts]
        names = calendar.names(starts_s, "s")
        if unit == "min" and names[0]:  # the first hour began before the recording did
            starts_s[0] -= 60 * (calendar.wall[0] % 60)
            names[0] = f"{names[0][:14]}00{names[0][16:]}"
        wear_s = np.add.reduceat(self.wear_s, firsts)
        return {
            "start": names,
            "start_s": starts_s.round(6) + 0.0,
            "steps": np.add.reduceat(self.steps, firsts),
            f"walking_{unit}": (np.add.reduceat(self.walking_s, firsts) / unit_s).round(2),
            f"wear_{unit}": (wear_s / unit_s).round(2),
            "valid": wear_s.round(2) >= valid_s,
        }

    def days(self, height_m: float | None, weight_kg: float | None) -> Table:
        firsts = self.calendar.days
        peaks = np.array([_peaks(steps) for steps in np.split(self.steps, firsts[1:])])
        wear_s = np.add.reduceat(self.wear_s, firsts)
        distance_m, energy_kcal = self._travel(height_m, weight_kg)
        return {
            "day": np.arange(1, len(firsts) + 1),
            "date": self.calendar.names(self.calendar.starts_s[firsts], "D"),
            "steps": np.add.reduceat(self.steps, firsts),
            "walking_min": (np.add.reduceat(self.walking_s, firsts) / 60).round(2),
            "peak1_spm": peaks[:, 0],
            "peak30_spm": peaks[:, 1].round(1),
            "wear_h": (wear_s / 3600).round(3),
            "nonwear_h": (np.add.reduceat(self.nonwear_s, firsts) / 3600).round(3),
            "valid": wear_s.round(2) >= _VALID_DAY_S,
            "distance_m": distance_m.round(1),
            "energy_kcal": energy_kcal.round(1),
        }

    def _travel(self, height_m: float | None, weight_kg: float | None) -> tuple[Floats, Floats]:
        firsts = self.calendar.days
        totals = np.full((len(firsts) + 1, 2), np.nan)
        if height_m:
            odometer = Odometer(height_m=height_m, weight_kg=weight_kg or 70)
            ends_s = [*self.calendar.starts_s[firsts[1:]].tolist(), self._end_s]
            days = np.split(self._step_times, self._before[firsts[1:] * PER_MINUTE])
            totals[0] = 0
            for day, (step_times, end_s) in enumerate(zip(days, ends_s, strict=True), 1):
                metrics = odometer.update(step_times, now_s=end_s)
                totals[day] = metrics.distance_m, metrics.energy_kcal if weight_kg else np.nan
        distance_m, energy_kcal = np.diff(totals, axis=0).T
        return distance_m, energy_kcal

    def bouts(self) -> Table:
        first, stop = np.array(_bouts(self._walking), dtype=np.intp).reshape(-1, 2).T
        starts_s = np.maximum(self._edges_s[first], 0)
        durations_s = np.minimum(self._edges_s[stop], self._end_s) - starts_s
        steps = self._before[stop] - self._before[first]
        return {
            "start": self.calendar.names(starts_s, "s"),
            "start_s": starts_s.round(6),
            "duration_s": durations_s.round(2),
            "steps": steps,
            "cadence_spm": (60 * steps / np.maximum(durations_s, 1)).round(1),
        }


def _peaks(steps: NDArray[np.int64]) -> tuple[float, float]:
    """The mean steps of a day's busiest minute, and of its 30 busiest."""
    if np.count_nonzero(steps >= _WALKING_STEPS * PER_MINUTE) < _FEWEST_WALKING_MINUTES:
        return np.nan, np.nan
    return float(steps.max()), float(np.sort(steps)[-30:].mean())


def _bouts(walking: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Each bout's first window, and the one after its last."""
    bouts: list[tuple[int, int]] = []
    n_walking = 0
    for start, stop in np.flatnonzero(np.diff(walking, prepend=False, append=False)).reshape(-1, 2):
        first, last = bouts[-1] if bouts else (0, 0)
        if bouts and start - last <= _BOUT_PAUSE and n_walking / (start - first) >= _BOUT_SHARE:
            bouts[-1] = first, stop
            n_walking += stop - start
        else:
            bouts.append((start, stop))
            n_walking = stop - start
    return bouts
