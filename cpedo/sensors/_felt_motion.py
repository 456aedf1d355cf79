"""What a simulated chip feels: a recording or an endless walk, at any moment."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cpedo import _synthetic
from cpedo._checks import MAX_RATE_HZ, Floats, check_rate, check_samples
from cpedo._errors import InputError
from cpedo._meaning.timeline import check_times

WALK_S = 120  # the walk repeats after this long
WALK_STEPS = 216


def turned(rate_hz: float) -> Floats:
    """A sensor that rests for 3 s on each of its six faces and then on a corner."""
    poses = [(0, 0, 1), (0, 1, 0), (0, 0, -1), (1, 0, 0), (0, -1, 0), (-1, 0, 0), (1, 1, 1)]
    corners_s = np.cumsum([1, 3] * len(poses)) - 1
    times = np.arange(corners_s[-1] * rate_hz) / rate_hz
    xyz = np.column_stack([np.interp(times, corners_s, a) for a in np.repeat(poses, 2, axis=0).T])
    return np.asarray(xyz / np.linalg.norm(xyz, axis=1, keepdims=True))


class FeltMotion:
    def __init__(self, xyz: ArrayLike | None, rate_hz: float | None, times: ArrayLike | None):
        self._endless = xyz is None
        if xyz is None:
            if rate_hz is not None or times is not None:
                raise InputError("rate_hz and times describe a recording; pass its xyz too")
            rate_hz = 100
            xyz = _synthetic.walk(WALK_S, rate_hz, cadence_spm=60 * WALK_STEPS / WALK_S, noise_g=0)
        samples = check_samples(xyz)
        if times is not None:
            seconds, timeline = check_times(times, len(samples))
            self._rate_hz = min(timeline.rate_hz, MAX_RATE_HZ)
        elif rate_hz is not None:
            self._rate_hz = check_rate(rate_hz)
            seconds = np.arange(len(samples)) / self._rate_hz
        else:
            raise InputError("pass rate_hz for evenly spaced samples, or times with one for each")
        usable = np.isfinite(samples).all(axis=1)
        if not usable.any():
            raise InputError("the recording has no usable samples")
        self._xyz, self._times = samples[usable], seconds[usable]
        self.duration_s = math.inf if self._endless else float(self._times[-1])

    def at(self, times: Floats, period_s: float) -> Floats:
        """(n, 3) in g. A faster recording is averaged over each period, as in a chip's filter."""
        n = max(round(self._rate_hz * period_s), 1)
        moments = (times[:, None] + ((np.arange(n) + 0.5) / n - 0.5) * period_s).ravel()
        if self._endless:
            moments %= WALK_S
        first, last = np.searchsorted(self._times, [moments.min(), moments.max()])
        near = slice(max(first - 1, 0), last + 1)
        axes = [np.interp(moments, self._times[near], axis) for axis in self._xyz[near].T]
        return np.asarray(np.column_stack(axes).reshape(-1, n, 3).mean(axis=1))
