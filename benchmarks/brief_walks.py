"""Walks of a few steps, and how much the moment at which a recording starts matters."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

import cpedo
from benchmarks.corpus import Recording

RATE_HZ = 50
LENGTHS = (5, 8, 12)
_TASK_S = 10
_N_CUTS = 3  # from a recording, for each length; ten times as many from free living

Xyz = NDArray[np.float64]


def cut(r: Recording, start_s: float, end_s: float) -> Xyz:
    grid = np.arange(start_s, end_s, 1 / RATE_HZ)
    return np.column_stack([np.interp(grid, r.times, axis) for axis in r.arrays["xyz"].T])


def scenes(recordings: list[Recording], n_steps: int) -> Iterator[Xyz]:
    """Labelled wrist steps, cut half a step before and after, between two everyday tasks."""
    random = np.random.default_rng(n_steps)
    wrist = [r for r in recordings if r.row["placement"] == "wrist"]
    tasks = [r for r in wrist if r.row["group"] == "none-daily" and r.times[-1] > _TASK_S]

    def task() -> Xyz:
        r = tasks[random.integers(len(tasks))]
        start_s = random.uniform(0, r.times[-1] - _TASK_S)
        return cut(r, start_s, start_s + _TASK_S)

    for r in wrist:
        if r.row["group"] in ("walk-wrist", "free-living") and "step_times" in r.arrays and tasks:
            times = np.sort(r.arrays["step_times"])
            runs = np.lib.stride_tricks.sliding_window_view(times, n_steps + 2)
            runs = runs[np.diff(runs).max(axis=1) < 1]
            n_cuts = _N_CUTS * (10 if r.row["group"] == "free-living" else 1)
            for run in random.permutation(runs)[:n_cuts]:
                yield np.concatenate([task(), cut(r, run[:2].mean(), run[-2:].mean()), task()])


def _count(xyz: Xyz, **timing: object) -> int:
    return cpedo.count_steps(xyz, **timing).steps


def errors(
    recordings: list[Recording], count: Callable[..., int] = _count
) -> dict[str, list[float]]:
    """Per cent, for each scene or recording."""
    found = {
        f"a walk of {n} steps between tasks": [
            100 * abs(count(xyz, rate_hz=RATE_HZ) - n) / n for xyz in scenes(recordings, n)
        ]
        for n in LENGTHS
    }
    ranges = found["range of a short walk's count over 8 starts"] = []
    for r in recordings:
        if r.row["group"] == "short":
            starts = np.searchsorted(r.times, np.arange(8) * 0.08)
            counts = [count(r.arrays["xyz"][i:], times=r.times[i:]) for i in starts]
            ranges.append(100 * np.ptp(counts) / r.steps)
    return found
