"""Twins of the `threshold` and `peak-valley` detectors and their stages.

A detector takes its first tick's number, its ticks, and the method's constants.
Filters give sums, not means; the constants are scaled to match.
"""

import math
from typing import Any, NamedTuple

from cpedo._counting.method_constants import TICK_HZ
from cpedo.reference.signal._resampling import Xyz


class Levels(NamedTuple):
    precision: list[int]  # for each axis
    axis: int  # the one that swings most
    threshold: float  # its midpoint; minus infinity, never crossed, if it swings too little


def moving_sum(values: list[int], length: int) -> list[int]:
    """Each value plus those before it; the first value has always held."""
    padded = [values[0]] * (length - 1) + values
    return [sum(padded[i : i + length]) for i in range(len(values))]


def dynamic_threshold(axes: list[list[int]], c: dict[str, Any]) -> list[Levels]:
    """The levels in force at each tick: they come from the window before."""
    levels = [Levels([c["min_precision"]] * 3, 0, -math.inf)] * c["window"]
    for start in range(0, len(axes[0]), c["window"]):
        window = [values[start : start + c["window"]] for values in axes]
        swings = [max(values) - min(values) for values in window]
        precision = [max(c["min_precision"], int(s * c["precision_ratio"])) for s in swings]
        axis = swings.index(max(swings))
        middle = (max(window[axis]) + min(window[axis])) // 2
        threshold = middle if swings[axis] >= c["min_swing"] else -math.inf
        levels += [Levels(precision, axis, threshold)] * c["window"]
    return levels[: len(axes[0])]


def shift_register(values: list[int], precisions: list[int]) -> list[tuple[int, int]]:
    """`old` and `new` at each tick."""
    pairs = []
    new = values[0]
    for value, precision in zip(values, precisions, strict=True):
        old = new
        if abs(value - old) > precision:
            new = value
        pairs.append((old, new))
    return pairs


def regulate(candidates: list[int], *, shortest: int, longest: int, run: int) -> list[int]:
    """Keep the candidates that are in a run of at least `run` well-spaced ones."""
    if run == 0:
        return candidates
    runs: list[list[int]] = []
    previous = -math.inf
    for tick in candidates:
        if tick - previous < shortest:
            runs.append([])
        elif tick - previous > longest:
            runs.append([tick])
        else:
            runs[-1].append(tick)
        previous = tick
    return [tick for ticks in runs if len(ticks) >= run for tick in ticks]


def threshold(first: int, ticks: list[Xyz], c: dict[str, Any]) -> list[float]:
    axes = [moving_sum([tick[axis] for tick in ticks], c["length"]) for axis in range(3)]
    levels = dynamic_threshold(axes, c)
    registers = [shift_register(axes[k], [at.precision[k] for at in levels]) for k in range(3)]
    candidates = []
    for i, at in enumerate(levels):
        old, new = registers[at.axis][i]
        if old >= at.threshold > new:
            candidates.append(first + i)
    delay = (c["length"] - 1) / 2
    return [max(tick - delay, first) / TICK_HZ for tick in regulate(candidates, **c["regulation"])]


def peak_valley(first: int, ticks: list[Xyz], c: dict[str, Any]) -> list[float]:
    if c["euclidean"]:
        values = [math.isqrt(x * x + y * y + z * z) for x, y, z in ticks]
    else:
        values = [abs(x) + abs(y) + abs(z) for x, y, z in ticks]
    for length in c["lengths"]:  # two moving averages make a triangular window
        values = moving_sum(values, length)
    padded = [values[0]] * 6 + values
    candidates = []
    peak, valley = None, False
    highest = lowest = values[0]
    for i, value in enumerate(values):
        falls = [padded[k + 1] < padded[k] for k in range(i, i + 6)]
        if falls == [False] * 3 + [True] * 3:
            peak = first + max(i - 3, 0)
        if falls == [True] * 3 + [False] * 3:
            valley = True
        highest, lowest = max(highest, value), min(lowest, value)
        if peak is not None and valley and highest - lowest > c["min_swing"]:
            candidates.append(peak)
            peak, valley = None, False
            highest = lowest = value
    delay = (sum(c["lengths"]) - 2) / 2
    return [max(tick - delay, first) / TICK_HZ for tick in regulate(candidates, **c["regulation"])]
