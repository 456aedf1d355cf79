"""The methods that band-pass a whole recording.

`kernels` is the compiled module or its twin, cpedo.reference.published._whole_recording.
"""

import math
from types import ModuleType
from typing import NamedTuple

import numpy as np

from cpedo._checks import LONGEST_HOLD_S, Floats
from cpedo._counting.arguments import Arguments
from cpedo._kernels.cpu import use_vector
from cpedo.methods import Autocorrelation, Fusion, Peaks, ZeroCrossing, _BandPassed

_PAD = 51  # room at each end of a signal for the highest order's padding
_STILL_G = 1e-6  # a signal with a smaller standard deviation is only rounding error

Stretches = list[tuple[float, Floats]]  # between gaps: the start in seconds, and even samples


class _Signal(NamedTuple):
    stretches: Stretches
    mean: float
    deviation: float


def step_times(given: Arguments, kernels: ModuleType) -> tuple[Floats, int]:
    """Return the step times and the number of samples that were not finite."""
    parts = (
        list(vars(given.method).values()) if isinstance(given.method, Fusion) else [given.method]
    )
    signals: dict[tuple[float, float, int], _Signal] = {}
    results = []
    for part in parts:
        assert isinstance(part, _BandPassed)
        band = part.low_hz, part.high_hz, part.order
        if band not in signals:
            stretches, n_missing = _padded_norms(given, kernels)
            signals[band] = _band_pass(stretches, part, given.rate_hz, kernels)
        signal = signals[band]
        found = [
            start_s + _detect(x, signal, part, given.rate_hz, kernels) / given.rate_hz
            for start_s, x in signal.stretches
        ]
        results.append(np.concatenate([np.empty(0), *found]))
    return sorted(results, key=len)[len(results) // 2], n_missing


def design(low_hz: float, high_hz: float, order: int, rate_hz: float) -> tuple[Floats, float]:
    """A Butterworth band-pass: each section's a1 and a2, and the whole filter's gain."""
    if high_hz > 0.49 * rate_hz:
        high_hz = 0.45 * rate_hz
    low, high = (math.tan(math.pi * hz / rate_hz) for hz in (low_hz, high_hz))
    sections = []
    gain = (high - low) ** order
    for k in range((order + 1) // 2):
        centre = -np.exp(1j * math.pi * (order - 1 - 2 * k) / (2 * order)) * (high - low) / 2
        p, q = (centre + sign * np.sqrt(centre**2 - low * high) for sign in (1, -1))
        # The prototype's one real pole, at an odd order, gives a single section.
        for a, b in [(p, q)] if 2 * k + 1 == order else [(p, p.conj()), (q, q.conj())]:
            gain /= ((1 - a) * (1 - b)).real
            za, zb = (1 + a) / (1 - a), (1 + b) / (1 - b)
            sections.append((-(za + zb).real, (za * zb).real))
    return np.array(sections), float(gain)


def _padded_norms(given: Arguments, kernels: ModuleType) -> tuple[Stretches, int]:
    """The norm in g at an even rate, with _PAD unset values at each end of each stretch."""
    padded = np.empty(len(given.samples) + 2 * _PAD)
    norms = padded[_PAD:-_PAD]
    n_missing = kernels.norms(given.samples, 1 / given.per_g, norms, use_vector())
    if given.times is None and not n_missing:
        return [(0.0, padded)], 0
    if (seconds := given.seconds()) is None:
        seconds = np.arange(len(norms)) / given.rate_hz
    if n_missing:
        usable = norms < 1e100
        seconds, norms = seconds[usable], norms[usable]
    cuts = np.flatnonzero(np.diff(seconds) > LONGEST_HOLD_S) + 1
    stretches = []
    for t, x in zip(np.split(seconds, cuts), np.split(norms, cuts), strict=True):
        if len(t) > 1:
            n = round((t[-1] - t[0]) * given.rate_hz) + 1
            stretches.append(
                (t[0], np.interp(np.arange(-_PAD, n + _PAD) / given.rate_hz + t[0], t, x))
            )
    return stretches, n_missing


def _band_pass(
    stretches: Stretches, method: _BandPassed, rate_hz: float, kernels: ModuleType
) -> _Signal:
    """Filter in place, with the odd padding of scipy.signal.sosfiltfilt."""
    poles, gain = design(method.low_hz, method.high_hz, method.order, rate_hz)
    pad = 3 * (2 * method.order + 1)
    filtered = []
    n, total, squares = 0, 0.0, 0.0
    for start_s, padded in stretches:
        x = padded[_PAD:-_PAD]
        if len(x) <= pad:
            continue
        extended = padded[_PAD - pad : len(padded) - _PAD + pad]
        extended[:pad] = 2 * x[0] - x[pad:0:-1]
        extended[-pad:] = 2 * x[-1] - x[-2 : -pad - 2 : -1]
        kernels.band_pass(extended, poles, gain, use_vector())
        filtered.append((start_s, x))
        sums = kernels.sums(x)
        n, total, squares = n + len(x), total + sums[0], squares + sums[1]
    mean = total / max(n, 1)
    deviation = math.sqrt(max(squares / max(n, 1) - mean * mean, 0))
    return _Signal(filtered if deviation > _STILL_G else [], mean, deviation)


def _detect(
    x: Floats, signal: _Signal, method: _BandPassed, rate_hz: float, kernels: ModuleType
) -> Floats:
    """The steps of one stretch, as sample numbers."""
    assert isinstance(method, Peaks | ZeroCrossing | Autocorrelation)
    distance = round(method.min_interval_s * rate_hz, 9)
    first = max(int(distance), 1)
    if isinstance(method, Peaks):
        height = signal.mean + method.height_sd * signal.deviation
        prominence = method.prominence_sd * signal.deviation
        return np.asarray(kernels.find_peaks(x, height, first, prominence, use_vector()))
    if isinstance(method, ZeroCrossing):
        return np.asarray(kernels.find_crossings(x, signal.mean, distance, use_vector()))
    last = min(int(method.max_interval_s * rate_hz), len(x) - 2)
    if last < first:
        return np.empty(0)
    # The signal holds nothing much above high_hz, so products at 10 times that give the sum.
    stride = max(int(rate_hz / (10 * method.high_hz)), 1)
    r = kernels.autocorrelation(x - signal.mean, stride, first - 1, last - first + 3, use_vector())
    peaks = np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:]) & (r[1:-1] > 0))
    if not len(peaks):
        return np.empty(0)
    heights = r[peaks + 1]
    period = first + int(peaks[(heights >= method.main_peak_ratio * heights.max()).argmax()])
    return np.arange(0.5, len(x) // period, dtype=np.float64) * period
