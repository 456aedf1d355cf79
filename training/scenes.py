"""A long stream of distorted walks and non-walks, spliced end to end."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from training import synthetic
from training.labels import RATE_HZ, Array, Track
from training.synthetic import UP, log_uniform, wander

_FADE = 10  # samples over which one piece gives way to the next


class Source(NamedTuple):
    kind: str  # sources of a kind are alike, so many of them count for less each
    pose: Array  # the slow part of xyz
    motion: Array  # the rest
    step_hz: Array


def source(kind: str, track: Track) -> Source:
    pose = ndimage.gaussian_filter1d(track.xyz, 0.9 * RATE_HZ, axis=0)
    return Source(kind, pose, track.xyz - pose, track.step_hz)


def _gait_likeness(motion: Array) -> float:
    """Rest is easy to tell from walking; movement is harder, and rhythmic movement hardest."""
    power = (np.abs(fft.rfft(motion, 256, axis=0)) ** 2).sum(axis=1)
    correlation = fft.irfft(power)
    rhythm = np.clip(correlation[10:50].max() / (correlation[0] + 1e-9) * 2.5 - 0.6, 0, 1)
    return np.clip(motion.std() / 0.06, 0.08, 1) * (1 + 2 * rhythm)


class _Pool:
    """Picks moments of recordings, favouring rare kinds and hard moments."""

    def __init__(self, sources: list[Source]) -> None:
        self._sources = sources
        lengths: Counter[str] = Counter()
        for s in sources:
            lengths[s.kind] += len(s.pose)
        self._moments, weights = [], []
        for s in sources:
            for start in range(0, len(s.pose), 5 * RATE_HZ):
                motion = s.motion[start : start + 5 * RATE_HZ]
                interest = 1 if s.step_hz.any() else _gait_likeness(motion)
                self._moments.append((s, start + len(motion) // 2))
                weights.append(len(motion) * interest / lengths[s.kind] ** 0.5)
        self._edges = np.cumsum(weights) / np.sum(weights)

    def pick(self, random: np.random.Generator) -> tuple[Source, int]:
        return self._moments[np.searchsorted(self._edges[:-1], random.random())]


def _upright(down: Array, random: np.random.Generator) -> Array:
    """A rotation or reflection that takes `down` to z, with any heading."""
    z = down / (np.linalg.norm(down) + 1e-9)
    x = random.standard_normal(3)
    x -= x @ z * z
    x /= np.linalg.norm(x)
    y = x[[1, 2, 0]] * z[[2, 0, 1]] - x[[2, 0, 1]] * z[[1, 2, 0]]
    return np.array([x, y, z]).T


def _cubic(x: Array, at: Array) -> Array:
    i = at.astype(int)
    u = (at - i)[:, None]
    a, b, c, d = (x.take(i + k, axis=0, mode="clip") for k in (-1, 0, 1, 2))
    return b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))


def _recoloured(motion: Array, random: np.random.Generator) -> Array:
    """Another wearer's waveform: each axis gets a smooth random gain and phase by frequency."""
    n = fft.next_fast_len(len(motion) + 8)
    hz = fft.rfftfreq(n, 1 / RATE_HZ)
    corners = np.array([0, 0.9, 1.8, 2.7, 4, 6, 12.5])
    depth = random.random()
    values = depth * (0.3 * random.standard_normal((3, 7)) + 0.45j * random.standard_normal((3, 7)))
    response = np.exp([np.interp(hz, corners, row) for row in values]).T
    return fft.irfft(fft.rfft(motion, n, axis=0) * response, n, axis=0)[: len(motion)]


def _excerpt(pool: _Pool, n: int, random: np.random.Generator) -> Track:
    s, middle = pool.pick(random)
    speed = np.exp(random.normal(0, 0.13))
    size = np.exp(random.normal(0, 0.25))
    walking = s.step_hz[s.step_hz > 0]
    if len(walking):
        usual_hz = walking.mean()
        if random.random() < 0.25:
            speed = log_uniform(random, 0.45, 1.75 if usual_hz > 2.2 else 1.35)
        speed = np.clip(speed, min(0.65 / usual_hz, 1), 4.2 / usual_hz)
        size *= speed ** random.uniform(0.3, 1.6)
    speeds = speed * np.exp(0.06 * random.random() ** 2 * wander(random, n, 2))
    at = np.cumsum(speeds)
    at += max(min(middle - at[-1] * random.random(), len(s.pose) - 1 - at[-1]), 0) - at[0]
    at = at[at <= len(s.pose) - 1]
    nearest = (at + 0.5).astype(int)
    pose = s.pose[nearest]
    turn = _upright(pose.mean(axis=0), random)
    motion = _cubic(s.motion, at) @ turn * (size * np.exp(random.normal(0, 0.2, 3)))
    return Track(pose @ turn + _recoloured(motion, random), s.step_hz[nearest] * speeds[: len(at)])


