"""Scenes as the networks' inputs, with the answers that they should give."""

from typing import NamedTuple

import numpy as np

from cpedo._kernels.gait_shape import FILTER_LAG, FRAME_TICKS, N_PARTS
from cpedo.reference.gait._motion import Array, earlier, half_band, motion
from training.export import BIN_HZ, BIN_RATIO, ZERO
from training.labels import Track


class Examples(NamedTuple):
    """A row for each frame."""

    shape: Array  # less ZERO
    rhythm: Array  # likewise
    moving: Array
    walking: Array  # the share of each part
    known: Array
    bin: Array  # the cadence, as a fractional bin


def examples(scenes: Track, gravity: bool) -> Examples:
    parts = []
    n = 2000 * FRAME_TICKS
    for start in range(0, len(scenes.xyz) - n + 1, n):
        signals = motion(
            half_band((scenes.xyz[start : start + n] * 1024).astype(np.int32)), gravity
        )
        step_hz = earlier(scenes.step_hz[start : start + n], FILTER_LAG).reshape(-1, FRAME_TICKS)
        walking = (step_hz > 0).reshape(len(step_hz), N_PARTS, -1).mean(axis=2, dtype=np.float32)
        hz = np.nan_to_num(step_hz).mean(axis=1) / np.maximum(walking.mean(axis=1), 1e-3)
        bins = (np.log(np.maximum(hz, 0.1) / BIN_HZ[0]) / np.log(BIN_RATIO)).astype(np.float32)
        shape, rhythm = signals.shape.reshape(len(hz), -1), signals.rhythm
        known = ~np.isnan(step_hz).any(axis=1)
        inputs = (shape - ZERO).astype(np.int8), (rhythm - ZERO).astype(np.int8), ~signals.still
        parts.append(Examples(*inputs, walking, known, bins))
    return joined(parts)


def joined(parts: list[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))
