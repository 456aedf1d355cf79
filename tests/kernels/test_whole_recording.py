"""The whole-recording kernels' vector loops, on signals that are long enough to reach them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cpedo._counting.band_passed import design
from cpedo._kernels import whole_recording as kernels
from cpedo.reference.published import _whole_recording as twin

SEEDS = st.integers(0, 2**32)


@given(SEEDS, st.integers(1, 200), st.integers(0, 4), st.integers(1, 5), st.booleans())
def test_turns_with_ties(seed, n, level, distance, vector):
    x = np.random.default_rng(seed).integers(5, size=n).astype(np.float64)
    for name, rest in ("find_peaks", (level, distance, 1)), ("find_crossings", (level, distance)):
        assert_array_equal(getattr(kernels, name)(x, *rest, vector), getattr(twin, name)(x, *rest))


@given(SEEDS, st.integers(1, 4), st.integers(-12, 12))
def test_the_band_pass_has_the_same_bits_on_every_path(seed, n_parts, more):
    x = np.random.default_rng(seed).normal(size=128 * n_parts + more)
    fast, portable, band = x.copy(), x.copy(), design(0.5, 5, 4, 100)
    kernels.band_pass(fast, *band, True)
    kernels.band_pass(portable, *band, False)
    twin.band_pass(x, *band, False)
    assert_array_equal(fast, x)
    assert_array_equal(portable, x)
