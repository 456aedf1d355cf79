"""Days of samples, at 100 Hz by default, made of the corpus's real recordings end to end."""

import numpy as np
from numpy.typing import NDArray

from benchmarks import corpus

RATE_HZ = 100
N_DAY = 24 * 3600 * RATE_HZ


def _joined(recordings: list[corpus.Recording], rate_hz: float = RATE_HZ) -> NDArray[np.float32]:
    parts = []
    for r in recordings:
        xyz = r.arrays["xyz"]
        t = r.times
        grid = np.arange(0, t[-1], 1 / rate_hz)
        parts.append(np.column_stack([np.interp(grid, t, axis) for axis in xyz.T]))
    return np.concatenate(parts, dtype=np.float32)


def moving(rate_hz: float = RATE_HZ) -> NDArray[np.float32]:
    """The wearer walks, runs or climbs all day."""
    groups = ("walk-wrist", "walk-carried", "run", "stairs", "ankle", "free-living")
    walks = [r for r in corpus.load(parts=["first"]) if r.row["group"] in groups]
    return np.resize(_joined(walks, rate_hz), (round(24 * 3600 * rate_hz), 3))


def ordinary() -> NDArray[np.float32]:
    """2 hours of walking, 6 of everyday tasks, and 16 at rest with 4 mg of noise."""
    hour = N_DAY // 24
    tasks = _joined(
        [r for r in corpus.load(parts=["first"]) if r.row["group"] == "none-daily"][::4]
    )
    rest = np.random.default_rng(0).normal((0, 0.6, 0.8), 0.004, (16 * hour, 3))
    parts = rest, moving()[: 2 * hour], np.resize(tasks, (6 * hour, 3))
    return np.concatenate(parts, dtype=np.float32)
