"""Pure-Python twins of the kernels: slow, and written to be read.

They are the executable specification. Each streaming stage here is a function
of a whole stretch of data, so none of the kernels' bookkeeping is in the way.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpedo import _gait, _whole
from cpedo._job import check_job
from cpedo._plan import DEFAULT_METHOD, STREAMING, TICK_HZ, constants
from cpedo._result import Result
from cpedo.methods import Auto, Method
from cpedo.reference import _auto, _batch, _published, _resampling

__all__ = ["count_steps"]

_DETECTORS = {
    "auto": _auto.auto,
    "threshold": _published.threshold,
    "peak-valley": _published.peak_valley,
}


def count_steps(
    xyz: ArrayLike,
    rate_hz: float | None = None,
    *,
    times: ArrayLike | None = None,
    method: str | Method = DEFAULT_METHOD,
    units: str | float = "g",
    gravity: bool = True,
    threads: int = 1,
) -> Result:
    """The same arguments and step times as `cpedo.count_steps`, without compiled code."""
    job = check_job(xyz, rate_hz, times, method, units, gravity, threads)
    if not isinstance(job.method, STREAMING):
        return job.result(*_whole.step_times(job, _batch))
    counts = _resampling.quantise(job.samples, job.per_g)
    smooth = isinstance(job.method, Auto)
    tick_hz = _gait.TICK_HZ if smooth else TICK_HZ
    positions = _resampling.positions(len(counts), job.seconds, job.rate_hz, tick_hz)
    step_times = []
    for stretch in _resampling.stretches(positions, counts, tick_hz):
        first, ticks = _resampling.resample(stretch, smooth=smooth)
        if ticks:
            detect = _DETECTORS[job.method.name]
            step_times += detect(first, ticks, constants(job.method, job.gravity))
    return job.result(np.array(step_times, dtype=np.float64), counts.count(None))
