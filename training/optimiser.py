"""Fitting the layers. Weights move by Muon, orthogonalised momentum, and biases by Adam's rule."""

import copy

import numpy as np

from cpedo.reference.gait._motion import Array
from training import network
from training.examples import Examples
from training.export import Layers
from training.synthetic import Random

_RATE = 0.02
_N_WINDOWS = 32  # to a step
_MOMENTUM = 0.93
_DECAY = 0.015


def _orthogonal(matrix: Array) -> Array:
    """Roughly the matrix with all its singular values made 1, by Newton-Schulz iteration."""
    x = matrix / (np.linalg.norm(matrix) + np.float32(1e-12))
    for _ in range(4):
        square = x @ x.T
        mix = 2.0315 * square @ square - 4.775 * square
        mix.flat[:: len(mix) + 1] += 3.4445
        x = mix @ x
    return x


def fit(data: Examples, n_steps: int, random: Random, start: Layers | None = None) -> Layers:
    layers = copy.deepcopy(start) if start else network.new_layers(random)
    # Running means of the weights' gradient, the biases', and the square of the biases'.
    means = {
        n: (np.zeros_like(w), np.zeros_like(b), np.zeros_like(b)) for n, (w, b) in layers.items()
    }
    for step in range(n_steps):
        rate = _RATE * min((step + 1) / 50, 1, 1.3 * (1 - step / n_steps))
        found, _ = network.gradients(layers, network.draw(data, _N_WINDOWS, random))
        for name, (weights, biases) in layers.items():
            of_weights, of_biases = found[name]
            momentum, mean, square = means[name]
            momentum += (1 - _MOMENTUM) * (of_weights - momentum)
            weights *= 1 - _DECAY * rate
            weights -= rate * _orthogonal(of_weights + _MOMENTUM * (momentum - of_weights))
            mean += 0.1 * (of_biases - mean)
            square += 0.02 * (of_biases**2 + 1e-20 - square)
            biases -= rate / 2 * mean / np.sqrt(square)
    return layers
