"""A short, seeded run of the fuzzer's targets, which keeps them working."""

import numpy as np
import pytest
from fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_seeds_are_read_or_refused(name):
    target, make_seeds = TARGETS[name]
    random, seeds = np.random.default_rng(0), list(make_seeds())
    assert len(seeds) > 5
    for round_ in range(300):
        data = bytearray(seeds[round_ % len(seeds)])
        for at in random.integers(len(data), size=random.integers(6)):
            data[at] = random.integers(256) if round_ % 2 else data[random.integers(len(data))]
        target(bytes(data))
