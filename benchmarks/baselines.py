"""What cpedo's speed is measured against."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal


def _band_passed(xyz: NDArray[Any], rate_hz: float) -> NDArray[np.float64]:
    sections = signal.butter(4, [0.5, 5], "band", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, np.linalg.norm(xyz, axis=1))


def scipy_peaks(xyz: NDArray[Any], rate_hz: float) -> NDArray[np.intp]:
    """The SciPy recipe: the sample number of each step."""
    x = _band_passed(xyz, rate_hz)
    s = x.std()
    return signal.find_peaks(
        x, height=x.mean() + 0.5 * s, distance=int(rate_hz / 3), prominence=0.3 * s
    )[0]


def scipy_autocorrelation(xyz: NDArray[Any], rate_hz: float) -> int:
    """The autocorrelation method by FFT: the number of steps."""
    x = _band_passed(xyz, rate_hz)
    x -= x.mean()
    first, last = int(rate_hz / 3), int(rate_hz / 0.5)
    r = signal.correlate(x, x, method="fft")[len(x) - 1 :][first - 1 : last + 2]
    peaks = signal.find_peaks(r, height=0.05 * r.max())[0]
    return len(x) // (first - 1 + int(peaks[0])) if len(peaks) else 0


def plain_read(xyz: NDArray[Any]) -> int:
    """Touch every byte once and do next to nothing with it: the limit for any method."""
    return int(xyz.reshape(-1).view(np.int16).max())
