"""Programs written for a release, and what they stored, keep working.

The data files here were written by that release. Never write them again.
"""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import surface
from numpy.testing import assert_array_equal

import cpedo
from cpedo._synthetic import walk

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface-0.1.json").read_bytes())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    store = shutil.copy(HERE.parent / "store" / "store-version-1.db", folder)
    return surface.names() | surface.outputs(folder, store)


@pytest.mark.parametrize("name", RELEASED)
def test_nothing_public_goes_or_moves(today, name):
    released = RELEASED[name]
    if name.endswith("in order"):
        assert today[name][: len(released)] == released
    elif name.endswith("required"):
        assert set(today[name]) <= set(released)
    else:
        assert set(today[name]) >= set(released)


def test_pickled_results_load():
    saved = pickle.loads((HERE / "objects-0.1.pickle").read_bytes())
    result, odometer = saved["result"], saved["odometer"]
    assert type(result) is cpedo.Result
    assert [bout.steps for bout in result.bouts] == [result.steps] == [len(result.step_times)]
    assert result.metrics(height_m=1.75, weight_kg=70).cadence_spm == pytest.approx(108, abs=1)
    assert vars(odometer.update([])) == pytest.approx(vars(saved["metrics"]), rel=1e-3)
    further = odometer.update(result.step_times[60:]).distance_m / saved["metrics"].distance_m
    assert further == pytest.approx(result.steps / 60, rel=0.1)
    assert saved["method"] == cpedo.methods.Fusion()


def test_they_load_before_cpedo_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['result'].bouts[0].activity)"
    pickled = (HERE / "objects-0.1.pickle").read_bytes()
    assert subprocess.check_output([sys.executable, "-c", code], input=pickled).strip() == b"walk"


@pytest.mark.parametrize("method", ["auto", "threshold", "peak-valley"])
def test_a_counter_saved_in_format_1_continues(method):
    counter, steps = pickle.loads((HERE / "counters-version-1.pickle").read_bytes())[method]
    xyz = walk(60, 50)
    assert counter.steps == steps > 40
    rest = [*counter.update(xyz[1507:]), *counter.flush()]
    expected = cpedo.count_steps(xyz, 50, method=method).step_times
    if method == "auto":
        assert counter.steps == pytest.approx(len(expected), abs=1)
        assert rest[:4] == pytest.approx(expected[steps : steps + 4], abs=0.15)
    else:
        assert_array_equal(rest, expected[steps:])
