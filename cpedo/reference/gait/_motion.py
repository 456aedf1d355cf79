"""Twins of half_band.pxd and motion.pxd, and the networks' autocorrelation.

Signals are arrays of (frames, 8 samples), some with a first axis for x, y and
z. The first frame has always held. Training uses these functions too.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpedo._kernels.gait_shape import DELAY, FRAME, N_LAGS, N_RHYTHM

Array = NDArray[Any]

PRELUDE = 1 + DELAY  # frames before a stretch's first, which only stand for its past

_TAPS = (-11, 0, 33, 0, -85, 0, 319, 512, 319, 0, -85, 0, 33, 0, -11)  # passes 4.25 Hz, not 8.25
_LAGS = [*range(N_LAGS, 0, -2), *range(N_LAGS - 1, 0, -2)]  # the order that suits the kernel
_FULL = np.float32(4096)  # the largest scaled value
_FLOOR = 384  # 16 mg in each sample of three frames: fainter motion is not scaled up
_QUIET = 48  # 6 mg in each sample of a frame
_STILL_AFTER = 4  # quiet frames
_USUAL_LENGTH = 256  # taken off, since a length is never negative


class Motion(NamedTuple):
    norm: Array  # (frames, 8), scaled
    shape: Array  # (frames, 8, 4), squeezed
    rhythm: Array  # (frames, 72), squeezed
    still: Array  # (frames,)


def earlier(rows: Array, by: int) -> Array:
    """In each row's place, the one that came `by` before it."""
    return np.concatenate([rows[:1].repeat(by, axis=0), rows])[: len(rows)]


def recent(rows: Array, n: int) -> Array:
    """The sum of each row and the n - 1 before it."""
    return np.asarray(sum(earlier(rows, by) for by in range(n)))


def half_band(ticks: Array) -> Array:
    """(16 * frames, 3) at 25 Hz to (3, frames, 8) at 12.5 Hz."""
    total = sum(tap * earlier(ticks, by)[1::2] for by, tap in enumerate(_TAPS) if tap)
    return np.ascontiguousarray(np.clip(total >> 10, -32768, 32767).T).reshape(3, -1, FRAME)


def motion(xyz: Array, gravity: bool) -> Motion:
    # The slow part is the pose, which says where up is. The rest is motion.
    length = _whole(_length(xyz))
    moved = np.stack([_without_trend(axis) for axis in xyz]).astype(np.float32)
    pose = recent(xyz.sum(axis=2).T, 4).T
    vertical, horizontal = _split(moved, pose if gravity else _sharpest_axis(xyz))
    norm = _without_trend(length).astype(np.float32) if gravity else vertical
    across = _length(horizontal)

    # Scale each signal by its size over three frames, so that soft and hard gaits look alike.
    now = [np.abs(_whole(signal)).sum(axis=1) for signal in (norm, across)]
    of_norm, of_across = ((recent(size, 3) + _FLOOR).astype(np.float32) for size in now)
    still = recent(now[0] >= _QUIET, _STILL_AFTER) == 0

    def scaled(signal: Array, size: Array) -> Array:
        return _whole(signal * (_FULL / size * ~still)[:, None])

    norm, vertical = scaled(norm, of_norm), scaled(vertical, of_norm + 0.25 * of_across)
    horizontal, across = scaled(horizontal, of_across), scaled(across, of_across)

    # The waveform. Horizontal motion has no known heading, so only lengths are kept of it.
    change = _whole(_length(np.stack([axis - _lagged(axis, 1) for axis in horizontal])))
    shape = np.stack([norm, vertical, across - _USUAL_LENGTH, change - _USUAL_LENGTH], axis=2)

    # The rhythm, and the sizes that scaling took away.
    sizes = of_norm / 4, of_across / 4, now[0] + _QUIET, now[1] + _QUIET
    repeats = [_autocorrelation(signals, still) for signals in (norm[None], horizontal)]
    rhythm = np.column_stack([*repeats, *map(_level, sizes), *_of_pose(xyz, length, pose)])
    rhythm = np.pad(_squeeze(rhythm), ((0, 0), (0, N_RHYTHM - rhythm.shape[1])))
    return Motion(norm, _squeeze(shape), rhythm * ~still[:, None], still)


def _split(moved: Array, up: Array) -> tuple[Array, Array]:
    """The part of the motion that lies along `up`, and the vectors that are left."""
    up = up.astype(np.float32)
    up = (up * (1 / (_length(up) + 0.125)))[:, :, None]
    vertical = moved[0] * up[0] + moved[1] * up[1] + moved[2] * up[2]
    return vertical, moved - vertical * up


def _of_pose(xyz: Array, length: Array, pose: Array) -> tuple[Array, Array]:
    """How far the sensor turned in two frames, and how much a swing lengthens the mean norm."""
    sums = xyz.sum(axis=2).T
    turn = _length((sums - earlier(sums, 2)).T)
    swing = 2 * recent(length.sum(axis=1), 2) - _whole(_length(pose))
    return _level(turn + 128), swing // (4 * FRAME)


def _squeeze(values: Array) -> Array:
    """From -512 to 511 and beyond, to the network's range of 0 to 127."""
    return ((values >> 3) + 64).clip(0, 127)


def _whole(values: Array) -> Array:
    return values.astype(np.int32)


def _length(xyz: Array) -> Array:
    x, y, z = xyz.astype(np.float32)
    return np.asarray(np.sqrt(x * x + y * y + z * z))


def _level(size: Array) -> Array:
    """Roughly 128 log2(size / 1024), read off the float's bits."""
    return (size.astype(np.float32).view(np.int32) >> 16) - 137 * 128


def _lagged(signal: Array, by: int) -> Array:
    return earlier(signal.reshape(-1), by).reshape(signal.shape)


def _without_trend(signal: Array) -> Array:
    """Take away the mean of the last two frames, approached along a line."""
    now = recent(signal.sum(axis=1, keepdims=True), 2)
    before = earlier(now, 1)
    return np.asarray(
        signal - (FRAME * before + (now - before) * np.arange(1, FRAME + 1)) // (2 * FRAME**2)
    )


def _autocorrelation(signals: Array, still: Array) -> Array:
    """(frames, 32 lags), over the signals together and over four frames."""
    sums = [sum(np.einsum("fs,fs->f", x, _lagged(x, lag)) for x in signals) for lag in _LAGS]
    return recent((np.stack(sums, axis=1) >> 12) * ~still[:, None], 4)


def _sharpest_axis(xyz: Array) -> Array:
    """(3, frames): the direction in which samples change most, by a running power iteration."""
    changes = np.stack([axis - _lagged(axis, 1) for axis in xyz], axis=2)
    x = y = z = 0.0
    found = [(x, y, z)] * PRELUDE
    for frame in changes[PRELUDE:]:
        size = math.sqrt(x * x + y * y + z * z) + 1
        pull_x, pull_y, pull_z = 0.1, 0.17, 0.29  # so that no axis is out of reach
        for dx, dy, dz in frame.tolist():
            along = (dx * x + dy * y + dz * z) / size
            pull_x, pull_y, pull_z = pull_x + dx * along, pull_y + dy * along, pull_z + dz * along
        x, y, z = 0.75 * x + pull_x, 0.75 * y + pull_y, 0.75 * z + pull_z
        found.append((x, y, z))
    return np.array(found).T
