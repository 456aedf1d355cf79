"""The weights and thresholds of the `auto` method. docs/model.md describes the model."""

import zlib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpedo._kernels.gait_shape import LAYERS, ONE

# Log odds, chosen by cross-validation. cpedo/reference/gait/_verdicts.py shows their use.
THRESHOLDS = {
    # The scout's.
    "idle": -2 * ONE,  # it settles a frame at or below this
    "walking": 3 * ONE // 2,  # and, within a walk, one above this
    "lasting": 0,  # or this, once the walk is fully trusted
    "likely": ONE // 2,  # the judge stops waiting once the scout is above this
    "n_likely": 3,  # for so many frames in a row
    # The judge's.
    "new": -5 * ONE // 4,  # added to its odds
    "trust": 3 * ONE // 16,  # and this too, for each frame of walking less each without,
    "n_trust": 18,  # up to so many
    "n_prompt": 3,  # a walk with so many no longer waits for the future
    "moving": -ONE // 2,  # the phase is followed through a frame with a part above this
    # Wariness, which is taken from its odds.
    "near": -7 * ONE // 2,  # each frame that it puts between this
    "sure": 3 * ONE,  # and this
    "wary": ONE // 8,  # adds this,
    "most_wary": 7 * ONE // 2,  # up to this
    "relief": ONE // 4,  # a frame of sure walking takes this away,
    "forget": 3 * ONE // 32,  # and an idle one this
    # Rarity, which is too.
    "slow_bin": 10,  # each cadence bin below this one, 89 steps a minute,
    "slow": ONE // 8,  # costs up to this:
    "hard_level": 80,  # nothing at this level of the norm, 0.32 g, and in full at half of it
}

WEIGHTS = Path(__file__).with_name("gait.bin")


def stored(gravity: bool) -> NDArray[np.int16]:
    """The layers, then the step tracker's tables. The file has one model for each case."""
    return np.split(np.frombuffer(_read(WEIGHTS), "<i2"), 2)[0 if gravity else 1]


def laid_out(gravity: bool) -> NDArray[np.int16]:
    """As the kernels take it: each layer's int8 weights are followed by the same as int16."""
    return _laid_out(WEIGHTS, gravity)


def model_name() -> str:
    """Changes whenever the weights or the thresholds do."""
    return _name(WEIGHTS)


@cache
def _name(path: Path) -> str:
    return f"gait-{zlib.crc32(_read(path) + repr(THRESHOLDS).encode()):08x}"


@cache
def _read(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _laid_out(path: Path, gravity: bool) -> NDArray[np.int16]:
    rest, parts = stored(gravity), []
    for n_in, n_out in LAYERS.values():
        layer, rest = np.split(rest, [n_out * (4 + n_in // 2)])
        parts += [layer, layer[4 * n_out :].view(np.int8).astype(np.int16)]
    size = sum(map(len, parts)) + len(rest)
    room = np.empty(size + 32, np.int16)
    aligned = room[-room.__array_interface__["data"][0] % 64 // 2 :][:size]
    return np.concatenate([*parts, rest], out=aligned)
