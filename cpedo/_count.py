"""Counting a whole recording."""

from numpy.typing import ArrayLike

from cpedo._counter import configure
from cpedo._job import check_job
from cpedo._plan import DEFAULT_METHOD, STREAMING
from cpedo._result import Result
from cpedo._stream import Stream
from cpedo.methods import Auto, Method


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
    """Count the steps in a recording.

    Args:
        xyz: Accelerations, (n, 3), in any orientation. NaN and infinite rows are gaps.
        rate_hz: Samples a second, 10 to 3200, if they are evenly spaced.
        times: Each sample's time, as seconds or datetime64. They may be uneven,
            repeat and have gaps. They take precedence over `rate_hz`.
        method: A method's name, or an instance of a class in `cpedo.methods`.
        units: "g", "mg", "m/s2", "mm/s2", or the number of counts per g.
        gravity: False if gravity was removed ("linear acceleration").
        threads: How many threads `auto` may use on a recording of an hour or more.
            The result is the same.

    Raises:
        CpedoError: An argument is not usable. The error is also a ValueError.
    """
    job = check_job(xyz, rate_hz, times, method, units, gravity, threads)
    if not isinstance(job.method, STREAMING):
        from cpedo import _batch, _whole

        return job.result(*_whole.step_times(job, _batch))
    if threads > 1 and isinstance(job.method, Auto):
        from cpedo import _threads

        return job.result(*_threads.step_times(job, threads))
    stream = Stream()
    configure(stream, job.method, job.rate_hz, job.per_g, job.gravity)
    return job.result(stream._feed(job.samples, job.seconds, True), stream._n_missing)
