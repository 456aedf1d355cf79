"""Counting a whole recording."""

import numpy as np
from numpy.typing import ArrayLike

from cpedo._counter import configure
from cpedo._job import check_job
from cpedo._plan import DEFAULT_METHOD, STREAMING
from cpedo._result import Result
from cpedo._stream import Stream
from cpedo.methods import Method


def count_steps(
    xyz: ArrayLike,
    rate_hz: float | None = None,
    *,
    times: ArrayLike | None = None,
    method: str | Method = DEFAULT_METHOD,
    units: str | float = "g",
    gravity: bool = True,
) -> Result:
    """Count the steps in a recording.

    Args:
        xyz: Accelerations, (n, 3), in any orientation. NaN and infinite rows are gaps.
        rate_hz: Samples a second, 10 to 3200, if they are evenly spaced.
        times: Each sample's time, as seconds or datetime64. They may be uneven,
            repeat and have gaps. They take precedence over `rate_hz`.
        method: A method's name, or an instance of a class in `cpedo.methods`.
        units: "g", "mg", "m/s2", "mm/s2", or the number of counts per g.
        gravity: False if gravity was removed ("linear acceleration").

    Raises:
        CpedoError: An argument is not usable. The error is also a ValueError.
    """
    job = check_job(xyz, rate_hz, times, method, units, gravity)
    if not isinstance(job.method, STREAMING):
        from cpedo import _batch, _whole

        return job.result(*_whole.step_times(job, _batch))
    stream = Stream()
    configure(stream, job.method, job.rate_hz, job.per_g, job.gravity)
    found = [stream._feed(job.samples, job.seconds), stream._finish()]
    return job.result(np.concatenate(found), stream._n_missing)
