import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats

def moments(xyz: NDArray[np.float32], edges: NDArray[np.int64]) -> Floats: ...
