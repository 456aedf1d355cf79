"""The twin of cpedo._kernels.moments."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats


def _rows(xyz: NDArray[np.float32], edges: NDArray[np.int64]) -> Iterator[tuple[int, list[float]]]:
    """Each row that holds no NaN, with its window."""
    for window, (start, stop) in enumerate(pairwise(edges)):
        for row in xyz[start:stop].tolist():
            if not any(map(math.isnan, row)):
                yield window, row


def moments(xyz: NDArray[np.float32], edges: NDArray[np.int64], limit: float) -> Floats:
    table = np.zeros((len(edges) - 1, 11))
    for window, (x, y, z) in _rows(xyz, edges):
        clipped = [abs(value) >= limit for value in (x, y, z)]
        table[window] += 1, x, y, z, x * x, y * y, z * z, *clipped, any(clipped)
    return table


def enmo_sums(
    xyz: NDArray[np.float32],
    edges: NDArray[np.int64],
    gains: Sequence[float],
    offsets: Sequence[float],
) -> Floats:
    table = np.zeros((len(edges) - 1, 2))
    for window, row in _rows(xyz, edges):
        x, y, z = (v * gain + offset for v, gain, offset in zip(row, gains, offsets, strict=True))
        table[window] += 1, max(math.sqrt(x * x + y * y + z * z) - 1, 0)
    return table
