"""The twin of cpedo._kernels.moments."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats


def moments(xyz: NDArray[np.float32], edges: NDArray[np.int64]) -> Floats:
    table = np.zeros((len(edges) - 1, 7))
    for window, (start, stop) in enumerate(pairwise(edges)):
        for x, y, z in xyz[start:stop].tolist():
            if not any(map(math.isnan, (x, y, z))):
                table[window] += 1, x, y, z, x * x, y * y, z * z
    return table
