"""Counting one long recording on several threads, with exactly one thread's result.

`auto` forgets: after a while its state no longer depends on where it began. So
each thread starts a little before its part. If it reaches the part in the very
state that the thread before ended in, its steps are right. If not, the thread
before carries on through that part.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cpedo._checks import Floats
from cpedo._counter import configure
from cpedo._job import Job
from cpedo._stream import Stream

WARM_UP_S = 120
SHORTEST_PART_S = 1800


class _Part(NamedTuple):
    entry: dict[str, Any]  # the state in which it began
    stream: Stream
    step_times: Floats
    n_missing: int


def step_times(job: Job, threads: int) -> tuple[Floats, int]:
    """Return the step times and the number of samples that were not finite."""
    n_parts = max(min(threads, int(len(job.samples) / job.rate_hz / SHORTEST_PART_S)), 1)
    rows = [slice(*ends) for ends in pairwise(len(job.samples) * np.arange(n_parts + 1) // n_parts)]
    with ThreadPoolExecutor(threads) as pool:
        guesses = [pool.submit(_count_ahead, job, part) for part in rows[1:]]
        parts = [_count_ahead(job, rows[0])]
        for guess, part in zip(guesses, rows[1:], strict=True):
            before = parts[-1].stream
            right = guess.result().entry == _state(before)
            parts.append(guess.result() if right else _count(job, before, part))
    found = [*(part.step_times for part in parts), parts[-1].stream._finish()]
    return np.concatenate(found), sum(part.n_missing for part in parts)


def _count_ahead(job: Job, rows: slice) -> _Part:
    stream = Stream()
    configure(stream, job.method, job.rate_hz, job.per_g, job.gravity)
    start = max(rows.start - round(WARM_UP_S * job.rate_hz), 0)
    stream._skip(start)
    _count(job, stream, slice(start, rows.start))
    return _count(job, stream, rows)


def _count(job: Job, stream: Stream, rows: slice) -> _Part:
    entry, n_missing = _state(stream), stream._n_missing
    found = stream._feed(job.samples[rows], None if job.seconds is None else job.seconds[rows])
    return _Part(entry, stream, found, stream._n_missing - n_missing)


def _state(stream: Stream) -> dict[str, Any]:
    """All that later steps depend on."""
    saved = stream._save()
    return {**saved["stream"], "n_missing": None, "detector": saved["detector"]}
