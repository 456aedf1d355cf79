"""The constants and weights of the `auto` method. docs/model.md describes the model."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TICK_HZ = 25
FRAME_TICKS = 16  # a frame is 0.64 s
DELAY = 3  # the model describes the frame this long ago
TURN = 4096  # one step of phase
ONE = 256  # in the network's outputs
SCALE_BITS = 14  # of fraction in a layer's scales and biases
N_BINS = 23  # of cadence

# Inputs and outputs of each layer, in the order they are stored.
LAYERS = {
    "edges": (32, 16),
    "shapes": (48, 16),
    "rhythm": (72, 16),
    "joined": (64, 24),
    "context": (72, 24),
    "outputs": (24, N_BINS + 1),
}

# When steps are credited, by the model's log odds of walking. Chosen by cross-validation.
TRACKER = {
    "doubtful": round(-1.25 * ONE),  # at or below this a walk ends, and its pending steps are lost
    "likely": 0,  # below this, steps wait for a likely frame
    "longest_doubt": 10,  # for at most this many frames
    # A new walk's steps wait until the odds, less a margin, add up to enough.
    "margin": round(0.5 * ONE),
    "slow_advance": round(1.3 * 0.64 * TURN),  # under 1.3 steps a second, as in a swaying car,
    "slow_penalty": round(6 * ONE),  # the margin grows by this for each step a frame
    "most_evidence": 3 * ONE,  # from one frame
    "enough_evidence": 10 * ONE,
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
