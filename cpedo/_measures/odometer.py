"""Distance, speed, cadence and energy from step times. docs/metrics.md has the formulas."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cpedo._checks import Floats, check_height, check_number, check_weight
from cpedo._errors import InputError

Model = Literal["continuous", "zhao"]

LONGEST_STEP_S = 2.0  # steps further apart belong to different walks
RUN_CADENCE_SPM = 145.0  # from here on, stepping is taken for running

_N_SMOOTHED = 4  # a step's cadence is that of the last four intervals: two whole strides
_STALE_S = LONGEST_STEP_S + 3  # the next step would have been confirmed by now
_KCAL_PER_ML_O2 = 0.005
_CADENCE_SPM = (40, 80, 110, 140, 160, 180, 240)
_STEP_PER_HEIGHT = (0.25, 0.33, 0.415, 0.5, 0.58, 0.7, 1.0)
_ZHAO_BIN_S = 2.0
_ZHAO_STEP_PER_HEIGHT = np.array([1 / 5, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1 / 1.2, 1, 1, 1.2])


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """Distance and energy are totals; energy includes what the body uses at rest."""

    __module__ = "cpedo"  # a pickle names the public class

    distance_m: float
    speed_m_s: float
    cadence_spm: float
    energy_kcal: float


class Odometer:
    """Turns step times into `Metrics` as they arrive, in constant memory.

    `model` is "continuous", or "zhao" for the formulas of Zhao's article.
    """

    __module__ = "cpedo"

    def __init__(self, *, height_m: float, weight_kg: float, model: Model = "continuous") -> None:
        self._height_m = check_height(height_m)
        self._weight_kg = check_weight(weight_kg)
        if model not in ("continuous", "zhao"):
            raise InputError(f"model is {model!r}; expected 'continuous' or 'zhao'")
        self._model = model
        self._now_s = 0.0
        self._recent = np.empty(0)  # the last steps: all that the next one's measures depend on
        # Sums over everything so far: distance, energy above rest, time stepping, steps.
        self._totals = np.zeros(4)
        self._speed_m_s = self._cadence_spm = 0.0

    def update(self, step_times: ArrayLike, *, now_s: float | None = None) -> Metrics:
        """Add new steps; return the totals with the present speed and cadence.

        `now_s` is the time of the latest sample, on the steps' clock. Without
        it, time stands still at the latest step.
        """
        try:
            new = np.asarray(step_times, dtype=np.float64)
            times = np.concatenate([self._recent, new])
        except (TypeError, ValueError):
            raise InputError("step_times must be a flat sequence of seconds") from None
        if len(new) and not (np.isfinite(new).all() and (np.diff(times, prepend=0) >= 0).all()):
            raise InputError("step_times must be finite, from 0 up, and later than earlier steps")
        if now_s is not None:
            self._now_s = max(self._now_s, check_number("now_s", now_s, 0, 1e10))
        if len(new):
            self._now_s = max(self._now_s, float(new[-1]))
            measure = self._zhao if self._model == "zhao" else self._continuous
            # New steps change the measures of recent ones, so take those back first.
            self._totals -= measure(self._recent).sum(axis=1)
            rows = measure(times)
            self._totals += rows.sum(axis=1)
            self._recent = times[times >= times[-1] - (_N_SMOOTHED + 1) * LONGEST_STEP_S]
            # Zhao's last bin may still be filling; the one before it is whole.
            back = 2 if self._model == "zhao" and rows.shape[1] > 1 else 1
            distance_m, _, seconds, steps = rows[:, -back].tolist()
            self._speed_m_s, self._cadence_spm = distance_m / seconds, 60 * steps / seconds
        if len(self._recent) and self._now_s - self._recent[-1] <= _STALE_S:
            return self._metrics(self._speed_m_s, self._cadence_spm)
        return self._metrics(0.0, 0.0)

    def overall(self) -> Metrics:
        """The totals, with mean speed and cadence over the time spent stepping."""
        distance_m, _, seconds, steps = self._totals.tolist()
        if not steps:
            return self._metrics(0.0, 0.0)
        return self._metrics(distance_m / seconds, 60 * steps / seconds)

    def _metrics(self, speed_m_s: float, cadence_spm: float) -> Metrics:
        rest_per_kg_s = 1 / 3600 if self._model == "zhao" else 3.5 / 60 * _KCAL_PER_ML_O2
        return Metrics(
            distance_m=float(self._totals[0]),
            speed_m_s=speed_m_s,
            cadence_spm=cadence_spm,
            energy_kcal=float(self._totals[1]) + rest_per_kg_s * self._weight_kg * self._now_s,
        )

    def _zhao(self, times: Floats) -> Floats:
        """A column for each 2 s that has steps."""
        n = np.unique(times // _ZHAO_BIN_S, return_counts=True)[1]
        distance_m = n * _ZHAO_STEP_PER_HEIGHT[np.minimum(n, 8)] * self._height_m
        above_rest = (distance_m / _ZHAO_BIN_S / 400 - 1 / 1800) * self._weight_kg
        return np.array([distance_m, above_rest, np.full(len(n), _ZHAO_BIN_S), n])

    def _continuous(self, times: Floats) -> Floats:
        """A column for each step."""
        index = np.arange(len(times))
        first = np.diff(times, prepend=-np.inf) > LONGEST_STEP_S
        back = np.minimum(index - np.maximum.accumulate(index * first), _N_SMOOTHED)
        seconds = (times - times[index - back]) / np.maximum(back, 1)
        # A walk's first step takes as long as its second; a lone one, 1 s.
        following = np.diff(times, append=np.inf)[first]
        seconds[first] = np.where(following > LONGEST_STEP_S, 1.0, following)
        seconds = np.maximum(seconds, 0.2)
        cadence_spm = 60 / seconds
        distance_m = np.interp(cadence_spm, _CADENCE_SPM, _STEP_PER_HEIGHT) * self._height_m
        ml_o2_per_kg_m = np.interp(cadence_spm - RUN_CADENCE_SPM, (-10, 10), (0.1, 0.2))
        above_rest = ml_o2_per_kg_m * distance_m * self._weight_kg * _KCAL_PER_ML_O2
        return np.array([distance_m, above_rest, seconds, np.ones(len(times))])
