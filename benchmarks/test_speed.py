"""`make bench`. Nothing here passes or fails on a time."""

import compileall
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest

import cpedo
from benchmarks import baselines, days
from cpedo._counting.method_constants import METHODS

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


def test_scipy_autocorrelation(measure):
    xyz = load(MOVING)[0]
    group = "autocorrelation, a day"
    call = partial(baselines.scipy_autocorrelation, xyz, 100)
    assert measure(group, "SciPy by FFT", call, baseline=True, rounds=2)


def test_autocorrelation(measure):
    call = partial(cpedo.count_steps, load(MOVING)[0], 100, method="autocorrelation")
    assert measure("autocorrelation, a day", "autocorrelation", call).steps


@pytest.mark.parametrize("threads", [1, 2])
def test_threads(measure, threads):
    call = partial(cpedo.count_steps, load(MOVING)[0], 100, threads=threads)
    assert measure("threads", f"threads={threads}", call, baseline=threads == 1, rounds=40).steps


@pytest.mark.parametrize("n_days", [1, 10])
def test_ten_times_the_data(measure, n_days):
    call = partial(cpedo.count_steps, np.tile(load(MOVING)[0], (n_days, 1)), 100)
    assert measure("ten times the data", f"{n_days} days", call, baseline=n_days == 1).steps


def test_uneven_times(measure):
    xyz = load(MOVING)[0]
    times = (np.arange(len(xyz)) + np.random.default_rng(0).uniform(0, 0.5, len(xyz))) / 100
    assert measure(MOVING, "auto, uneven times", partial(cpedo.count_steps, xyz, times=times)).steps


def test_portable(measure, monkeypatch):
    monkeypatch.setenv("CPEDO_PORTABLE", "1")
    assert measure(MOVING, "auto, portable path", partial(cpedo.count_steps, load(MOVING)[0], 100))


@pytest.mark.parametrize("name", ["empty function", "push"])
def test_push(measure, name):
    rows = load(MOVING)[0][:100_000].tolist()
    call = cpedo.StepCounter(100).push if name == "push" else lambda x, y, z: None

    def run():
        for x, y, z in rows:
            call(x, y, z)

    measure("one sample", name, run, baseline=name != "push", rounds=30)


@pytest.mark.parametrize("name", ["numpy.sum", "update"])
def test_update(measure, name):
    blocks = list(load(MOVING)[0][:100_000].reshape(-1, 10, 3))
    call = cpedo.StepCounter(100).update if name == "update" else np.sum
    run = lambda: [call(block) for block in blocks]  # noqa: E731
    assert measure("ten samples", name, run, baseline=name != "update", rounds=20)


@pytest.mark.parametrize("module", ["numpy", "cpedo"])
def test_import(measure, module):
    compileall.compile_dir(cpedo.__path__[0], quiet=1)  # as pip does, and did for NumPy
    run = partial(subprocess.check_call, [sys.executable, "-c", f"import {module}"])
    measure("import", module, run, baseline=module == "numpy", rounds=30)


@pytest.mark.parametrize("name", ["Oak", "auto"])
def test_against_oak(measure, name):
    oak = pytest.importorskip("forest.oak.base", reason="pip install beiwe-forest to compare")
    xyz = load(MOVING)[0][:360_000]

    def count_by_oak():
        norm = oak.preprocess_bout(np.arange(len(xyz)) / 100, *xyz.T)[1]
        return oak.find_walking(norm).sum()

    call = count_by_oak if name == "Oak" else lambda: cpedo.count_steps(xyz, 100).steps
    assert measure("an hour, against Oak", name, call, baseline=name == "Oak", rounds=3) > 3000
