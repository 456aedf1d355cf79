"""A whole recording with its checked arguments."""

from numbers import Integral
from typing import NamedTuple

from cpedo._checks import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Floats,
    Samples,
    check_number,
    check_rate,
    check_samples,
    check_units,
    typical_size,
    warn_of_missing,
    warn_of_size,
)
from cpedo._counting.method_constants import check_method
from cpedo._counting.result import Result
from cpedo._errors import InputError
from cpedo._meaning.timeline import check_times
from cpedo.methods import Method


class Arguments(NamedTuple):
    samples: Samples
    seconds: Floats | None  # from the first sample; None if the samples are evenly spaced
    rate_hz: float  # measured, if there are times
    method: Method
    per_g: float
    gravity: bool

    def result(self, step_times: Floats, n_missing: int) -> Result:
        if n_missing:
            warn_of_missing(n_missing)
        duration_s = len(self.samples) / self.rate_hz
        if self.seconds is not None and len(self.seconds):
            duration_s = float(self.seconds[-1]) + 1 / self.rate_hz
        return Result(step_times=step_times, duration_s=duration_s, method=self.method.name)


def check_arguments(
    xyz: object,
    rate_hz: object,
    times: object,
    method: object,
    units: object,
    gravity: bool,
    threads: object,
) -> Arguments:
    check_number("threads", threads, 1, 1024)
    if not isinstance(threads, Integral):
        raise InputError(f"threads is {threads!r}; expected a whole number")
    checked_method = check_method(method, gravity)
    per_g = check_units(units)
    samples = check_samples(xyz)
    seconds = None
    if rate_hz is None and times is None:
        raise InputError("pass rate_hz for evenly spaced samples, or times with one for each")
    if rate_hz is not None:
        rate = check_rate(rate_hz)
    if times is not None:
        seconds, timeline = check_times(times, len(samples))
        # Rounded, so that noise in even stamps cannot turn int(rate / 3) into another number.
        rate = min(max(round(timeline.rate_hz, 4), MIN_RATE_HZ), MAX_RATE_HZ)
    warn_of_size(typical_size(samples), per_g, gravity)
    return Arguments(samples, seconds, rate, checked_method, per_g, bool(gravity))
