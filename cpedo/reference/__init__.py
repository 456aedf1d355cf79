"""Pure-Python twins of the kernels: slow, and written to be read.

They are the executable specification. Each streaming stage here is a function
of a whole stretch of data, so none of the kernels' bookkeeping is in the way.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpedo import _whole
from cpedo._job import check_job
from cpedo._plan import DEFAULT_METHOD, STREAMING, TICK_HZ, constants
from cpedo._result import Result
from cpedo.methods import Method, Threshold
from cpedo.reference import _batch, _published, _resampling

__all__ = ["count_steps"]


def count_steps(
    xyz: ArrayLike,
    rate_hz: float | None = None,
    *,
    times: ArrayLike | None = None,
    method: str | Method = DEFAULT_METHOD,
    units: str | float = "g",
    gravity: bool = True,
) -> Result:
    """The same arguments and step times as `cpedo.count_steps`, without compiled code."""
    job = check_job(xyz, rate_hz, times, method, units, gravity)
    if not isinstance(job.method, STREAMING):
        return job.result(*_whole.step_times(job, _batch))
    counts = _resampling.quantise(job.samples, job.per_g)
    positions = _resampling.positions(len(counts), job.seconds, job.rate_hz, TICK_HZ)
    detect = _published.threshold if isinstance(job.method, Threshold) else _published.peak_valley
    step_times = []
    for stretch in _resampling.stretches(positions, counts, TICK_HZ):
        first, ticks = _resampling.resample(stretch, smooth=False)
        if ticks:
            step_times += detect(first, ticks, constants(job.method))
    return job.result(np.array(step_times, dtype=np.float64), counts.count(None))
