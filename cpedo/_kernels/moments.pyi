from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats

def moments(
    xyz: NDArray[np.float32], edges: NDArray[np.int64], limit: float, vector: bool
) -> Floats: ...
def enmo_sums(
    xyz: NDArray[np.float32],
    edges: NDArray[np.int64],
    gains: Iterable[float],
    offsets: Iterable[float],
) -> Floats: ...
