"""Noticing a sensor that sends samples, but not true ones."""

import math
from collections.abc import Iterator

import numpy as np

from cpedo._checks import Floats, Samples
from cpedo._errors import warn
from cpedo.sensors import Sensor

STILL_G = 0.05  # the largest standard deviation of a sensor at rest
FAR_G = 0.25  # from 1 g: about the most that the data sheets' offsets allow

_WINDOW_S = 2.0
_N_FAR, _N_STUCK = 2, 5  # windows in a row
_BEYOND_MOTION_G = 3.5  # no wearer keeps up such a mean
_LIVELY_G, _DEAD_G = 0.15, 0.012  # standard deviations: of a walk, and of mere noise
_LEAST_SAMPLES = 4


class Windows:
    """Cuts a stream into stretches of one length."""

    def __init__(self, length_s: float) -> None:
        self._length_s = length_s
        self._xyz, self._times = np.empty((0, 3)), np.empty(0)

    def add(self, xyz: Samples, times: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The mean and the variance of each axis, in each window that these samples complete."""
        self._xyz = np.concatenate([self._xyz, xyz])
        self._times = np.concatenate([self._times, times])
        while len(self._times) and self._times[-1] >= (end_s := self._times[0] + self._length_s):
            n = int(self._times.searchsorted(end_s))
            window, self._xyz, self._times = self._xyz[:n], self._xyz[n:], self._times[n:]
            if n >= _LEAST_SAMPLES:
                mean = window.sum(axis=0) / n
                yield mean, np.square(window - mean).sum(axis=0) / n


class GravityWatch:
    """Warns of, and keeps in `problem`, an offset or an axis that does not move."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._windows = sensor, Windows(_WINDOW_S)
        self._n_far = self._n_stuck = 0
        self._far: str | None = None
        self._for_good = False  # an offset does not go away because some pose hides it
        self._stuck: int | None = None
        self._warned: set[str] = set()

    @property
    def problem(self) -> str | None:
        if self._stuck is None:
            return self._far
        return f"axis {'xyz'[self._stuck]} is stuck; check its wiring, or replace the sensor"

    def add(self, xyz: Samples, times: Floats) -> None:
        for mean, variance in self._windows.add(xyz, times):
            if self._sensor.health.problem:
                self._n_far = self._n_stuck = 0
                continue
            spreads = [math.sqrt(value) for value in variance.tolist()]
            self._check_axes(spreads)
            self._check_size(math.hypot(*mean.tolist()), max(spreads))
            kind = "far" if self._stuck is None else "xyz"[self._stuck]
            if self.problem and kind not in self._warned:
                self._warned.add(kind)
                warn(f"{self._sensor.name}: {self.problem}")

    def _check_axes(self, spreads: list[float]) -> None:
        if self._stuck is not None and spreads[self._stuck] > 2 * _DEAD_G:
            self._stuck = None
        lopsided = min(spreads) < _DEAD_G and max(spreads) > _LIVELY_G
        self._n_stuck = self._n_stuck + 1 if lopsided else 0
        if self._n_stuck >= _N_STUCK:
            self._stuck = spreads.index(min(spreads))

    def _check_size(self, size_g: float, spread_g: float) -> None:
        far = abs(size_g - 1) > FAR_G if spread_g < STILL_G else size_g > _BEYOND_MOTION_G
        self._n_far = self._n_far + 1 if far else 0
        if self._for_good:
            return
        if not far:
            self._far = None
        elif self._n_far >= _N_FAR:
            self._for_good = spread_g > 0  # a sketch that lost its chip for a while sends no noise
            self._far = (
                f"gravity reads {size_g:.2f} g, not 1 g, so the count may be far off; run "
                "`cpedo calibrate`, and pass its file as --calibration"
            )
