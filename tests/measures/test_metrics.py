"""Distance, speed, cadence and energy."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpedo
from cpedo._synthetic import walk
from training import treadmill


def overall(times, model="continuous", now_s=None):
    odometer = cpedo.Odometer(height_m=1.8, weight_kg=80, model=model)
    odometer.update(times, now_s=now_s)
    return odometer.overall()


@pytest.mark.parametrize(
    ("n", "per_height"),
    [
        (1, 1 / 5),
        (2, 1 / 4),
        (3, 1 / 3),
        (4, 1 / 2),
        (5, 1 / 1.2),
        (6, 1),
        (7, 1),
        (8, 1.2),
        (9, 1.2),
    ],
)
def test_zhao_follows_the_article(n, per_height):
    metrics = overall(np.arange(n) * 2 / n, "zhao", now_s=6)
    distance_m = n * per_height * 1.8
    assert metrics.distance_m == pytest.approx(distance_m)
    assert metrics.speed_m_s == pytest.approx(distance_m / 2)
    assert metrics.energy_kcal == pytest.approx(distance_m / 2 * 80 / 400 + 2 * 80 / 1800)


def test_the_default_model_on_wearers_left_out_of_its_fit(data):
    trials = treadmill.load(data / "corpus" / "treadmill.csv")
    assert treadmill.shipped() == pytest.approx(treadmill.fit(trials), rel=0.005)
    errors = treadmill.cross_validate(trials)
    assert errors["distance, walking"] <= 9
    assert errors["distance, running"] <= 10.5
    assert max(errors["energy, walking"], errors["energy, running"]) <= 12


@pytest.mark.parametrize("cadence", [90, 110, 170])
def test_the_odometer_is_the_fitted_model(cadence):
    metrics = overall(np.arange(cadence * 10) * 60 / cadence, now_s=600)
    trial = {"height_m": 1.8, "weight_kg": 80, "cadence_spm": cadence}
    trial |= {"speed_m_s": metrics.speed_m_s, "watts": metrics.energy_kcal * 4184 / 600}
    assert metrics.cadence_spm == pytest.approx(cadence)
    assert treadmill.errors(treadmill.shipped(), trial) == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("cadence", "step_m"), [(70, 0.3), (130, 0.3), (170, 0.43)])
def test_a_given_step_length_holds_for_any_walk_and_grows_in_a_run(cadence, step_m):
    result = cpedo.Result(step_times=np.arange(100) * 60 / cadence, duration_s=90, method="auto")
    metrics = result.metrics(height_m=1.8, weight_kg=80, step_length_m=0.3)
    assert metrics.distance_m == pytest.approx(100 * step_m, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"step_length_m": 70}, "metres"), ({"step_length_m": 0.7, "model": "zhao"}, "its own")],
)
def test_an_unusable_step_length_is_refused(options, message):
    with pytest.raises(cpedo.CpedoError, match=message):
        cpedo.Odometer(height_m=1.8, weight_kg=80, **options)


def test_step_length_is_continuous_in_cadence():
    lengths = np.array([overall(np.arange(50) * 60 / c).distance_m for c in range(40, 241)])
    assert (np.diff(lengths) > 0).all()
    assert (lengths[1:] / lengths[:-1]).max() < 1.02


@given(
    st.lists(st.floats(0.2, 3) | st.just(20.0), max_size=60).map(np.cumsum),
    st.lists(st.integers(0, 60), max_size=20).map(sorted),
    st.sampled_from(["continuous", "zhao"]),
)
def test_live_totals_equal_the_whole_recordings(times, cuts, model):
    odometer = cpedo.Odometer(height_m=1.8, weight_kg=80, model=model)
    for part in np.split(times, cuts):
        odometer.update(part)
    assert astuple(odometer.overall()) == pytest.approx(astuple(overall(times, model)))


def test_live_speed_falls_to_zero_after_the_last_step():
    odometer = cpedo.Odometer(height_m=1.8, weight_kg=80)
    walking = odometer.update(np.arange(20) / 2, now_s=11)
    resting = odometer.update([], now_s=20)
    assert walking.cadence_spm == pytest.approx(120)
    assert (resting.cadence_spm, resting.speed_m_s) == (0, 0)
    assert resting.distance_m == walking.distance_m
    assert resting.energy_kcal > walking.energy_kcal


def test_height_in_centimetres_is_refused():
    with pytest.raises(cpedo.CpedoError, match="metres"):
        cpedo.Odometer(height_m=180, weight_kg=80)


def test_live_cadence_holds_while_a_slow_walks_steps_are_on_their_way():
    counter, odometer = cpedo.StepCounter(50), cpedo.Odometer(height_m=1.8, weight_kg=80)
    blocks = walk(60, 50, cadence_spm=40).reshape(-1, 10, 3)
    shown = [odometer.update(counter.update(b), now_s=i / 5) for i, b in enumerate(blocks, 1)]
    assert [now.cadence_spm for now in shown[60:]] == pytest.approx([40] * 240, abs=2)
