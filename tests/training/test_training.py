"""Labels, scenes, gradients, export, and the whole command."""

import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cpedo
from benchmarks import corpus
from cpedo._kernels import gait_weights
from cpedo._kernels.gait_shape import LAYERS, N_BINS
from cpedo._synthetic import walk
from cpedo.reference.signal import _resampling
from training import examples, excerpts, export, folds, labels, network, scenes, synthetic


def test_no_wearer_is_in_two_folds(whole_corpus):
    found = defaultdict(lambda: defaultdict(set))
    for r, fold in zip(whole_corpus, folds.assign(whole_corpus, 5), strict=True):
        found[r.row["wearer"].partition("-")[0]][r.row["wearer"]].add(fold)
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


def test_a_task_alone_gives_the_cadence_and_leaves_the_rest_unknown():
    xyz = walk(40, 25, cadence_spm=100)
    row = {"set": "made up", "rate_hz": "25", "steps": "", "activity": "walk"}
    recording = corpus.Recording(row, Path())
    recording.arrays = {"xyz": np.concatenate([np.tile(xyz.mean(axis=0), (250, 1)), xyz])}
    step_hz = labels.label(recording).step_hz
    assert np.isnan(step_hz[:225]).all()
    assert step_hz[300:-50] == pytest.approx(100 / 60, rel=0.05)


def test_training_resamples_as_the_kernel_does():
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.03, 300))
    recording = corpus.Recording({}, Path())
    recording.arrays = {"xyz": walk(6, 50), "times": times}
    positions = _resampling.positions(300, recording.times, 0, 25)
    stretch = list(zip(positions, _resampling.quantise(walk(6, 50), 1), strict=True))
    ticks = np.array(_resampling.resample(stretch, smooth=True)[1])
    assert labels.resampled(recording, "xyz")[: len(ticks)] * 1024 == pytest.approx(ticks, abs=1)


def made_up_scenes(hours, seed):
    random = np.random.default_rng(0)
    tracks = (
        synthetic.gait(random, 2000),
        labels.Track(synthetic.rails(random, 2000), np.zeros(2000)),
    )
    found = [excerpts.source(str(i), "one", 1, track) for i, track in enumerate(tracks)]
    return scenes.scenes(found, hours, True, np.random.default_rng(seed))


def test_scenes_are_seeded_and_mix_walks_with_the_rest():
    first, again = made_up_scenes(1, 1), made_up_scenes(1, 1)
    assert_array_equal(first.xyz, again.xyz)
    assert np.isfinite(first.xyz).all()
    assert 0.25 < (first.step_hz > 0).mean() < 0.6


@pytest.fixture(scope="module")
def made_up_examples():
    return examples.examples(made_up_scenes(0.4, 1), True)


needs_cc = pytest.mark.skipif(sys.platform == "win32", reason="network.c needs GCC or Clang")


@needs_cc
@pytest.mark.parametrize("name", LAYERS)
def test_the_written_out_gradients_are_the_losss(name, made_up_examples):
    random = np.random.default_rng(0)
    batch = network.draw(made_up_examples, 4, random)
    batch.draws[..., 0] = batch.draws[..., 0] > 0.3  # so that no weight sways the judge's frames
    layers = {n: (w, b + 0.1) for n, (w, b) in network.new_layers(random).items()}
    found, _ = network.gradients(layers, batch)
    for i, of_part in enumerate(found[name]):
        change = np.sign(of_part) * random.random(of_part.shape) * 3e-4
        up, down = (
            [part + sign * change if k == i else part for k, part in enumerate(layers[name])]
            for sign in (1, -1)
        )
        up, down = (network.gradients(layers | {name: x}, batch, True)[1] for x in (up, down))
        assert up - down == pytest.approx(2 * (of_part * change).sum(), rel=0.03)


def layers_with(cadence_weights):
    layers = {name: (np.zeros(size[::-1]), np.zeros(size[1])) for name, size in LAYERS.items()}
    layers["scouted"][0][:N_BINS, 0] = cadence_weights
    layers["scouted"][0][N_BINS, 0] = 0.25
    return layers


DIFFERENCES = np.linspace(-1, 1, N_BINS)


def test_cadence_weights_lose_only_what_they_share():
    stored = export.stored(layers_with(DIFFERENCES - 32))
    assert_array_equal(stored, export.stored(layers_with(DIFFERENCES)))


def test_weights_that_could_overflow_are_refused():
    with pytest.raises(OverflowError, match="scouted layer"):
        export.stored(layers_with(DIFFERENCES * 32))


@needs_cc
def test_a_brief_training_gives_weights_that_count_a_walk(tmp_path, monkeypatch):
    """The whole command, on a made-up corpus."""
    folder, random = tmp_path / "recordings", np.random.default_rng(0)
    folder.mkdir()
    rows = ["id,set,wearer,group,placement,activity,rate_hz,duration_s,steps"]
    for wearer, cadence in enumerate((90, 100, 110, 120, 130)):
        np.savez(folder / f"w{wearer}", xyz=walk(30, 25, cadence_spm=cadence))
        np.savez(folder / f"v{wearer}", xyz=synthetic.rails(random, 750))
        rows.append(f"w{wearer},made,{wearer},walk-carried,waist,walk,25,30,{cadence // 2}")
        rows.append(f"v{wearer},made,{wearer},none-vehicle,waist,none:train,25,30,0")
    (folder / "manifest.csv").write_text("\n".join(rows))
    out = tmp_path / "gait.bin"
    options = ["--corpus", tmp_path, "--out", out, "--hours", "6", "--steps", "200"]
    subprocess.run([sys.executable, "-m", "training", *options], check=True)
    monkeypatch.setattr(gait_weights, "WEIGHTS", out)
    assert cpedo.count_steps(walk(60, 50), 50).steps == pytest.approx(108, abs=5)
