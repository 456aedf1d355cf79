"""Pieces of real recordings, made over as another wearer's."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from training.labels import RATE_HZ, Array, Track
from training.synthetic import Random, log_uniform, wander


class Source(NamedTuple):
    kind: str  # sources of a kind are alike, so many of them count for less each
    wearer: str  # unless they are of many wearers
    weight: float
    pose: Array  # the slow part of xyz
    motion: Array  # the rest
    linear: Array  # the device's own gravity-free signal, or else the motion
    step_hz: Array


def source(
    kind: str, wearer: str, weight: float, track: Track, linear: Array | None = None
) -> Source:
    pose = ndimage.gaussian_filter1d(track.xyz, 0.9 * RATE_HZ, axis=0)
    motion = track.xyz - pose
    linear = motion if linear is None else linear
    return Source(kind, wearer, weight, pose, motion, linear, track.step_hz)


def _rhythm(motion: Array) -> float:
    """From 0 to 1: how well the motion repeats, after anything from 0.4 to 2 s."""
    power = (np.abs(fft.rfft(motion, 256, axis=0)) ** 2).sum(axis=1)
    correlation = fft.irfft(power)
    return min(max(correlation[10:50].max() / (correlation[0] + 1e-9) * 2.5 - 0.6, 0), 1)


class Pool:
    """Picks moments of recordings, favouring rare kinds and hard moments."""

    def __init__(self, sources: list[Source], gravity: bool) -> None:
        if not gravity:
            sources = [s._replace(motion=s.linear) for s in sources]
        lengths: Counter[str] = Counter()
        for s in sources:
            lengths[s.kind] += len(s.pose)
        n_wearers = Counter(kind for kind, _ in {(s.kind, s.wearer) for s in sources})
        self._moments, weights = [], []
        for s in sources:
            weight = s.weight * n_wearers[s.kind] ** 0.15 / lengths[s.kind] ** 0.5
            for start in range(0, len(s.pose), 5 * RATE_HZ):
                motion = s.motion[start : start + 5 * RATE_HZ]
                if s.step_hz.any():  # the less regular a walk, the harder
                    walking = (s.step_hz[start : start + len(motion)] > 0).mean()
                    interest = 0.2 + walking * (1.5 - 0.5 * _rhythm(motion))
                else:  # rest is easy; movement is harder, and rhythmic movement hardest
                    interest = np.clip(motion.std() / 0.06, 0.08, 1) * (1 + 4 * _rhythm(motion))
                self._moments.append((s, start + len(motion) // 2))
                weights.append(len(motion) * interest * weight)
        self._edges = np.cumsum(weights) / np.sum(weights)

    def pick(self, random: Random) -> tuple[Source, int]:
        return self._moments[np.searchsorted(self._edges[:-1], random.random())]


def upright(down: Array, random: Random) -> Array:
    """A rotation or reflection that takes `down` to z, with any heading."""
    z = down / (np.linalg.norm(down) + 1e-9)
    x = random.standard_normal(3)
    x -= x @ z * z
    x /= np.linalg.norm(x)
    y = x[[1, 2, 0]] * z[[2, 0, 1]] - x[[2, 0, 1]] * z[[1, 2, 0]]
    return np.array([x, y, z]).T


def cubic(x: Array, at: Array) -> Array:
    i = at.astype(int)
    u = (at - i)[:, None]
    a, b, c, d = (x.take(i + k, axis=0, mode="clip") for k in (-1, 0, 1, 2))
    return b + u / 2 * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))


def _recoloured(motion: Array, random: Random) -> Array:
    """Another wearer's waveform: each axis gets a smooth random gain and phase by frequency."""
    n = fft.next_fast_len(len(motion) + 8)
    hz = fft.rfftfreq(n, 1 / RATE_HZ)
    corners = np.array([0, 0.9, 1.8, 2.7, 4, 6, 12.5])
    depth = random.random()
    values = depth * (0.3 * random.standard_normal((3, 7)) + 0.45j * random.standard_normal((3, 7)))
    response = np.exp([np.interp(hz, corners, row) for row in values]).T
    return fft.irfft(fft.rfft(motion, n, axis=0) * response, n, axis=0)[: len(motion)]


def excerpt(pool: Pool, n: int, random: Random) -> Track:
    s, middle = pool.pick(random)
    speed = np.exp(random.normal(0, 0.13))
    size = np.exp(random.normal(0, 0.25))
    nearby = s.step_hz[max(middle - n, 0) : middle + n]
    walking = nearby[nearby > 0]
    if len(walking):
        usual_hz = walking.mean()
        if random.random() < 0.25:
            speed = log_uniform(random, 0.45, 1.75 if usual_hz > 2.2 else 1.35)
        speed = np.clip(speed, min(0.65 / usual_hz, 1), 4.2 / usual_hz)
        size *= speed ** random.uniform(0.3, 1.6)
        if random.random() < 0.06:  # a hand that rests on a rail
            size *= random.uniform(0.3, 0.7)
    elif random.random() < 0.15:
        speed, size = log_uniform(random, 0.65, 1.45), log_uniform(random, 0.6, 1.8)
    speeds = speed * np.exp(0.16 * random.random() ** 3 * wander(random, n, random.uniform(1, 3)))
    at = np.cumsum(speeds)
    at += max(min(middle - at[-1] * random.random(), len(s.pose) - 1 - at[-1]), 0) - at[0]
    at = at[at <= len(s.pose) - 1]
    nearest = (at + 0.5).astype(int)
    pose = s.pose[nearest]
    turn = upright(pose.mean(axis=0), random)
    mix = np.diag(np.exp(random.normal(0, 0.2, 3))) + random.normal(
        0, 0.2 * random.random() ** 2, (3, 3)
    )
    motion = cubic(s.motion, at) @ (size * turn @ mix)
    motion *= np.exp(0.3 * random.random() ** 2 * wander(random, len(at), 1))[:, None]
    return Track(pose @ turn + _recoloured(motion, random), s.step_hz[nearest] * speeds[: len(at)])
