"""Finding the poses in which a sensor rested, though its unit may be unknown."""

from collections import deque

import numpy as np

from cpedo._checks import Floats
from cpedo.cli._gravity_watch import STILL_G

WINDOW_S = 0.5

_N_WINDOWS = 3  # make a rest
_APART_G = 0.5  # about 30 degrees
_MOST_RESTS = 2000


class Poses:
    """1 g is taken to be half the extent of the steady readings, and at least `least_g`.

    That grows as the sensor is turned, so the poses are chosen anew after each window.
    """

    def __init__(self, least_g: float) -> None:
        self.means = np.empty((0, 3))
        self.is_still = False
        self._least_g = least_g
        self._recent: deque[tuple[Floats, Floats]] = deque(maxlen=_N_WINDOWS)
        self._rests: list[tuple[float, Floats]] = []  # each one's spread and mean, stillest first
        self._low, self._high, self._noise = np.full(3, np.inf), np.full(3, -np.inf), np.inf

    def add(self, mean: Floats, variance: Floats) -> None:
        self._recent.append((mean, variance))
        if len(self._recent) < _N_WINDOWS:
            return
        means, variances = np.array(self._recent).swapaxes(0, 1)
        mean = means.mean(axis=0)
        spread = float(np.sqrt(variances.mean(axis=0) + means.var(axis=0)).max())
        # Whatever the unit, a sensor is steady when its mean moves less than its samples do.
        if np.ptp(means, axis=0).max() <= np.sqrt(variances.max(axis=1).min()):
            self._low, self._high = np.minimum(self._low, mean), np.maximum(self._high, mean)
            self._noise = min(self._noise, spread)
        one_g = max(self._least_g, float((self._high - self._low).max()) / 2)
        if not self._least_g and self._noise < np.inf:
            one_g = max(one_g, 1.5 * self._noise / STILL_G)  # for the first pose
        self.is_still = spread <= STILL_G * one_g
        if self.is_still:
            self._rests = sorted([*self._rests, (spread, mean)], key=lambda rest: rest[0])
            del self._rests[_MOST_RESTS:]
        left = np.array([m for s, m in self._rests if s <= STILL_G * one_g]).reshape(-1, 3)
        poses = []
        while len(left):
            poses.append(left[0])
            left = left[np.linalg.norm(left - left[0], axis=1) > _APART_G * one_g]
        self.means = np.array(poses).reshape(-1, 3)
