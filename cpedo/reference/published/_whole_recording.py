"""Twins of the whole-recording kernels, with the signatures of cpedo._kernels.whole_recording."""

import math
from itertools import groupby, takewhile

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats, Samples


def norms(xyz: Samples, scale: float, out: Floats, vector: bool) -> int:
    sizes = [math.sqrt(x * x + y * y + z * z) * scale for x, y, z in xyz.tolist()]
    out[:] = sizes
    return sum(not size < 1e100 for size in sizes)


def band_pass(x: Floats, poles: Floats, gain: float, vector: bool) -> None:
    values = x.tolist()
    for _direction in "forwards", "backwards":
        for a1, a2 in poles.tolist():
            inputs, outputs = [values[0]] * 2 + values, [0.0, 0.0]  # at rest on the first value
            for n in range(2, len(inputs)):
                outputs.append(inputs[n] - inputs[n - 2] - a2 * outputs[-2] - a1 * outputs[-1])
            values = outputs[2:]
        values = [gain * value for value in reversed(values)]
    x[:] = values


def sums(x: Floats) -> tuple[float, float]:
    return math.fsum(x), math.fsum(x * x)


def find_peaks(
    x: Floats, height: float, distance: int, prominence: float, vector: bool = False
) -> NDArray[np.intp]:
    values = x.tolist()
    peaks = []
    for value, group in groupby(range(len(values)), values.__getitem__):
        plateau = list(group)
        left, right = plateau[0] - 1, plateau[-1] + 1
        inside = left >= 0 and right < len(values)
        if inside and values[left] < value > values[right] and value >= height:
            peaks.append((left + right) // 2)

    apart: set[int] = set()
    for peak in sorted(peaks, key=lambda i: (values[i], i), reverse=True):
        if apart.isdisjoint(range(peak - distance + 1, peak + distance)):
            apart.add(peak)

    def drop(peak: int, side: range) -> float:
        """How far the signal falls on one side before it gets higher than the peak."""
        lower = takewhile(lambda value: value <= values[peak], (values[i] for i in side))
        return float(values[peak] - min(lower))

    kept = [
        peak
        for peak in sorted(apart)
        if min(drop(peak, range(peak, -1, -1)), drop(peak, range(peak, len(values)))) >= prominence
    ]
    return np.array(kept, dtype=np.intp)


def find_crossings(
    x: Floats, level: float, distance: float, vector: bool = False
) -> NDArray[np.intp]:
    values = x.tolist()
    found: list[int] = []
    for n in range(1, len(values)):
        if values[n - 1] < level <= values[n] and (not found or n - found[-1] >= distance):
            found.append(n)
    return np.array(found, dtype=np.intp)


def autocorrelation(x: Floats, stride: int, first_lag: int, n_lags: int, vector: bool) -> Floats:
    values = x.tolist()
    return np.array(
        [
            sum(values[i] * values[i + lag] for i in range(0, len(values) - lag, stride))
            for lag in range(first_lag, first_lag + n_lags)
        ],
        dtype=np.float64,
    )
