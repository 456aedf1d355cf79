"""From samples to ticks: twins of quantise.pxd, resampler.pxd and pipeline.pxd's gaps."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpedo._checks import LONGEST_HOLD_S, Floats, Samples
from cpedo._counting.method_constants import COUNTS_PER_G

CELL = 4096  # units of time in a tick
_RAMP = 1024  # squares of time are rounded down to a multiple of this

Xyz = Sequence[int]
Stretch = list[tuple[int, Xyz]]  # each sample's position in units of time, and its counts


def quantise(samples: Samples, per_g: float) -> list[Xyz | None]:
    """Counts of 1/1024 g, worked out in float32; None for a sample that is not finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = samples.astype(np.float32)
        counts = np.clip(values * np.float32(COUNTS_PER_G / per_g), -32767, 32767).tolist()
    return [
        [round(count) for count in row] if finite else None
        for row, finite in zip(counts, map(all, np.isfinite(values)), strict=True)
    ]


def positions(n: int, seconds: Floats | None, rate_hz: float, tick_hz: int) -> list[int]:
    if seconds is None:
        return [int(i * (tick_hz * CELL / rate_hz) + 0.5) for i in range(n)]
    return [int(time * (tick_hz * CELL) + 0.5) for time in seconds.tolist()]


def stretches(positions: list[int], counts: list[Xyz | None], tick_hz: int) -> list[Stretch]:
    """Drop missing samples, then cut wherever the wait for the next is too long."""
    found: list[Stretch] = []
    for position, sample in zip(positions, counts, strict=True):
        if sample is not None:
            if not found or position - found[-1][-1][0] > LONGEST_HOLD_S * tick_hz * CELL:
                found.append([])
            found[-1].append((position, sample))
    return found


def resample(stretch: Stretch, *, smooth: bool) -> tuple[int, list[Xyz]]:
    """Return the first tick's number, and a tick for each cell that the stretch completes.

    Each sample holds until the next, and the first has always held. A tick is
    the mean over its cell or, if smooth, under a triangle that peaks where its
    cell starts.
    """
    first, end = stretch[0][0] // CELL, stretch[-1][0] // CELL
    sums = {cell: [0, 0, 0] for cell in range(first - 1, end + 2)}
    for (start, sample), (stop, _) in pairwise([((first - 1) * CELL, stretch[0][1]), *stretch]):
        for cell in range(start // CELL, stop // CELL + 1):
            a, b = max(start - cell * CELL, 0), min(stop - cell * CELL, CELL)
            rising = b * b // _RAMP - a * a // _RAMP if smooth else 0  # goes to the next tick
            for axis in range(3):
                sums[cell][axis] += sample[axis] * (2 * CELL // _RAMP * (b - a) - rising)
                sums[cell + 1][axis] += sample[axis] * rising
    whole = 2 * CELL * CELL // _RAMP
    return first, [[(s + whole // 2) // whole for s in sums[cell]] for cell in range(first, end)]
