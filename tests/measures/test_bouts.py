"""Bouts of walking and running."""

import numpy as np
import pytest

import cpedo


def bouts(*parts):
    """Each part is a number of steps and the time before each."""
    times = np.cumsum(np.concatenate([np.full(n, seconds) for n, seconds in parts]))
    return cpedo.Result(step_times=times, duration_s=1000, method="threshold").bouts


def test_a_pause_ends_a_bout_and_a_lone_step_is_none():
    first, second = bouts((10, 0.5), (1, 5.0), (1, 5.0), (9, 1.0))
    assert first == cpedo.Bout(start_s=0.5, end_s=5, steps=10, cadence_spm=120, activity="walk")
    assert second == cpedo.Bout(start_s=15, end_s=24, steps=10, cadence_spm=60, activity="walk")


def test_breaking_into_a_run_starts_a_bout():
    found = bouts((100, 0.55), (200, 0.35), (50, 0.55))
    assert [bout.activity for bout in found] == ["walk", "run", "walk"]
    assert [bout.steps for bout in found] == pytest.approx([100, 200, 50], abs=3)


def test_a_few_quick_steps_do_not():
    assert [bout.steps for bout in bouts((100, 0.55), (12, 0.35), (50, 0.55))] == [162]


def test_no_steps_no_bouts():
    assert bouts((0, 1.0)) == ()