def _piece(walks: _Pool, rests: _Pool, random: np.random.Generator) -> Track:
    n = round(RATE_HZ * log_uniform(random, 4.5, 50))
    choice = random.random()
    if choice < 0.08:
        return synthetic.jostling(random, n)
    if choice < 0.11:
        return synthetic.hum(random, n)
    if choice < 0.17:
        return Track(np.tile(UP, (n // 4, 1)), np.zeros(n // 4))
    if choice < 0.54:
        xyz, step_hz = _excerpt(rests, n, random)
        return Track(xyz[:: -1 if random.random() < 0.2 else 1], step_hz)
    xyz, step_hz = synthetic.gait(random, n) if choice < 0.60 else _excerpt(walks, n, random)
    if random.random() < 0.25:  # the hands are busy meanwhile
        busy = _excerpt(rests, len(xyz), random).xyz - UP
        limit = 0.8 * (xyz - UP).std() / (busy.std() + 1e-6)
        xyz[: len(busy)] += busy * min(limit, 1) * random.random()
    return Track(xyz, step_hz)


def _tilted(xyz: Array, random: np.random.Generator) -> Array:
    """Turn the sensor away and back, as in a glance at a watch."""
    start, hold, move = random.uniform((0, 0.3, 0.15), (len(xyz) / RATE_HZ, 5, 0.8))
    t = np.arange(len(xyz)) / RATE_HZ - start
    angle = random.uniform(0.2, 1.8) * (np.tanh(t / move) - np.tanh((t - hold) / move)) / 2
    turned = (xyz[:, 0] + 1j * xyz[:, 2]) * np.exp(1j * angle)
    return np.column_stack([turned.real, xyz[:, 1], turned.imag])


def _sensed(xyz: Array, random: np.random.Generator) -> Array:
    """What a cheap sensor in any orientation would report."""
    xyz = xyz @ _upright(random.standard_normal(3), random).T
    if random.random() < 0.4:
        xyz = xyz * random.uniform(0.88, 1.12, 3) + random.uniform(-0.25, 0.25, 3) * random.random()
    if random.random() < 0.2:
        xyz = xyz.clip(-2, 2)
    if random.random() < 0.15:  # 12.5 Hz, with no filter
        xyz = ndimage.convolve1d(np.repeat(xyz[::2], 2, axis=0), [0.5, 0.5], axis=0)[: len(xyz)]
    return xyz + random.standard_normal(xyz.shape, np.float32) * log_uniform(random, 0.001, 0.012)


def scenes(sources: list[Source], hours: float, random: np.random.Generator) -> Track:
    walks = _Pool([s for s in sources if s.step_hz.any()])
    rests = _Pool([s for s in sources if not s.step_hz.any()])
    n = round(hours * 3600 * RATE_HZ)
    xyz, step_hz = np.zeros((n + 2000, 3), np.float32), np.zeros(n + 2000, np.float32)
    fade = np.linspace(0, 1, _FADE + 2)[1:-1, None]
    end = _FADE
    while end < n:
        first = end
        while end < min(first + 150 * RATE_HZ, n):  # one sensor for a few minutes
            piece, piece_hz = _piece(walks, rests, random)
            if len(piece) < 2 * _FADE:
                continue
            if random.random() < 0.2:
                piece = _tilted(piece, random)
            if end > first:
                xyz[end - _FADE : end] += fade * (piece[:_FADE] - xyz[end - _FADE : end])
            rows = slice(end, end + len(piece) - _FADE)
            xyz[rows], step_hz[rows] = piece[_FADE:], piece_hz[_FADE:]
            end = rows.stop
        xyz[first:end] = _sensed(xyz[first:end], random)
    return Track(xyz[:n], step_hz[:n])
