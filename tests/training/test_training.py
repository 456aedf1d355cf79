"""Training. Only the last test needs PyTorch."""

import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import corpus
from cpedo._kernels import gait_weights
from cpedo._kernels.gait_shape import LAYERS, N_BINS
from cpedo._synthetic import walk
from training import export, folds, labels, scenes, synthetic


def test_no_wearer_is_in_two_folds(recordings):
    found = defaultdict(lambda: defaultdict(set))
    for r, fold in zip(recordings, folds.assign(recordings, 5), strict=True):
        found[r.row["set"]][r.row["wearer"]].add(fold)
    for wearers in found.values():
        assert len(wearers) == 1 or all(len(used) == 1 for used in wearers.values())
    assert found["kisiel"]["kisiel-00"] == set(range(5))  # one wearer: split by trial


def test_a_count_alone_gives_the_cadence_and_the_ends():
    xyz = walk(40, 25, cadence_spm=120)
    rest = np.tile(xyz.mean(axis=0), (250, 1))
    recording = corpus.Recording({"set": "made up", "rate_hz": "25", "steps": "80"}, Path())
    recording.arrays = {"xyz": np.concatenate([rest, xyz, rest])}
    step_hz = labels.label(recording).step_hz
    walking = np.flatnonzero(step_hz) / 25
    assert (walking[0], walking[-1]) == pytest.approx((10, 50), abs=0.5)
    assert step_hz[step_hz > 0] == pytest.approx(2, rel=0.05)


def test_scenes_are_seeded_and_mix_walks_with_the_rest():
    random = np.random.default_rng(0)
    tracks = synthetic.gait(random, 2000), synthetic.jostling(random, 2000)
    sources = [scenes.source(str(i), track) for i, track in enumerate(tracks)]
    first, again = (scenes.scenes(sources, 1, np.random.default_rng(1)) for _ in range(2))
    assert_array_equal(first.xyz, again.xyz)
    assert np.isfinite(first.xyz).all()
    assert 0.3 < (first.step_hz > 0).mean() < 0.6


def layers_with(cadence_weights):
    layers = {name: (np.zeros(size[::-1]), np.zeros(size[1])) for name, size in LAYERS.items()}
    layers["outputs"][0][:N_BINS, 0] = cadence_weights
    layers["outputs"][0][N_BINS, 0] = 0.25
    return layers


DIFFERENCES = np.linspace(-1, 1, N_BINS)


def test_cadence_weights_too_large_to_store_lose_only_what_they_share():
    stored = export.stored(layers_with(DIFFERENCES - 12))
    assert_array_equal(stored, export.stored(layers_with(DIFFERENCES)))


def test_weights_that_still_could_overflow_are_refused():
    with pytest.raises(OverflowError, match="outputs layer"):
        export.stored(layers_with(DIFFERENCES * 12))


def test_a_brief_training_gives_weights_that_the_kernel_takes(data, tmp_path):
    pytest.importorskip("torch", reason="`make train-check` installs PyTorch and runs this")
    out = tmp_path / "gait.bin"
    options = ["--out", out, "--hours", "2", "--steps", "40"]
    subprocess.run([sys.executable, "-m", "training", *options], check=True)
    assert out.stat().st_size == gait_weights.WEIGHTS.stat().st_size
