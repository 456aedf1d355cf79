"""From the fitted network to the integers that the kernels read; src/products.pxd has the form."""

import numpy as np
from numpy.typing import NDArray

from cpedo._kernels.gait_shape import FRAME_TICKS, GAIT_HZ, N_BINS, ONE, SCALE_BITS, TURN

Layers = dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]  # weights and biases

BIN_RATIO = 12 / 11  # the step tracker relies on it
BIN_HZ = 0.62 * BIN_RATIO ** np.arange(N_BINS)
ZERO, UNIT = 64, 32  # an input is (squeezed value - ZERO) / UNIT
_CEILING = 6.0  # of a hidden value (relu6), so that 7 bits hold it well
_SCALE_LIMIT = 2**14
_STEP_LEAD = 0.07  # of a step: how long the heel strikes before the norm peaks


def stored(layers: Layers) -> NDArray[np.int16]:
    """The layout that cpedo._kernels.gait_weights.model returns."""
    parts = []
    for name, (weights, biases) in layers.items():
        zero, unit_in = (ZERO, UNIT) if name in ("edges", "rhythm") else (0, 127 / _CEILING)
        unit_out = ONE if name == "outputs" else 127 / _CEILING
        weights = weights * unit_out / unit_in * 2**SCALE_BITS
        biases = biases * unit_out
        if name == "outputs" and max(_quantised(row)[0] for row in weights) >= _SCALE_LIMIT:
            # Only the differences between cadence scores matter, so drop what they share.
            scores = weights[:N_BINS]
            scores -= (scores.max(axis=0) + scores.min(axis=0)) / 2
        rows = [_quantised(row) for row in weights]
        scales, whole = np.array([s for s, _ in rows]), np.array([w for _, w in rows])
        # The kernel rounds down; the half makes that round to nearest.
        biases = ((biases + 0.5) * 2**SCALE_BITS).round() - zero * whole.sum(axis=1) * scales
        if scales.max() >= _SCALE_LIMIT or np.abs(biases).max() >= 2**30:
            raise OverflowError(f"the {name} layer could overflow 32 bits")
        grouped = whole.reshape(len(whole), -1, 4).transpose(1, 0, 2)
        parts += [biases.astype("<i4"), (scales * 0x10001).astype("<i4"), grouped.astype("i1")]
    parts += [table.round().astype("<i2") for table in _tuning()]
    return np.frombuffer(b"".join(part.tobytes() for part in parts), "<i2")


def _quantised(weights: NDArray[np.float64]) -> tuple[int, NDArray[np.float64]]:
    """The finest scale at which no inputs can take a half of the sum past 16 bits."""
    scale = int(np.abs(weights).max() / 127) + 1
    while True:
        whole = (weights / scale).round()
        halves = whole.reshape(-1, 2, 2)
        if max(np.maximum(sign * halves, 0).sum(axis=(0, 2)).max() for sign in (1, -1)) <= 258:
            return scale, whole
        scale += 1


def _tuning() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each bin, the phase a frame and a wave, four steps long, to measure the phase with."""
    turns = np.outer(BIN_HZ, np.arange(-24, 24) * 2 / GAIT_HZ)
    reach = np.clip(2, 8 * turns[:, 25:26], -turns[:, :1])
    taper = np.cos(np.pi / 2 * np.clip(turns / reach, -1, 1)) ** 2
    waves = 1024 * taper * np.exp(-2j * np.pi * (turns - _STEP_LEAD))
    advances = np.append(BIN_HZ * FRAME_TICKS / GAIT_HZ * TURN, 0)
    return advances, np.stack([waves.real, waves.imag], axis=1)
