"""How far `auto`'s count moves when the sensor changes: python -m benchmarks.robustness"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate
from scipy.spatial.transform import Rotation

import cpedo
from benchmarks import corpus

Array = NDArray[Any]
Change = Callable[[Array, Array, np.random.Generator], tuple[Array, Array]]


def _at_rate(rate_hz: float) -> Change:
    """Sample the movement with no filter, as a cheap sensor does."""

    def change(xyz: Array, t: Array, _: np.random.Generator) -> tuple[Array, Array]:
        grid = np.arange(t[0], t[-1], 1 / rate_hz)
        return interpolate.PchipInterpolator(t, xyz)(grid), grid

    return change


def _direction(random: np.random.Generator) -> Array:
    return Rotation.random(None, random).apply((0, 0, 1))


CHANGES: dict[str, Change] = {
    "any rotation": lambda xyz, t, r: (Rotation.random(None, r).apply(xyz), t),
    **{f"{hz:g} Hz": _at_rate(hz) for hz in (12.5, 20, 50, 104, 3200)},
    "clipping at 2 g": lambda xyz, t, r: (xyz.clip(-2, 2), t),
    "ADXL345 noise and steps": lambda xyz, t, r: (
        np.round(xyz * 256 + r.normal(0, (0.75, 0.75, 1.1), xyz.shape)) / 256,
        t,
    ),
    "10% gain error": lambda xyz, t, r: (xyz * r.choice((0.9, 1.1), 3), t),
    "250 mg offset": lambda xyz, t, r: (xyz + 0.25 * _direction(r), t),
    "4% clock error": lambda xyz, t, r: (xyz, t * r.choice((0.96, 1.04))),
}


def walks(recordings: list[corpus.Recording]) -> list[corpus.Recording]:
    return [r for r in recordings if r.row["group"] in ("walk-wrist", "walk-carried")]


def movement(recordings: list[corpus.Recording], change: Change) -> float:
    """The mean change of the count, in per cent of the true count."""
    random = np.random.default_rng(0)
    moved = []
    for r in recordings:
        xyz = r.arrays["xyz"].astype(np.float64)
        times = r.arrays.get("times", np.arange(len(xyz)) / float(r.row["rate_hz"]))
        times, distinct = np.unique(times, return_index=True)
        xyz, times = change(xyz[distinct], times, random)
        moved.append(abs(cpedo.count_steps(xyz, times=times).steps - r.count().steps) / r.steps)
    return 100 * float(np.mean(moved))


if __name__ == "__main__":
    chosen = walks(corpus.load(parts=["first"]))
    print("| Change | The count moves by, % |\n|---|--:|")
    for name, change in CHANGES.items():
        print(f"| {name} | {movement(chosen, change):.2f} |")
