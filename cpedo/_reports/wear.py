"""Wear and non-wear in windows of 10 s, by actipy's rule."""

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats
from cpedo._kernels.moments import moments

WINDOW_S = 10
STILL_G = 0.015  # the standard deviation that each axis stays under
NONWEAR_S = 90 * 60


class Windows:
    """Takes samples block by block. The first sample is `lead_s` into the first window."""

    def __init__(self, lead_s: float) -> None:
        self._lead_s = lead_s
        self._sums = np.zeros((0, 7))
        self._gaps = [np.empty((0, 2))]

    def add(self, xyz: NDArray[np.float32], times: Floats, gaps: Floats) -> None:
        first, last = (int((t + self._lead_s) // WINDOW_S) for t in (times[0], times[-1]))
        inner = np.arange(first + 1, last + 1) * WINDOW_S - self._lead_s
        edges = np.concatenate([[0], np.searchsorted(times, inner), [len(times)]], dtype=np.int64)
        self._grow(last + 1)
        self._sums[first : last + 1] += moments(xyz, edges)
        if len(gaps):
            self._gaps.append(gaps)

    def _grow(self, n: int) -> None:
        if n > len(self._sums):
            self._sums = np.pad(self._sums, ((0, n + n // 4 - len(self._sums)), (0, 0)))

    def seconds(
        self, n: int, duration_s: float, rate_hz: float, timed: bool
    ) -> tuple[Floats, Floats]:
        """For each of n windows: the seconds that have samples, and those of them that are wear."""
        self._grow(n)
        counts = self._sums[:n, 0]
        if timed:
            gaps = np.concatenate(self._gaps) + np.array([1 / rate_hz, 0])
            turns = np.concatenate([[0], gaps.ravel(), [duration_s]])
            so_far = np.cumsum(np.diff(turns, prepend=0) * (np.arange(len(turns)) % 2))
            covered = np.diff(np.interp(np.arange(n + 1) * WINDOW_S - self._lead_s, turns, so_far))
        else:
            covered = counts / rate_hz
        means = self._sums[:n, 1:] / np.maximum(counts, 1)[:, None]
        still = (means[:, 3:] - means[:, :3] ** 2 < STILL_G**2).all(axis=1)  # as are gaps
        worn = covered.copy()
        runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in runs[(runs[:, 1] - runs[:, 0]) * WINDOW_S >= NONWEAR_S]:
            worn[start:stop] = 0
        return covered, worn
