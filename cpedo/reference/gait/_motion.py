"""Twins of half_band.pxd and motion.pxd, and the gait model's autocorrelation.

Signals are arrays of (frames, 8 samples), some with a first axis for x, y and
z. The first frame has always held. Training uses these functions too.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_TAPS = (-11, 0, 33, 0, -85, 0, 319, 512, 319, 0, -85, 0, 33, 0, -11)  # passes 4.25 Hz, not 8.25
_LAGS = [*range(32, 0, -2), *range(31, 0, -2)]
_FULL = np.float32(4096)


class Motion(NamedTuple):
    norm: Array  # (frames, 8), scaled
    plain_norm: Array  # not scaled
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
    return np.ascontiguousarray(np.clip(total >> 10, -32768, 32767).T).reshape(3, -1, 8)


def motion(xyz: Array, gravity: bool) -> Motion:
    norm = _whole(_length(xyz))
    sums = np.stack([*xyz.sum(axis=2), norm.sum(axis=1)], axis=1)
    moved = np.stack([_without_trend(axis) for axis in xyz]).astype(np.float32)
    pose = recent(sums[:, :3], 4).T
    up: Array = (pose if gravity else _sharpest_axis(xyz)).astype(np.float32)
    up = (up * (1 / (_length(up) + 0.125)))[:, :, None]
    vertical = moved[0] * up[0] + moved[1] * up[1] + moved[2] * up[2]
    horizontal = moved - vertical * up
    norm = _without_trend(norm).astype(np.float32) if gravity else vertical
    across = _length(horizontal)

    # Scale each signal by its size over three frames, so that soft and hard gaits look alike.
    sizes = [np.abs(_whole(signal)).sum(axis=1) for signal in (norm, across)]
    a, b = ((recent(size, 3) + 384).astype(np.float32) for size in sizes)
    plain_norm = _whole(norm).clip(-4096, 4096)
    norm = _whole(norm * (_FULL / a)[:, None])
    horizontal = _whole(horizontal * (_FULL / b)[:, None])
    shape = [
        norm,
        _whole(vertical * (_FULL / (a + 0.25 * b))[:, None]),
        _whole(across * (_FULL / b)[:, None]) - 256,
        _whole(_length(np.stack([axis - _lagged(axis, 1) for axis in horizontal]))) - 256,
    ]

    still = recent(sizes[0] >= 48, 4) == 0
    turn = _length((sums - earlier(sums, 2)).T[:3])
    swing = 2 * recent(sums[:, 3], 2) - _whole(_length(pose))
    levels = [_level(size) for size in (a / 4, b / 4, sizes[0] + 48, sizes[1] + 48, turn + 128)]
    rhythm = [_autocorrelation(signals, still) for signals in (norm[None], horizontal)]
    rows = _squeeze(np.column_stack([*rhythm, *levels, swing >> 5]))
    rows = np.pad(rows, ((0, 0), (0, 2)))
    return Motion(norm, plain_norm, _squeeze(np.stack(shape, axis=2)), rows, still)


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
    return np.asarray(signal - ((8 * before + (now - before) * np.arange(1, 9)) >> 7))


def _autocorrelation(signals: Array, still: Array) -> Array:
    """(frames, 32 lags), over the signals together and over four frames."""
    sums = [sum(np.einsum("fs,fs->f", x, _lagged(x, lag)) for x in signals) for lag in _LAGS]
    return recent((np.stack(sums, axis=1) >> 12) * ~still[:, None], 4)


def _sharpest_axis(xyz: Array) -> Array:
    """(3, frames): the direction in which samples change most, by a running power iteration."""
    changes = np.stack([axis - _lagged(axis, 1) for axis in xyz], axis=2)
    x = y = z = 0.0
    found = [(x, y, z)]  # the first frame only stands for the past
    for frame in changes[1:]:
        size = math.sqrt(x * x + y * y + z * z) + 1
        pull_x, pull_y, pull_z = 0.1, 0.17, 0.29  # so that no axis is out of reach
        for dx, dy, dz in frame.tolist():
            along = (dx * x + dy * y + dz * z) / size
            pull_x, pull_y, pull_z = pull_x + dx * along, pull_y + dy * along, pull_z + dz * along
        x, y, z = 0.75 * x + pull_x, 0.75 * y + pull_y, 0.75 * z + pull_z
        found.append((x, y, z))
    return np.array(found).T
