"""What count_steps and StepCounter promise."""

import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpedo
from cpedo._counting.method_constants import METHODS, STREAMING
from cpedo._synthetic import walk

STREAMS = [kind.name for kind in STREAMING]
WALK = walk(60, 50)  # 108 steps
SECONDS = np.arange(len(WALK)) / 50


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate_hz", [10, 12.5, 33.3, 50, 100, 833, 3200])
def test_a_walk_counts_at_any_rate(method, rate_hz):
    result = cpedo.count_steps(walk(60, rate_hz), rate_hz, method=method)
    assert result.steps == pytest.approx(108, abs=10 if method == "autocorrelation" else 4)
    assert result.step_times.dtype == np.float64
    assert 0 <= result.step_times[0] < result.step_times[-1] < 60


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [0, 1, 2, 9])
def test_very_short_input_has_no_steps(method, n):
    assert cpedo.count_steps(WALK[:n], 50, method=method).steps == 0
    assert cpedo.count_steps(WALK[:n].tolist(), times=SECONDS[:n], method=method).steps == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_sensor_at_rest_has_no_steps(method):
    assert cpedo.count_steps(np.tile((0.1, 0.3, 0.95), (5000, 1)), 50, method=method).steps == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_of_a_year_costs_no_memory_and_holds_no_step(method):
    year = 365 * 86400
    times = SECONDS + (SECONDS >= 30) * year
    cpedo.count_steps(WALK, 50, method=method)  # imports are not the count's memory
    tracemalloc.start()
    steps = cpedo.count_steps(WALK, times=times, method=method).step_times
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    assert not ((steps > 30) & (steps < year + 30)).any()
    assert len(steps) == pytest.approx(108, abs=6)


@pytest.mark.parametrize(
    "times",
    [
        SECONDS + 1.7e9,
        SECONDS.tolist(),
        np.datetime64("2026-03-29T00:59:30") + np.arange(3000) * np.timedelta64(20, "ms"),
        np.arange(3000) * np.timedelta64(20, "ms"),
        pd.date_range("2026-03-29 00:59:30", periods=3000, freq="20ms", tz="Europe/London"),
        pd.date_range("2026-03-29", periods=3000, freq="20ms").to_pydatetime().tolist(),
        np.floor(SECONDS),
    ],
)
def test_kinds_of_times(times):
    expected = cpedo.count_steps(WALK, 50).step_times
    assert_allclose(cpedo.count_steps(WALK, times=times).step_times, expected, atol=1e-3)


def test_repeated_times():
    times = np.repeat(SECONDS[::2], 2)
    assert cpedo.count_steps(WALK, times=times).steps == pytest.approx(108, abs=3)


def test_data_frames():
    expected = cpedo.count_steps(WALK, 50).steps
    frame = pd.DataFrame({"time": SECONDS, "X": WALK[:, 0], "Y": WALK[:, 1], "Z": WALK[:, 2]})
    assert cpedo.count_steps(frame, times=frame["time"]).steps == expected
    assert cpedo.count_steps(pd.DataFrame(WALK).astype("Float64"), 50).steps == expected


@pytest.mark.parametrize(("units", "per_g"), [("m/s2", 9.80665), ("mg", 1000), (256, 256)])
def test_units(units, per_g):
    assert (
        cpedo.count_steps(WALK * per_g, 50, units=units).steps == cpedo.count_steps(WALK, 50).steps
    )


def test_reset_forgets_everything():
    counter = cpedo.StepCounter(50)
    first = counter.update(WALK)
    counter.reset()
    assert counter.steps == 0
    assert_array_equal(counter.update(WALK), first)


@pytest.mark.parametrize("method", STREAMS)
def test_two_threads_never_corrupt_a_counter(method):
    shared, alone = (cpedo.StepCounter(50, method=method) for _ in range(2))

    def feed(counter):  # the blocks are alike, so their order does not matter
        found = [counter.update(WALK) for _ in range(200)]
        pickle.dumps(counter)
        return np.concatenate(found)

    with ThreadPoolExecutor(2) as pool:
        found = np.sort(np.concatenate(list(pool.map(feed, [shared, shared]))))
    assert_array_equal(found, np.concatenate([feed(alone), feed(alone)]))
    assert shared.steps == len(found)


def test_import_loads_only_numpy():
    code = (
        "import sys, numpy; before = set(sys.modules); import cpedo; "
        "print(*{m.partition('.')[0] for m in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    others = {name for name in loaded if "cython" not in name} - sys.stdlib_module_names
    assert others - {"numpy"} == {"cpedo"}
