"""`make bench`. Nothing here passes or fails on a time."""

from functools import cache

import numpy as np
import pytest

import cpedo
from benchmarks import baselines, days
from cpedo._plan import METHODS

DAYS = {
    "a day always moving, float32": lambda: (days.moving(), "g"),
    "a day always moving, int16": lambda: (np.round(days.moving() * 256).astype(np.int16), 256),
    "an ordinary day, float32": lambda: (days.ordinary(), "g"),
}
MOVING = next(iter(DAYS))


@cache
def load(day):
    return DAYS[day]()


@pytest.mark.parametrize("day", DAYS)
class TestDay:
    def test_scipy_recipe(self, measure, day):
        xyz, _ = load(day)
        found = measure(
            day, "SciPy recipe", lambda: baselines.scipy_peaks(xyz, 100), baseline=True, rounds=3
        )
        assert len(found)

    def test_plain_read(self, measure, day):
        xyz, _ = load(day)
        assert measure(day, "plain read", lambda: baselines.plain_read(xyz), baseline=True)

    @pytest.mark.parametrize("method", METHODS)
    def test_method(self, measure, day, method):
        xyz, units = load(day)
        result = measure(
            day, method, lambda: cpedo.count_steps(xyz, 100, method=method, units=units)
        )
        assert result.steps


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("module", [cpedo.reference, cpedo], ids=["reference", "compiled"])
def test_against_the_reference(measure, method, module):
    xyz = load(MOVING)[0][:60_000]
    pure = module is cpedo.reference
    result = measure(
        f"ten minutes, {method}",
        "reference" if pure else method,
        lambda: module.count_steps(xyz, 100, method=method),
        baseline=pure,
        rounds=1 if pure else 50,
    )
    assert result.steps
