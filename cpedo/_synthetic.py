"""A simulated walk, for demonstrations and tests."""

import numpy as np
from numpy.typing import NDArray


def walk(
    seconds: float,
    rate_hz: float,
    *,
    cadence_spm: float = 108,
    swing_g: float = 0.6,
    noise_g: float = 0.004,
    seed: int = 0,
) -> NDArray[np.float32]:
    """(n, 3) samples in g from a tilted sensor at the waist.

    There are seconds * cadence_spm / 60 steps. `swing_g` is the vertical peak-to-peak.
    """
    random = np.random.default_rng(seed)
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = 2 * np.pi * (t * cadence_spm / 60 - 0.5) + 0.25 * np.sin(0.37 * t + seed)
    forward = 0.45 * np.sin(phase + 2.4) + 0.15 * np.sin(2 * phase + 1)
    sideways = 0.25 * np.sin(phase / 2) + 0.1 * np.sin(1.5 * phase + 0.5)
    up = 0.92 * np.cos(phase) + 0.22 * np.cos(2 * phase + 0.9) + 0.08 * np.cos(3 * phase + 1.2)
    body = np.column_stack([forward, sideways, up]) * swing_g / 2 + (0, 0, 1)
    tilt = np.array([[0.936, 0, 0.352], [0.09856, 0.96, -0.26208], [-0.33792, 0.28, 0.89856]])
    return np.asarray(body @ tilt.T + random.normal(0, noise_g, body.shape), dtype=np.float32)
