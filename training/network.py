"""The networks' loss and gradients, from network.c, which is compiled on first use."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from cpedo._kernels import gait_shape
from cpedo._kernels.gait_shape import LAYERS, N_BINS, N_TAPPED
from cpedo.reference.gait._motion import Array
from training.examples import Examples
from training.export import CEILING, UNIT, Layers
from training.synthetic import Random

N_FRAMES = 128  # of a window

_DROPPED = 0.1  # of the judge's inputs, which helps it with new wearers
_FINE = 16  # cadences to a bin
_DISTANCES = np.arange(N_BINS * _FINE)[:, None] / _FINE - np.arange(N_BINS)
_SHARES = special.softmax(-np.minimum((_DISTANCES / 0.7) ** 2, 40) / 2, 1)
_TARGETS = np.pad(_SHARES, ((0, 0), (0, 1))).astype(np.float32)


class Batch(NamedTuple):
    data: Examples
    starts: Array  # of the windows
    draws: Array  # (windows, N_FRAMES, 5), which choose the judge's frames
    kept: Array  # a factor for each of a frame's inputs, from anywhere in the first half


def draw(data: Examples, n_windows: int, random: Random) -> Batch:
    starts = random.integers(len(data.shape) - N_FRAMES, size=n_windows)
    kept = (random.random(2 * N_TAPPED) > _DROPPED) / np.float32(1 - _DROPPED)
    return Batch(data, starts, random.random((n_windows, N_FRAMES, 5), np.float32), kept)


def new_layers(random: Random) -> Layers:
    return {
        name: (
            random.uniform(-1, 1, (n_out, n_in)).astype(np.float32) / n_in**0.5,
            np.zeros(n_out, np.float32),
        )
        for name, (n_in, n_out) in LAYERS.items()
    }


@cache
def _library() -> ctypes.CDLL:
    names = {name: value for name, value in vars(gait_shape).items() if type(value) is int}
    names |= {f"{name.upper()}_TAPS": str(taps)[1:-1] for name, taps in gait_shape.TAPS.items()}
    names |= {"N_FRAMES": N_FRAMES, "FINE": _FINE, "UNIT": UNIT, "CEILING": f"{CEILING}f"}
    flags = ["-O3", "-fopenmp-simd", "-fno-trapping-math", "-shared", "-fPIC"]
    cpu = Path("/proc/cpuinfo")
    has = cpu.read_text().split() if cpu.exists() else []
    flags += [f"-m{name}" for name in ("avx2", "fma", "avx512f", "avx512vl") if name in has]
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".c"), Path(folder, "network.so")
        defines = [f"-D{name}={value}" for name, value in names.items()]
        command = [os.environ.get("CC", "cc"), *flags, *defines, source, "-o", built, "-lm"]
        subprocess.run(command, check=True)
        library = ctypes.CDLL(str(built))
    library.add_gradients.restype = ctypes.c_double
    return library


def _addresses(arrays: Iterable[Array]) -> "ctypes.Array[ctypes.c_void_p]":
    found = [array.ctypes.data for array in arrays]
    return (ctypes.c_void_p * len(found))(*found)


@cache
def _room() -> list[list[Array]]:
    """For each layer, network.c's three arrays. Each starts a cache line."""

    def aligned(*shape: int) -> Array:
        room = np.zeros(shape[0] * shape[1] + 16, np.float32)
        return room[-room.ctypes.data % 64 // 4 :][: shape[0] * shape[1]].reshape(shape)

    return [[aligned(i + 1, o), aligned(o, i), aligned(i + 1, o)] for i, o in LAYERS.values()]


def gradients(layers: Layers, batch: Batch, measuring: bool = False) -> tuple[Layers, float]:
    """Of the batch's summed loss, which is returned too if `measuring`."""
    for (weights, biases), (by_input, by_output, sums) in zip(
        layers.values(), _room(), strict=True
    ):
        by_input[:-1], by_input[-1], by_output[:], sums[:] = weights.T, biases, weights, 0
    loss = _library().add_gradients(
        _addresses(array for arrays in _room() for array in arrays), _addresses(batch.data),
        batch.starts.ctypes, len(batch.starts), batch.draws.ctypes, _TARGETS.ctypes,
        batch.kept.ctypes, measuring,
    )  # fmt: skip
    found = ((sums[:-1].T.copy(), sums[-1].copy()) for *_, sums in _room())
    return dict(zip(layers, found, strict=True)), loss
