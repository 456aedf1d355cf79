"""Real recordings."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cpedo
from benchmarks import baselines, score
from cpedo._counting.method_constants import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::cpedo.CpedoWarning")


def test_peaks_gives_scipys_steps(recordings):
    even = [r for r in recordings if r.steps and "rate_hz" in r.timing]
    assert len(even) > 100
    for r in even:
        rate_hz = r.timing["rate_hz"]
        expected = baselines.scipy_peaks(r.arrays["xyz"].astype(np.float64), rate_hz) / rate_hz
        assert_array_equal(r.count(method="peaks").step_times, expected, r.row["id"])


@pytest.mark.parametrize("method", METHODS)
def test_kernel_equals_reference(recordings, method):
    one_a_kind = {(r.row["set"], r.row["group"]): r for r in recordings}
    for r in one_a_kind.values():
        xyz = r.arrays["xyz"][:3000]
        timing = {k: v[:3000] if k == "times" else v for k, v in r.timing.items()}
        found = cpedo.count_steps(xyz, **timing, method=method)
        expected = cpedo.reference.count_steps(xyz, **timing, method=method)
        assert_array_equal(found.step_times, expected.step_times, r.row["id"])


@pytest.mark.parametrize("labelled", [True, False])
def test_the_default_distance_model_is_the_better(recordings, labelled):
    errors = [score.distance_error(recordings, model, labelled) for model in ("continuous", "zhao")]
    assert errors[0] < errors[1]
