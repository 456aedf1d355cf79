import json

import numpy as np
import pytest

from cpedo import CpedoError
from cpedo._meaning.calibration import Calibration, check_calibration, save_calibration
from cpedo._measures.gravity_fit import fit_gravity

FACES = np.vstack([np.eye(3), -np.eye(3)])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def assert_recovers(fit, zero, per_g, within_g):
    assert fit.problem is None
    assert np.abs((fit.calibration.zero - np.array(zero)) / per_g).max() < within_g
    assert np.abs(fit.calibration.per_g / np.array(per_g) - 1).max() < within_g


@pytest.mark.parametrize(
    ("zero", "per_g"),
    [
        ((0, 0, 0), (1, 1, 1)),
        ((-0.22, -0.64, 4.8), (1.04, 1.03, 0.9)),
        ((0.56, -1.17, -1.03), (1, 1.1, 1)),
        ((331, 335, 348), (67, 68, 65)),
        ((900, -300, -2500), (16384, 16200, 16700)),
        ((1.65, 1.62, 1.7), (0.33, 0.33, 0.32)),
    ],
)
def test_six_careless_poses_fix_any_offset_in_any_unit(zero, per_g):
    for seed in range(10):
        random = np.random.default_rng(seed)
        felt = unit(FACES + random.normal(0, 0.15, (6, 3))) + random.normal(0, 0.0005, (6, 3))
        assert_recovers(fit_gravity(felt * per_g + zero, raw=True), zero, per_g, 0.005)


@pytest.mark.parametrize("zero", [(0.04, -0.07, 0.11), (-0.09, 0.06, -1.84)])
@pytest.mark.parametrize("seed", range(5))
def test_a_week_of_windows_with_outliers_and_one_favourite_pose(zero, seed):
    random, per_g = np.random.default_rng(seed), (1.03, 0.98, 0.96)
    poses = unit(random.normal(size=(60, 3)))
    felt = poses[np.where(random.random(3000) < 0.6, 0, random.integers(60, size=3000))]
    felt = felt + random.normal(0, 0.003, felt.shape)
    felt[:200] *= random.uniform(1.05, 1.6, (200, 1))
    felt[200:240], felt[240:250], felt[250] = 0, 8, np.nan
    fit = fit_gravity(felt * per_g + zero)
    assert_recovers(fit, zero, per_g, 0.005)
    assert fit.error_after_g < 0.004 < 0.02 < fit.error_before_g


@pytest.mark.parametrize(
    ("poses", "problem"),
    [
        (np.empty((0, 3)), "never still"),
        (np.tile(FACES[2], (6, 1)), "never rested"),
        (np.tile(FACES[2], (500, 1)), "never rested"),
        (np.tile(FACES[:5], (100, 1)), "never rested with z down"),
        (np.tile(FACES[[0, 1, 3, 4]], (100, 1)), "z up or z down"),
        (unit(np.array(np.meshgrid(*[[-1.0, 1.0]] * 3)).reshape(3, -1).T), "alike"),
        (np.random.default_rng(0).normal(size=(500, 3)), "no offsets"),
        (FACES * (1, 1, 0.6), "different gains"),
    ],
)
def test_poses_that_cannot_fix_the_answer_are_refused(poses, problem):
    fit = fit_gravity(poses + np.random.default_rng(1).normal(0.02, 0.002, poses.shape))
    assert fit.calibration is None
    assert problem in fit.problem


def test_a_calibration_is_saved_read_and_applied(tmp_path):
    path = tmp_path / "calibration.json"
    save_calibration(Calibration((0.5, 0, -2), (1, 1.25, 1)), path, sensor="sim")
    calibration = check_calibration(path)
    assert calibration.apply(np.array([[0.5, 1.25, -1]])).tolist() == [[0, 1, 1]]
    assert calibration.for_units(1000).apply(np.int16([[500, 1250, -1000]])).tolist() == [[0, 1, 1]]
    raw = Calibration((330, 330, 330), (66, 66, 66))
    assert raw.for_units(1000) is raw
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a calibration"),
        ({"version": 2}, "version 2"),
        ({"zero": [0, 0]}, "three numbers"),
        ({"zero": [0, 0, "0"]}, "expected a number"),
        ({"per_g": [1, 1, 0]}, "expected a number"),
        ({"per_g": [1, 1, float("nan")]}, "expected a number"),
    ],
)
def test_a_bad_calibration_file_is_refused(tmp_path, change, message):
    saved = {"format": "cpedo calibration", "version": 1, "zero": [0] * 3, "per_g": [1] * 3}
    (path := tmp_path / "calibration.json").write_text(json.dumps(saved | change))
    with pytest.raises(CpedoError, match=message):
        check_calibration(path)
