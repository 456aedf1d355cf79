"""The weights and thresholds of the `auto` method. docs/model.md describes the model."""

import zlib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpedo._kernels.gait_shape import ONE, TURN

# When steps are credited, by the model's log odds of walking. Chosen by cross-validation.
TRACKER = {
    "doubtful": -2 * ONE,  # at or below this a walk ends, and its pending steps are lost
    "likely": 0,  # below this, steps wait for a likely frame
    "longest_doubt": 10,  # for at most this many frames
    # A new walk's steps wait until the odds, less a margin, add up to enough.
    "margin": ONE // 4,
    "most_evidence": 3 * ONE,  # from one frame
    "enough_evidence": 9 * ONE,
    # Soft motion needs a wider margin if it is slow, as in a swaying car, or fast, as from a pedal.
    "soft": 100,  # the norm's mean size, in counts
    "slow_advance": round(1.35 * 0.64 * TURN),  # 1.35 steps a second
    "slow_penalty": 7 * ONE,  # for each step a frame below that
    "fast_advance": round(2.6 * 0.64 * TURN),
    "fast_penalty": 3 * ONE,
    # A walk's first and last steps need a peak of this many sixteenths of the highest around.
    "first_peak": 5,
    "last_peak": 6,
}

WEIGHTS = Path(__file__).with_name("gait.bin")


@cache
def model(gravity: bool) -> NDArray[np.int16]:
    """The layers, then the step tracker's tables. The file has one model for each case."""
    stored = np.frombuffer(WEIGHTS.read_bytes(), "<i2").reshape(2, -1)[0 if gravity else 1]
    room = np.empty(len(stored) + 32, np.int16)
    aligned = room[-room.__array_interface__["data"][0] % 64 // 2 :][: len(stored)]
    aligned[:] = stored
    return aligned


@cache
def model_name() -> str:
    """Changes whenever the weights or the thresholds do."""
    return f"gait-{zlib.crc32(WEIGHTS.read_bytes() + repr(TRACKER).encode()):08x}"
