"""The twin of networks.pxd: two small networks that say whether and how fast someone walks.

The scout sees every frame. The judge is six times as large, and sees 15 s of the scout's rows.
All values are whole numbers: 0 to 127 between layers, and 1/ONE of a log odds at the end.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cpedo._kernels.gait_shape import DELAY, LAYERS, N_BINS, N_MEANED, SCALE_BITS, TAPS
from cpedo.reference.gait._motion import Array, Motion, earlier, recent


class Layer(NamedTuple):
    weights: Array  # (inputs, outputs)
    scales: Array
    biases: Array

    def last(self, *inputs: Array) -> Array:
        sums = (np.hstack(inputs) @ self.weights).astype(np.int64)
        return np.asarray((sums * self.scales + self.biases) >> SCALE_BITS).clip(-32768, 32767)

    def hidden(self, *inputs: Array) -> Array:
        return self.last(*inputs).clip(0, 127)


class Model(NamedTuple):
    layers: dict[str, Layer]
    advances: list[int]  # for each cadence bin, the phase a frame
    waves: Array  # and a tapered cosine and sine


def unpack(stored: Array) -> Model:
    """A layer is stored as biases, scales, and weights in groups of four inputs."""
    sizes = [n_out * (4 + n_in // 2) for n_in, n_out in LAYERS.values()]
    *parts, advances, waves = np.split(stored, list(accumulate([*sizes, N_BINS + 1])))
    layers = {}
    for (name, (n_in, n_out)), part in zip(LAYERS.items(), parts, strict=True):
        biases, scales, weights = np.split(part.view(np.int32), [n_out, 2 * n_out])
        matrix = weights.view(np.int8).reshape(-1, n_out, 4).transpose(0, 2, 1).reshape(n_in, -1)
        layers[name] = Layer(matrix.astype(np.float64), scales >> 16, biases)  # sums stay exact
    return Model(layers, advances.tolist(), waves.reshape(N_BINS, 2, -1).astype(np.int64))


def scout(signals: Motion, layers: dict[str, Layer]) -> dict[str, Array]:
    """Rows for each frame. "scouted" has cadence scores and the odds of walking, DELAY ago."""

    def layer(name: str, *inputs: Array) -> Array:
        return np.asarray(layers[name].hidden(*inputs) * ~signals.still[:, None])

    # The waveform: two convolutions over half frames.
    early, late = signals.shape.reshape(len(signals.shape), 2, -1).transpose(1, 0, 2)
    first, second = layer("edges", earlier(late, 1), early), layer("edges", early, late)
    shapes = layer("shapes", earlier(second, 1), first, second)
    # Beside the rhythm, over two frames, and then over the last few seconds.
    both = np.hstack([shapes, layer("rhythm", signals.rhythm)])
    joined = layer("joined", earlier(both, 1), both)
    mean = (recent(joined, N_MEANED) + N_MEANED // 2) // N_MEANED
    context = layer("context", earlier(joined, DELAY), joined, mean)
    scouted = layers["scouted"].last(context)
    return {"joined": joined, "context": context, "rhythm": signals.rhythm, "scouted": scouted}


def judge(rows: dict[str, Array], frame: int, newest: int, layers: dict[str, Layer]) -> Array:
    """Cadence scores, and each part's odds of walking. The newest row stands for later ones."""
    tapped = [
        rows[name][min(max(frame + tap, 0), newest)] for name, taps in TAPS.items() for tap in taps
    ]
    return layers["judged"].last(layers["concluded"].hidden(layers["weighed"].hidden(*tapped)))
