"""From a recording and its count or step times to a cadence at every moment.

Where a recording has only a count, the result is model-labelled: a spectral
ridge gives the cadence, and the most gait-like moments are taken for walking
until they add up to the count. Only that one recording is looked at.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from benchmarks import corpus

RATE_HZ = 25
_HOP = 5  # samples between spectra
_LONGEST_STEP_S = 1.6

Array = NDArray[np.float32]


class Track(NamedTuple):
    xyz: Array  # (n, 3) at RATE_HZ
    step_hz: Array  # (n,), 0 where nobody walks


def label(recording: corpus.Recording) -> Track:
    xyz = _resampled(recording)
    step_times = recording.arrays.get("step_times")
    if recording.steps == 0:
        step_hz = np.zeros(len(xyz))
    elif step_times is not None and recording.row["set"] != "kisiel":  # whose times are loose
        # Foot sensors also mark shuffles that never reach the accelerometer.
        step_hz = _from_times(np.sort(step_times), len(xyz)) * (_movement(xyz) > 0.02)
    else:
        # Lesser movement may be fumbling beside a walk, or walking beside a run: try both.
        options = [_from_count(xyz, recording.steps, percentile) for percentile in (45, 75)]
        step_hz = min(options, key=lambda hz: abs(hz.sum() / RATE_HZ - recording.steps))
    return Track(xyz.astype(np.float32), step_hz.astype(np.float32))


def _resampled(recording: corpus.Recording) -> Array:
    xyz = recording.arrays["xyz"]
    t = recording.arrays.get("times", np.arange(len(xyz)) / float(recording.row["rate_hz"]))
    t = t - t[0]
    if "times" not in recording.arrays and float(recording.row["rate_hz"]) == RATE_HZ:
        return xyz
    grid = np.arange(0, t[-1], 1 / (8 * RATE_HZ))
    dense = np.column_stack([np.interp(grid, t, axis) for axis in xyz.T])
    return signal.resample_poly(dense, 1, 8, padtype="edge")


def _movement(x: Array) -> Array:
    """The root mean square of x's changes over about a second."""
    power = ((x - ndimage.gaussian_filter1d(x, 0.3 * RATE_HZ, axis=0)) ** 2).sum(axis=1)
    return np.sqrt(ndimage.gaussian_filter1d(power, 0.3 * RATE_HZ))


def _from_times(times: Array, n: int) -> Array:
    """Each step is spread over the time that is nearer to it than to its neighbours."""
    step_hz = np.zeros(n)
    for bout in np.split(times, np.flatnonzero(np.diff(times) > _LONGEST_STEP_S) + 1):
        if len(bout) < 3:
            continue
        intervals = ndimage.convolve1d(np.diff(bout), np.array([1, 2, 1]) / 4, mode="mirror")
        start = max(round((bout[0] - intervals[0] / 2) * RATE_HZ), 0)
        end = min(round((bout[-1] + intervals[-1] / 2) * RATE_HZ), n)
        middles = (bout[1:] + bout[:-1]) / 2
        step_hz[start:end] = 1 / np.interp(np.arange(start, end) / RATE_HZ, middles, intervals)
    return step_hz


def _amplitudes(x: Array, hz: Array, window_s: float) -> Array:
    """(time, frequency): the amplitude of x's columns together."""
    half = round(window_s * RATE_HZ / 2)
    taper = signal.windows.hann(2 * half + 1)
    waves = taper[:, None] * np.exp(2j * np.pi * np.outer(np.arange(len(taper)) / RATE_HZ, hz))
    x = np.pad(x - ndimage.gaussian_filter1d(x, 0.6 * RATE_HZ, axis=0), ((half, half), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(x, len(taper), axis=0)[::_HOP]
    return np.linalg.norm(windows @ waves, axis=1) / taper.sum()


def _ridge(score: Array, stiffness: float) -> NDArray[np.intp]:
    """The path through (time, frequency) with the best score less its cost of bending."""
    bins = np.arange(score.shape[1])
    cost = stiffness * (bins[:, None] - bins) ** 2
    best, came_from = score[0], []
    for row in score[1:]:
        options = best - cost
        came_from.append(options.argmax(axis=1))
        best = options.max(axis=1) + row
    path = [best.argmax()]
    for back in reversed(came_from):
        path.append(back[path[-1]])
    return np.array(path[::-1])


def _from_count(xyz: Array, steps: int, percentile: float) -> Array:
    norm = np.linalg.norm(xyz, axis=1, keepdims=True)
    movement = _movement(norm)
    moving_s = (movement > 0.5 * np.percentile(movement, percentile)).sum() / RATE_HZ
    hz = steps / moving_s * np.geomspace(0.72, 1.5, 64)  # not half or double the cadence
    score = 2 * _amplitudes(norm, hz, 4) + sum(
        weight * _amplitudes(xyz, hz * harmonic, 4)
        for harmonic, weight in ((0.5, 0.7), (1, 1), (1.5, 0.7), (2, 0.5))
    )
    path = _ridge(score / np.percentile(score.max(axis=1), 75), stiffness=0.03)
    along = np.arange(len(path)), path
    step_hz = ndimage.gaussian_filter1d(hz[path], 2)
    # Walking is where the step rhythm is about as strong as usual, and the pose is steady.
    strength = (_amplitudes(norm, hz, 1.5) + 0.5 * _amplitudes(xyz, hz, 1.5))[along]
    drift = ndimage.gaussian_filter1d(xyz, 0.55 * RATE_HZ, axis=0, order=1)[::_HOP]
    turning = np.linalg.norm(drift, axis=1) * RATE_HZ
    likeness = np.minimum(strength / np.percentile(strength, percentile - 10), 1) / (
        1 + (turning / 0.5) ** 2
    )
    likeness = ndimage.gaussian_filter1d(likeness, 1, mode="nearest")
    share = step_hz * _HOP / RATE_HZ
    candidates = [_tidy(likeness > level) for level in np.linspace(0.25, 0.7, 24)]
    walking = min(candidates, key=lambda mask: abs(share[mask].sum() - steps))
    return _stretch(step_hz * walking, len(xyz))


def _stretch(values: Array, n: int) -> Array:
    return values[np.minimum((np.arange(n) + _HOP // 2) // _HOP, len(values) - 1)]


def _tidy(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Fill pauses under 1.4 s, then drop walks under 2.2 s."""
    closed = ndimage.minimum_filter1d(ndimage.maximum_filter1d(np.pad(mask, 8), 7), 7)
    return ndimage.maximum_filter1d(ndimage.minimum_filter1d(closed, 11), 11)[8:-8]
