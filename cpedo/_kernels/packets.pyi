import numpy as np
from numpy.typing import NDArray

from cpedo._checks import Floats

def actigraph_records(
    data: bytes, lost: bool, ended: bool
) -> tuple[NDArray[np.int64], int, bool]: ...
def actigraph_samples(
    data: bytes, starts: NDArray[np.int64], n: int, bits: int, y_first: bool, vector: bool
) -> NDArray[np.float32]: ...
def axivity_sectors(
    data: bytes, vector: bool
) -> tuple[NDArray[np.float32], NDArray[np.int64], Floats]: ...
def geneactiv_pages(
    before: bytes, text: bytes, in_g: NDArray[np.float32], ended: bool, vector: bool
) -> tuple[NDArray[np.float32], NDArray[np.int64], Floats, bytes]: ...
