"""What `auto` promises, on made-up signals and on the corpus."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cpedo
from benchmarks import corpus, robustness, score
from cpedo._kernels import gait_weights
from cpedo._synthetic import walk


def between_rests(xyz, n=500):
    rest = np.tile(xyz.mean(axis=0), (n, 1))
    return np.concatenate([rest, xyz, rest])


@pytest.mark.parametrize(
    ("cadence", "swing_g"),
    [(c, 0.055) for c in (40, 60, 90, 120)] + [(c, 0.6) for c in (40, 75, 110, 150, 200, 240)],
)
def test_every_step_of_a_walk_is_credited(cadence, swing_g):
    xyz = between_rests(walk(60, 50, cadence_spm=cadence, swing_g=swing_g))
    (bout,) = cpedo.count_steps(xyz, 50).bouts
    assert bout.steps == pytest.approx(cadence, abs=2)
    assert bout.cadence_spm == pytest.approx(cadence, rel=0.02)
    assert bout.activity == ("run" if cadence >= 150 else "walk")


@pytest.mark.parametrize("cadence", [50, 80, 110, 140, 180, 240])
@pytest.mark.parametrize("n_rest", [500, 508, 516, 524])
def test_steps_are_confirmed_in_time(cadence, n_rest):
    counter = cpedo.StepCounter(50)
    waits = []
    for i, row in enumerate(between_rests(walk(30, 50, cadence_spm=cadence), n_rest)):
        waits += list(i / 50 - counter.update(row[None]))
    assert max(waits) <= 6
    assert max(waits[cadence // 10 :]) <= 3


@pytest.mark.parametrize("rate_hz", [100, 400])
@pytest.mark.parametrize("size_g", [0.2, 1])
@pytest.mark.filterwarnings("ignore:a typical sample")
def test_vibration_is_not_steps(rate_hz, size_g):
    t = np.arange(20 * rate_hz) / rate_hz
    for hz in np.arange(5.5, rate_hz / 2, 0.25):
        xyz = np.outer(1 + size_g * np.sin(2 * np.pi * hz * t), (0, 0.6, 0.8))
        assert cpedo.count_steps(xyz, rate_hz).steps == 0, hz


def test_a_walk_without_gravity():
    xyz = walk(60, 50)
    steps = cpedo.count_steps(xyz - xyz.mean(axis=0), 50, gravity=False).steps
    assert steps == pytest.approx(108, abs=2)


def test_the_weights_and_a_counter_are_small():
    assert gait_weights.WEIGHTS.stat().st_size < 64_000
    counter = cpedo.StepCounter(50)
    counter.update(walk(600, 50))
    assert len(pickle.dumps(counter)) + counter.__sizeof__() < 16_000


def test_flush_gives_the_last_steps_and_counting_goes_on():
    counter = cpedo.StepCounter(50)
    found = [counter.update(walk(30, 50)), counter.flush()]
    assert len(found[1]) >= 3
    assert_array_equal(np.concatenate(found), cpedo.count_steps(walk(30, 50), 50).step_times)
    assert counter.update(walk(30, 50)).min() >= 30


# The shipped weights were trained on these recordings, so this guards against regression and
# says nothing of accuracy. docs/accuracy.md has the cross-validated figures.
LIMITS = {
    "walk-wrist": (2.5, 4),
    "walk-carried": (1.3, 2),
    "run": (2.8, 4),
    "stairs": (3, 4),
    "short": (7.5, 9),
    "ankle": (2.5, 4),
    "free-living": (4, 6),
    "none-daily": (20, 90),
    "none-vehicle": (10, 40),
    "none-exercise": (20, 150),
}


@pytest.mark.parametrize("gravity", [True, False])
def test_corpus_scores(recordings, gravity):
    count = (lambda r: r.count().steps) if gravity else score.without_gravity
    scores = corpus.score((r, count(r)) for r in recordings if r.row["group"] in LIMITS)
    assert not {g: s for g, s in scores.items() if s > LIMITS[g][0 if gravity else 1]}


def test_step_times_match_foot_sensors(recordings):
    assert score.timing_error_s(recordings, "voisard") <= 0.1


@pytest.mark.parametrize("name", [name for name in robustness.CHANGES if name != "3200 Hz"])
def test_the_sensor_barely_matters(recordings, name):
    assert robustness.movement(robustness.walks(recordings), robustness.CHANGES[name]) <= 1
