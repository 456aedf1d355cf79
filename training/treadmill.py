"""Fit step length and energy to treadmill trials: python -m training.treadmill [FILE]

The file has a row for each trial: wearer, height_m, weight_kg, speed_m_s, cadence_spm and gross
watts. The fitted points are printed for cpedo/_measures/odometer.py, with the errors when each
wearer is left out of the fit.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from benchmarks import corpus
from cpedo._measures import odometer

Array = NDArray[Any]

_FITTED = slice(1, -1)  # the first and last cadence lie outside the trials
_N_COSTS = len(odometer.COST_CADENCE_SPM)
_RUNNING_M_S = 2.0


def load(path: Path = corpus.DATA / "corpus" / "treadmill.csv") -> Array:
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def shipped() -> Array:
    return np.array([*odometer.STEP_PER_HEIGHT[_FITTED], *odometer.JOULES_PER_KG_M])


def errors(points: Array, trials: Array) -> Array:
    """(2, trials): the relative error of speed and of power."""
    steps = np.array(odometer.STEP_PER_HEIGHT)
    steps[_FITTED] = points[:-_N_COSTS]
    cadence, weight = trials["cadence_spm"], trials["weight_kg"]
    speed = np.interp(cadence, odometer.CADENCE_SPM, steps) * trials["height_m"] * cadence / 60
    moving = speed * np.interp(cadence, odometer.COST_CADENCE_SPM, points[-_N_COSTS:])
    watts = odometer.REST_W_PER_KG * weight + moving * odometer.moved_kg(weight)
    return np.array([speed / trials["speed_m_s"] - 1, watts / trials["watts"] - 1])


def fit(trials: Array) -> Array:
    """Step length from the speeds, and then the cost of a metre from the watts."""

    def best(start: Array, residuals: Any) -> Array:
        return optimize.least_squares(residuals, start, loss="soft_l1", f_scale=0.05).x

    guess = np.full(_N_COSTS, 3.0)
    n = len(odometer.STEP_PER_HEIGHT[_FITTED])
    steps = best(np.full(n, 0.4), lambda x: errors(np.append(x, guess), trials)[0])
    costs = best(guess, lambda x: errors(np.append(steps, x), trials)[1])
    return np.append(steps, costs)


def cross_validate(trials: Array) -> dict[str, float]:
    """The mean error in per cent, leaving out one wearer at a time."""
    found = np.empty((2, len(trials)))
    for wearer in np.unique(trials["wearer"]):
        held = trials["wearer"] == wearer
        found[:, held] = errors(fit(trials[~held]), trials[held])
    running = trials["speed_m_s"] >= _RUNNING_M_S
    return {
        f"{measure}, {gait}": 100 * float(np.abs(row[rows]).mean())
        for measure, row in zip(("distance", "energy"), found, strict=True)
        for gait, rows in (("walking", ~running), ("running", running))
    }


if __name__ == "__main__":
    table = load(*map(Path, sys.argv[1:]))
    print("Step / height, then J/kg/m:", fit(table).round(3))
    for name, error in cross_validate(table).items():
        print(f"{name}: {error:.1f}%")
