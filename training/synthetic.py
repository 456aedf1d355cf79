"""Made-up movement, to cover what the corpus has little of. Gravity lies along z."""

import numpy as np
from scipy import signal

from training.labels import RATE_HZ, Array, Track

UP = np.array([0, 0, 1.0])


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** random.random()


def wander(random: np.random.Generator, n: int, seconds: float) -> Array:
    """A random line with a corner every few seconds and a deviation of about 1."""
    corners = random.standard_normal(int(n / RATE_HZ / seconds) + 2)
    return np.interp(np.arange(n) / RATE_HZ / seconds, np.arange(len(corners)), corners)


def least_swing_g(step_hz: float) -> float:
    """The faintest gait that is learnt. Nobody runs as softly as a slow walker can tread."""
    return 0.04 * max(step_hz / 2.1, 1) ** 2.3


def gait(random: np.random.Generator, n: int) -> Track:
    """Harmonics of the stride: even ones up and forward, odd ones sideways and in a swing."""
    mean_hz = log_uniform(random, 0.62, 4.25)
    unsteady = random.random() ** 2
    step_hz = mean_hz * np.exp(0.05 * unsteady * wander(random, n, 1.5))
    stride = np.pi * np.cumsum(step_hz) / RATE_HZ
    harmonics = np.arange(1, 9)
    even = harmonics % 2 == 0
    falloff = random.uniform(0, 0.6) ** np.maximum(harmonics / 2 - 1, 0)
    lopsided, forward, sideways = random.random(3) ** 2 * (0.4, 1, 0.8)
    sizes = np.array(
        [np.where(even, 1, lopsided) * forward, ~even * sideways, np.where(even, 1, lopsided)]
    )
    sizes *= falloff * random.uniform(0.3, 1.3, sizes.shape) * (random.random() > 0.1)
    sizes[2, 1] = 1
    sizes *= harmonics / 2 * mean_hz < 11
    waves = np.exp(1j * stride[:, None] * harmonics)
    xyz = (waves @ (sizes * np.exp(2j * np.pi * random.random(sizes.shape))).T).real
    xyz *= np.exp(0.2 * unsteady * wander(random, n, 0.6))[:, None]
    xyz *= log_uniform(random, least_swing_g(mean_hz), min(0.5 + 0.5 * mean_hz**2, 3)) / 2
    if random.random() < 0.3:  # on a swinging arm
        angle = random.uniform(0, 0.6) * np.sin(stride + random.uniform(0, 2 * np.pi))
        speed = np.gradient(angle) * RATE_HZ
        reach = random.uniform(0.2, 0.6) / 9.81 * min(1, 2 / mean_hz)
        xyz[:, 0] += np.sin(angle) + reach * np.gradient(speed) * RATE_HZ
        xyz[:, 2] += np.cos(angle) - 1 + reach * speed**2
    return Track(xyz + UP, step_hz)


def jostling(random: np.random.Generator, n: int) -> Track:
    """Noise or bumps through a resonance, as in a vehicle; at its faintest, rest."""
    kicks = random.standard_normal((n, 3))
    if random.random() < 0.4:
        kicks *= 3 * (random.random((n, 1)) < 0.02)
    xyz = kicks * 0.3 * random.random()
    for axis in 0, 1, 2, random.integers(3):
        b, a = signal.iirpeak(log_uniform(random, 0.5, 5), random.uniform(0.5, 3.5), fs=RATE_HZ)
        ringing = signal.lfilter(b, a, kicks[:, random.integers(3)])
        xyz[:, axis] += ringing / (ringing.std() + 1e-9) * log_uniform(random, 0.3, 1)
    size = 0.04 * np.exp(random.normal(0, 0.9))
    xyz *= size * np.exp(0.4 * wander(random, n, 3))[:, None]
    for axis in 0, 1:  # braking and cornering
        xyz[:, axis] += 0.1 * random.random() ** 2 * wander(random, n, 2)
    return Track(xyz + UP, np.zeros(n))


def hum(random: np.random.Generator, n: int) -> Track:
    """A motor: either too fast for steps, or the faint alias that filtering leaves of it."""
    if random.random() < 0.5:
        hz, size = random.uniform(4.6, 8.5), log_uniform(random, 0.1, 1.5)
    else:
        hz = random.uniform(1, 4.6)
        size = 0.003 * hz**2 * random.random() ** 0.5  # as of up to 1.5 g near 25 Hz
    axis = random.standard_normal(3) * random.random() ** 3 + UP
    wave = size * np.sin(2 * np.pi * hz * np.arange(n) / RATE_HZ)
    return Track(np.outer(wave, axis / np.linalg.norm(axis)) + UP, np.zeros(n))
