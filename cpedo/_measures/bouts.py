"""Bouts of walking and running, from step times."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from cpedo._checks import Floats
from cpedo._measures.odometer import LONGEST_STEP_S, RUN_CADENCE_SPM

_SHORTEST_CHANGE = 20  # steps; a briefer change between walking and running is no new bout
_REACH = 4  # a step's cadence is that of the steps this far before and after it


@dataclass(frozen=True, kw_only=True)
class Bout:
    """Two or more steps, at most 2 s apart, that are all walking or all running."""

    __module__ = "cpedo"  # a pickle names the public class

    start_s: float  # the first step's time
    end_s: float  # the last step's
    steps: int
    cadence_spm: float
    activity: Literal["walk", "run"]


def find_bouts(step_times: Floats) -> tuple[Bout, ...]:
    pauses = np.flatnonzero(np.diff(step_times) > LONGEST_STEP_S) + 1
    parts = (part for times in np.split(step_times, pauses) for part in _by_activity(times))
    return tuple(_bout(times) for times in parts if len(times) > 1 and times[-1] > times[0])


def _by_activity(times: Floats) -> list[Floats]:
    if len(times) < 2 * _SHORTEST_CHANGE:
        return [times]
    spans = times[2 * _REACH :] - times[: -2 * _REACH]
    running = np.pad(spans * RUN_CADENCE_SPM <= 60 * 2 * _REACH, _REACH, mode="edge")
    edges = [0, *(np.flatnonzero(np.diff(running)) + 1), len(times)]
    lasting = [start for start, end in pairwise(edges) if end - start >= _SHORTEST_CHANGE]
    return np.split(times, [b for a, b in pairwise(lasting) if running[a] != running[b]])


def _bout(times: Floats) -> Bout:
    start_s, end_s = float(times[0]), float(times[-1])
    cadence_spm = 60 * (len(times) - 1) / (end_s - start_s)
    return Bout(
        start_s=start_s,
        end_s=end_s,
        steps=len(times),
        cadence_spm=cadence_spm,
        activity="run" if cadence_spm >= RUN_CADENCE_SPM else "walk",
    )
