"""Quality as numbers, calibration and ENMO."""

from datetime import datetime

import numpy as np
import pytest
from click.testing import CliRunner
from diaries import diary
from hypothesis import given
from hypothesis import strategies as st
from lookalikes import RATE, XYZ, cwa, iso, npy, put

import cpedo
from benchmarks.cohort import write_week
from cpedo._kernels import moments
from cpedo._synthetic import walk
from cpedo.cli import main
from cpedo.reference.signal import _moments as twin

GAINS, OFFSETS_G = np.array([1.03, 0.97, 1.02]), np.array([0.05, -0.04, 0.03])


def figures(summary, *keys):
    return tuple(summary[key] for key in keys)


@given(st.integers(0, 2**32), st.lists(st.integers(0, 200)), st.sampled_from([1.0, 2.5, np.inf]))
def test_clipping_and_enmo_equal_their_twins(seed, edges, limit):
    random = np.random.default_rng(seed)
    xyz = random.normal(size=(200, 3)).round(1).astype(np.float32)
    xyz[random.random(xyz.shape) < random.choice([0, 0.002, 0.02])] = np.nan
    given = xyz, np.array([0, *sorted(edges), 200], dtype=np.int64)
    for vector in True, False:
        found = moments.moments(*given, limit, vector)
        np.testing.assert_array_equal(found, twin.moments(*given, limit))
    given += GAINS, OFFSETS_G
    np.testing.assert_array_equal(moments.enmo_sums(*given), twin.enmo_sums(*given))


def test_wear_gaps_and_cover(tmp_path):
    parts = (100, "off"), (30, "awake"), (0.012, None), (10, 100), (30, None), (20, "awake")
    path = put(tmp_path, diary(datetime(2024, 5, 15, 8), *parts, (95, "off")))
    s = cpedo.count_file(path).summary()
    assert figures(s, "first_wear", "last_wear") == ("2024-05-15T09:40:00", "2024-05-15T11:10:10")
    assert figures(s, "nonwear_spells", "interruptions", "read_errors") == (2, 1, 0)
    assert figures(s, "gap_h", "hours_covered", "covers_24h") == (0.5, 3, False)
    assert s["flags"] == ["no valid day", "not all hours", "mostly not worn", "gaps"]
    assert s["calibration_error_mg"] < 1
    unknown = "device", "serial", "idle_sleep_h", "clipped_samples", "enmo_mg", "gain_x"
    assert set(figures(s, *unknown)) == {None}


def test_missing_rows_interrupt_a_recording_that_has_no_times(tmp_path):
    xyz = XYZ.copy()
    xyz[100:130] = xyz[500:860] = np.nan
    s = cpedo.count_file(put(tmp_path, npy(xyz)), rate_hz=RATE).summary()
    assert figures(s, "interruptions", "gap_h", "first_wear", "covers_24h") == (
        1,
        0.002,
        None,
        None,
    )


def test_a_device_and_its_idle_sleep(tmp_path):
    write_week(path := tmp_path / "day.gt3x", 4, days=1.1)
    s = cpedo.count_file(path).summary()
    assert figures(s, "serial", "covers_24h", "gap_h") == ("MOS2E00000004", True, 0)
    assert s["idle_sleep_h"] == pytest.approx(s["wear_h"] - s["walking_min"] / 60, abs=0.1)
    assert s["calibration_error_mg"] is None  # a repeated sample measures nothing


@pytest.mark.filterwarnings("ignore:.*gravity measures far over")
@pytest.mark.parametrize(("n", "mostly"), [(310, True), (290, False)])
def test_clipping(n, mostly, tmp_path):
    range_g = cpedo.count_file(put(tmp_path, cwa())).summary()["range_g"]
    xyz = XYZ[:1440].copy()
    xyz[:n, 0] = -range_g
    s = cpedo.count_file(put(tmp_path, cwa(xyz)), units="g", gravity=True).summary()
    assert figures(s, "clipped_samples", "clipped_h") == (n, 0.006 * mostly)  # 20 s, up to 15:00
    assert "clipping" in s["flags"]


def poses_and_a_walk(n_poses=40):
    """A minute in each pose, then ten of walking, at 25 Hz."""
    random = np.random.default_rng(1)
    poses = random.normal(size=(n_poses, 3))
    still = np.repeat(poses / np.linalg.norm(poses, axis=1)[:, None], 1500, axis=0)
    return np.concatenate([still + random.normal(0, 0.004, still.shape), walk(600, 25)])


def test_a_known_gain_and_offset_are_recovered_and_enmo_is_true(tmp_path):
    xyz = poses_and_a_walk()
    report = cpedo.count_file(put(tmp_path, npy((xyz - OFFSETS_G) / GAINS)), rate_hz=25, enmo=True)
    s = report.summary()
    assert [s[f"gain_{axis}"] for axis in "xyz"] == pytest.approx(GAINS, abs=0.001)
    assert [s[f"offset_{axis}_g"] for axis in "xyz"] == pytest.approx(OFFSETS_G, abs=0.001)
    assert s["calibrated_error_mg"] < 1 < 30 < s["calibration_error_mg"]
    true_mg = 1000 * np.maximum(np.linalg.norm(xyz, axis=1) - 1, 0).reshape(-1, 1500).mean(axis=1)
    np.testing.assert_allclose(report.minutes["enmo_mg"], true_mg, atol=0.2)
    means = s["enmo_mg"], s["days"][0]["enmo_mg"], *report.hours["enmo_mg"]
    assert means == pytest.approx([true_mg.mean()] * 3, abs=0.1)


def test_a_good_sensor_is_left_as_it_is_and_non_wear_has_no_enmo(tmp_path):
    path = put(tmp_path, diary(datetime(2024, 5, 15), (2, 110), (2, None), (95, "off")))
    report = cpedo.count_file(path, enmo=True)
    assert figures(report.summary(), "gain_x", "offset_z_g") == (1, 0)
    assert (report.minutes["enmo_mg"][:2] > 50).all()
    assert np.isnan(report.minutes["enmo_mg"][2:]).all()


def test_too_few_poses_are_told_and_not_fitted(tmp_path):
    path = put(tmp_path, npy(1.04 * np.tile(poses_and_a_walk(2)[:3000], (6, 1))))
    with pytest.warns(cpedo.CpedoWarning, match="ENMO is not calibrated: the sensor never rested"):
        s = cpedo.count_file(path, rate_hz=25, enmo=True).summary()
    assert figures(s, "gain_x", "calibrated_error_mg") == (None, None)
    assert figures(s, "enmo_mg", "calibration_error_mg") == pytest.approx((40, 40), abs=0.5)


def test_enmo_needs_gravity_and_a_second_reading(tmp_path):
    path = put(tmp_path, iso(XYZ - XYZ.mean(axis=0)))
    with pytest.warns(cpedo.CpedoWarning, match="gravity was removed"):
        assert cpedo.count_file(path, enmo=True, units="g").summary()["enmo_mg"] is None
    result = CliRunner().invoke(main, ["count", "-", "--enmo"], input=iso())
    assert result.exit_code == 1
    assert "second reading" in result.stderr
